"""Classify scikit-learn's 8×8 digits with a TorchLayer, by exact embedding and at 25 CX.

Only the line that embeds differs. The first epoch compiles each image, and the others reuse that.
"""

from functools import partial

import pennylane as qml
import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import pl_vdsp

WIRES = range(6)
EMBEDDINGS = {
    "AmplitudeEmbedding": qml.AmplitudeEmbedding,
    "VDSPEmbedding": partial(pl_vdsp.VDSPEmbedding, max_cx=25),
}


def classifier(embedding):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(inputs, weights):
        embedding(inputs, WIRES, normalize=True)
        qml.BasicEntanglerLayers(weights, WIRES, rotation=qml.RY)
        return qml.probs(WIRES)

    quantum = qml.qnn.TorchLayer(circuit, {"weights": (1, len(WIRES))})
    return torch.nn.Sequential(quantum, torch.nn.LayerNorm(64), torch.nn.Linear(64, 10))


def accuracy(embedding, samples=210, epochs=6, seed=0):
    """Train on two thirds of the first ``samples`` digits, and score the rest."""
    images, labels = (torch.tensor(part[:samples]) for part in load_digits(return_X_y=True))
    train, test = train_test_split(range(len(labels)), test_size=1 / 3, random_state=seed)
    data = torch.utils.data.TensorDataset(images[train].float(), labels[train])

    torch.manual_seed(seed)
    model = classifier(embedding)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.03)
    for _ in range(epochs):
        for inputs, answers in torch.utils.data.DataLoader(data, batch_size=70, shuffle=True):
            optimiser.zero_grad()
            torch.nn.functional.cross_entropy(model(inputs), answers).backward()
            optimiser.step()
    return (model(images[test].float()).argmax(dim=1) == labels[test]).float().mean().item()


def count_cx(embedding):
    """The two-qubit gates that one digit takes, once decomposed for hardware."""
    images = torch.tensor(load_digits().data[:2])
    tape = qml.tape.QuantumScript([embedding(images, WIRES, normalize=True)])
    (first, _), _ = qml.transforms.broadcast_expand(tape)
    (gates,), _ = qml.transforms.decompose(
        first, gate_set={"RY", "RZ", "CNOT", "CZ", "GlobalPhase"}
    )
    return sum(gate.name in ("CNOT", "CZ") for gate in gates.operations)


if __name__ == "__main__":
    for name, embedding in EMBEDDINGS.items():
        print(f"{name:<20}{count_cx(embedding):3} CX, accuracy {accuracy(embedding):.1%}")
