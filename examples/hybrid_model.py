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


@qml.qnode(qml.device("default.qubit"))
def circuit(features):
    pl_vdsp.VDSPEmbedding(features, wires=range(4), normalize=True, max_cx=4, effort=0.2)
    return qml.probs(wires=[0, 1])  # Three of the four outcomes stand for the three growers.


torch.manual_seed(0)
layer = torch.nn.Linear(13, 16)
optimiser = torch.optim.Adam(layer.parameters(), lr=0.1)


def accuracy():
    with torch.no_grad():
        return (circuit(layer(x_test)).argmax(dim=1) == y_test).float().mean()


print(f"accuracy before training {accuracy():.1%}")
for rows in torch.randperm(len(x_train)).split(12):
    loss = torch.nn.functional.nll_loss(circuit(layer(x_train[rows])).log(), y_train[rows])
    optimiser.zero_grad()
    loss.backward()
    # A fit that is about to jump to another optimum has a steep gradient.
    torch.nn.utils.clip_grad_norm_(layer.parameters(), 1.0)
    optimiser.step()
print(f"accuracy after one epoch {accuracy():.1%}")
