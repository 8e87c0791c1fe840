"""Draw docs/infidelity-against-cx.png: our fronts, the paper's rows and the peers."""

import argparse
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

import pl_vdsp
from benchmarks.checking import checked
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.peers import PEERS, peer_runs
from benchmarks.published import published_rows
from benchmarks.states import target
from benchmarks.wide import LAYERS, swept

PICTURE = Path(__file__).parents[1] / "docs" / "infidelity-against-cx.png"
PANELS = {
    "ricker2d": ("Ricker wavelet", 60),
    "normal2d": ("Normal density", 60),
    "camera": ("Photo", 110),
}


def front(name: str, max_cx: int) -> list:
    prep = pl_vdsp.compile_state(target(name), max_cx=max_cx)
    return [checked(point, target(name), 0.0)[:2] for point in prep.front]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    journal, kept = Journal("fronts", parser.parse_args()), parser.parse_args(["--kept"])
    layers, peers = Journal("swept", parser.parse_args([])), peer_runs(kept)
    figure = Figure(figsize=(11, 4), layout="constrained")
    for ax, (name, (title, max_cx)) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
        ours = journal.get(name, lambda name=name, max_cx=max_cx: front(name, max_cx))
        ax.plot(*zip(*ours[1:], strict=True), color="C0", linewidth=2.2, label="pl-vdsp, one run")
        if rows := [row for row in published_rows("vdsp") if row[:2] == (name, 12)]:
            points = [row.cx for row in rows], [row.infidelity for row in rows]
            ax.plot(*points, "s--", color="C1", label="the paper's VDSP")
        runs = [layers.get(f"{name} {k}", partial(swept, name, k)) for k in LAYERS]
        ax.plot(*zip(*runs, strict=True), "o--", color="C2", label="swept MPD layers")
        for index, (peer, marker) in enumerate(zip(PEERS, "^vDPX", strict=True), 3):
            ax.plot(*peers[name, peer][0][:2], marker, color=f"C{index}", label=peer)
        ax.set(xscale="log", yscale="log", xlim=(8, None), xlabel="CX on a line of qubits")
        ax.set_title(f"{title}, 12 qubits")
        ax.xaxis.set_major_formatter("{x:.0f}")
        ax.grid(alpha=0.25)
    figure.axes[0].set_ylabel("infidelity")
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PICTURE, dpi=130)


if __name__ == "__main__":
    main()
