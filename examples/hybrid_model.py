"""Train a classical layer in front of the embedding, on scikit-learn's wines.

The circuit has no weights here, so all that is learnt comes through the gradient to the features.
With diff_method="parameter-shift" the same model trains on hardware.
"""

import pennylane as qml
import torch
from sklearn.datasets import load_wine
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

import pl_vdsp

x_train, x_test, y_train, y_test = train_test_split(
    *load_wine(return_X_y=True), train_size=120, random_state=0
)
scaler = StandardScaler().fit(x_train)
x_train, x_test = (torch.tensor(scaler.transform(x)).float() for x in (x_train, x_test))
y_train, y_test = torch.tensor(y_train), torch.tensor(y_test)

torch.manual_seed(0)
layer = torch.nn.Sequential(torch.nn.Linear(13, 16), torch.nn.Softplus())
# The encoder first learns the untrained layer's features. Unfrozen, it follows them as they drift.
encoder = pl_vdsp.train_encoder(layer(x_train), max_cx=5, effort=0.5).requires_grad_(True)
optimiser = torch.optim.Adam(
    [{"params": layer.parameters(), "lr": 0.03}, {"params": encoder.parameters(), "lr": 1e-3}]
)


@pl_vdsp.as_state_prep
@qml.qnode(qml.device("default.qubit"))
def circuit(features):
    pl_vdsp.VDSPEmbedding(features, wires=range(4), like=encoder)
    return qml.probs(wires=[0, 1])  # Three of the four outcomes stand for the three growers.


@torch.no_grad()
def report(when):
    features = layer(x_test)
    accuracy = (circuit(features).argmax(dim=1) == y_test).float().mean()
    print(f"{when}: accuracy {accuracy:.1%}, fidelity {encoder.fidelity(features).mean():.3f}")


report("before training")
for rows in torch.randperm(len(x_train)).split(12):
    features = layer(x_train[rows])
    error = torch.nn.functional.nll_loss(circuit(features).log(), y_train[rows])
    # The second term keeps the features and the states that stand for them close together.
    loss = error + 5 * (1 - encoder.fidelity(features).mean())
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
report("after one epoch")
