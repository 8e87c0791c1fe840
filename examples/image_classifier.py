"""From image files to a trained classifier, with the exact embedding and with shallow circuits.

Give it a folder with one subfolder of grey images for each class. Without one, it writes some of
scikit-learn's 8×8 digits as PNG files.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pennylane as qml
import torch
from PIL import Image
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import pl_vdsp

SIDE, MAX_CX = 8, 24
WIRES = range(7)  # One for a pixel's value, and six for its address.
ENCODING = {"representation": "frqi", "pixel_order": "z"}


def write_digits(folder, count=150):
    digits = load_digits()
    for index, (image, label) in enumerate(zip(digits.images[:count], digits.target, strict=False)):
        (folder / str(label)).mkdir(exist_ok=True)
        Image.fromarray(np.uint8(image * 255 / 16)).save(folder / str(label) / f"{index}.png")


def read_pairs(folder):
    """Each image with its class. A torch ``Dataset`` of such pairs would serve as well."""
    return [
        (Image.open(file).convert("L").resize((SIDE, SIDE), Image.Resampling.BOX), file.parent.name)
        for file in sorted(folder.glob("*/[!.]*"))
    ]


def accuracy(train_states, train_labels, test_states, test_labels, steps=40):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(inputs, weights):
        qml.StatePrep(inputs, WIRES, normalize=True)
        qml.BasicEntanglerLayers(weights, WIRES, rotation=qml.RY)
        return qml.probs(WIRES)

    torch.manual_seed(0)
    classes, answers = np.unique(train_labels, return_inverse=True)
    model = torch.nn.Sequential(
        qml.qnn.TorchLayer(circuit, {"weights": (1, len(WIRES))}),
        torch.nn.LayerNorm(2 ** len(WIRES)),
        torch.nn.Linear(2 ** len(WIRES), len(classes)),
    ).double()
    optimiser = torch.optim.Adam(model.parameters(), lr=0.03)
    for _ in range(steps):
        optimiser.zero_grad()
        scores = model(torch.tensor(train_states))
        torch.nn.functional.cross_entropy(scores, torch.tensor(answers)).backward()
        optimiser.step()
    return np.mean(classes[model(torch.tensor(test_states)).argmax(dim=1).numpy()] == test_labels)


def exact_cx(state):
    tape = qml.tape.QuantumScript([qml.StatePrep(state, WIRES)])
    [tape], _ = qml.transforms.decompose(tape, gate_set={"RY", "RZ", "CNOT", "GlobalPhase"})
    return sum(gate.name == "CNOT" for gate in tape.operations)


def main(folder):
    train_pairs, test_pairs = train_test_split(read_pairs(folder), test_size=1 / 3, random_state=0)
    train = pl_vdsp.compile_batch(train_pairs, max_cx=MAX_CX, effort=0.2, **ENCODING)
    test = pl_vdsp.compile_batch(test_pairs, like=train, effort=0.2)
    exact = [
        np.array([pl_vdsp.Target.from_image(image, **ENCODING).state() for image, _ in pairs])
        for pairs in (train_pairs, test_pairs)
    ]
    # Without noise, the states that the circuits prepare train the same model as their gates do.
    for name, cx, (known, unknown) in (
        ("exact", exact_cx(exact[0][0]), exact),
        (f"fidelity {test.fidelities.mean():.3f}", train.cx_count, (train.states(), test.states())),
    ):
        score = accuracy(known, train.labels, unknown, test.labels)
        print(f"{name:<16}{cx:4} CX, accuracy {score:.0%} on {len(test)} images")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            write_digits(Path(scratch))
            main(Path(scratch))
