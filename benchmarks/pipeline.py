"""A QML pipeline on scikit-learn's data: layouts, the time of a step, and a noisy device."""

import argparse
import time
import warnings
from functools import partial
from statistics import mean, median

import numpy as np
import pennylane as qml
import torch
from sklearn import datasets, model_selection

import pl_vdsp
from benchmarks.checking import use_one_core
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table

WIRES, CLASSES, BUDGETS = range(6), 4, (1, 2, 3, 5, 8, 12, 20)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _tabular() -> np.ndarray:
    rows = datasets.load_breast_cancer().data
    return np.pad((rows - rows.mean(axis=0)) / rows.std(axis=0), ((0, 0), (0, 2)))


def _signals() -> np.ndarray:
    draws = np.random.default_rng(0).uniform([0.2, 0.05, 0], [0.8, 0.3, 9], (200, 3))
    (centres, widths, rates), x = draws.T[:, :, None], np.linspace(0, 1, 64)
    return np.exp(-(((x - centres) / widths) ** 2)) * np.cos(rates * x)


def _rotated() -> np.ndarray:
    rows = _tabular()
    return rows @ np.linalg.svd(rows, full_matrices=False)[2].T


DATA = {
    "digits": lambda: datasets.load_digits().data,
    "smooth signals": _signals,
    "tabular rows": _tabular,
    "the same on their principal axes": _rotated,
}


def layouts(name: str, max_cx: int) -> list[float]:
    """The mean fidelity of 64 rows, on the standard layout and on one learnt from 64 others."""
    rows = np.random.default_rng(0).permutation(_unit(DATA[name]()))
    like, wires = (
        pl_vdsp.compile_batch(rows[:64], max_cx=max_cx),
        range(rows.shape[1].bit_length() - 1),
    )
    with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
        return [
            float(pl_vdsp.VDSPEmbedding(rows[64:128], wires, **how).fidelity.mean())
            for how in ({"max_cx": max_cx}, {"like": like})
        ]


def _model(embed, device, wires=WIRES, **options):
    @qml.qnode(device, **options)
    def model(features, weights):
        embed(features, wires=wires)
        qml.StronglyEntanglingLayers(weights, wires)
        return qml.expval(qml.Z(0))

    return model


def _seconds(step) -> float:
    times = []
    for _ in range(12):
        began = time.process_time()
        step()
        times.append(time.process_time() - began)
    return median(times[2:])


def torch_steps() -> dict[str, float]:
    """32 digits, enlarged to 32×32 pixels, at 72 CX and with two entangling layers."""
    pictures = np.kron(datasets.load_digits().images[:32], np.ones((4, 4)))
    features, wires = torch.tensor(_unit(pictures.reshape(32, -1))), range(10)
    weights = torch.zeros((2, 10, 3), dtype=torch.float64).uniform_(0, 3).requires_grad_()
    device = qml.device("default.qubit")
    ours = _model(partial(pl_vdsp.VDSPEmbedding, max_cx=72), device, wires)
    models = {
        "`AmplitudeEmbedding`": _model(qml.AmplitudeEmbedding, device, wires),
        "`VDSPEmbedding`": ours,
        "the same under `as_state_prep`": pl_vdsp.as_state_prep(ours),
    }
    return {
        name: _seconds(lambda model=model: model(features, weights).sum().backward())
        for name, model in models.items()
    }


def jax_step() -> float:
    """The gradient in 32 rows of 64 features, at 12 CX."""
    import jax

    features, weights = _unit(datasets.load_digits().data[:32]), np.ones((2, 6, 3))
    embed = partial(pl_vdsp.VDSPEmbedding, max_cx=12, normalize=True)
    model = _model(embed, qml.device("default.qubit"))
    slopes = jax.jit(jax.grad(lambda rows: model(rows, weights).sum()))
    return _seconds(lambda: slopes(features).block_until_ready())


def classifier(seed: int) -> dict[str, dict[str, float]]:
    """Four classes of digits, read from two wires after one layer of rotations and CZ."""
    from pl_vdsp import hardware

    rows, labels = datasets.load_digits(n_class=CLASSES, return_X_y=True)
    train, test, train_labels, test_labels = model_selection.train_test_split(
        _unit(rows), labels, test_size=100, random_state=seed, stratify=labels
    )
    like = hardware.compile_batch_for_device(train, "garnet", seed=seed)
    embeddings = {
        "exact": qml.AmplitudeEmbedding,
        "pl-vdsp": partial(pl_vdsp.VDSPEmbedding, like=like),
    }
    noisy = qml.device("vdsp.iqm", wires=len(WIRES), backend="garnet", seed=seed)
    found = {}
    for name, embed in embeddings.items():

        def circuit(features, weights, embed=embed):
            embed(features, wires=WIRES)
            for wire in WIRES:
                qml.RY(weights[wire], wire)
            return qml.probs(wires=WIRES)

        ideal = pl_vdsp.as_state_prep(qml.QNode(circuit, qml.device("default.qubit")))
        weights, readout = _trained(ideal, train, train_labels, seed)
        outcomes = {
            "without noise": ideal(test, weights),
            "on fake Garnet": qml.set_shots(qml.QNode(circuit, noisy), 1000)(test, weights),
        }
        found[name] = {
            where: float(np.mean(readout(each).argmax(axis=1) == test_labels))
            for where, each in outcomes.items()
        }
    found["pl-vdsp"]["CX"] = like.cx_count
    return found


def _trained(model, rows: np.ndarray, labels: np.ndarray, seed: int):
    """The rotations' angles, and a linear map from the outcomes' probabilities to the classes."""
    torch.manual_seed(seed)
    weights = (0.1 * torch.randn(len(WIRES), dtype=torch.float64)).requires_grad_()
    linear = torch.nn.Linear(2 ** len(WIRES), CLASSES, dtype=torch.float64)
    optimiser = torch.optim.Adam([weights, *linear.parameters()], lr=0.1)
    for _ in range(100):
        optimiser.zero_grad()
        scores = linear(model(rows, weights))
        torch.nn.functional.cross_entropy(scores, torch.tensor(labels)).backward()
        optimiser.step()
    return weights.detach().numpy(), lambda found: linear(torch.tensor(found)).detach().numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    journal = Journal("pipeline", parser.parse_args())
    use_one_core()

    rows = []
    for name in DATA:
        found = [journal.get(f"{name} {k}", partial(layouts, name, k)) for k in BUDGETS]
        rows.append([name, *("{:.2f}, {:.2f}".format(*pair) if pair else "" for pair in found)])
    print_table(["standard, learnt", *(f"{k} CX" for k in BUDGETS)], rows)

    steps = journal.get("torch steps", torch_steps) or {}
    print_table(["embedding", "ms a step"], [[k, f"{1e3 * v:.0f}"] for k, v in steps.items()])
    if step := journal.get("JAX step", jax_step):
        print(f"A JAX step through the features takes {1e3 * step:.0f} ms.\n")

    runs = [journal.get(f"classifier {seed}", partial(classifier, seed)) for seed in range(3)]
    if all(runs):
        places = "without noise", "on fake Garnet"
        cells = {name: [[run[name][where] for run in runs] for where in places] for name in runs[0]}
        rows = [
            [name, *(f"{mean(x):.0%} ({min(x):.0%} to {max(x):.0%})" for x in own)]
            for name, own in cells.items()
        ]
        print_table(["embedding", *places], rows)
        print("CX:", *(run["pl-vdsp"]["CX"] for run in runs))


if __name__ == "__main__":
    main()
