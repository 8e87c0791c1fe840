"""From the counts of a mirror's experiments to the fidelity of the circuit's own state.

Let F be that fidelity, and T that of a twirled half. But for readout errors, the mirror reads all
zeros with chance F·T, and the reference with chance T². Each chance has a further term, for an
error in the second half that undoes one in the first.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.distributions import as_bits
from pl_vdsp.hardware._jobs.packing import Instance
from pl_vdsp.hardware._mirror.experiments import EXPERIMENTS
from pl_vdsp.hardware._mirror.pauli_twirling import BLOCK

#: An estimate needs so many successes beyond chance in each experiment, and so many standard
#: deviations of their count. Its relative error is then about a quarter.
MIN_SUCCESSES, MIN_DEVIATIONS = 20, 4
#: The chance that a bound is too low, which is that of a value two standard errors too high.
RISK = 0.025
#: Two errors lead to the same state more often than their outcomes show, since readout cannot see
#: a superposition. Of the factors 0 to 3, this one leaves the least bias on six qubits.
HIDDEN_OVERLAP = 2


class Estimate(NamedTuple):
    """A fidelity and its standard error.

    Attributes:
        bound: If too few shots succeeded, what the fidelity is below. The error reaches to it.
        shots_needed: If so, about how many shots of each experiment would give an estimate.
    """

    fidelity: float
    error: float
    bound: float | None = None
    shots_needed: int | None = None

    def with_target(self, noiseless: float, num_qubits: int) -> "Estimate":
        """The fidelity with a target that the circuit's own state has this fidelity with.

        What the noise takes from the circuit's state is taken to be spread over all others.
        """
        if_lost = (1 - noiseless) * _one_in_the_rest(num_qubits)
        slope = noiseless - if_lost
        return self._replace(
            fidelity=if_lost + slope * self.fidelity,
            error=abs(slope) * self.error,
            bound=None if self.bound is None else if_lost + max(slope, 0) * self.bound,
        )


def estimate(returned: Iterable[tuple[Instance, Mapping[str, int]]]) -> Estimate | None:
    """From the instances that came back, or None if some experiment has no shots at all."""
    by_block: dict[int, list[Counter[str]]] = {}
    for instance, counts in returned:
        if instance.request in EXPERIMENTS:
            block = by_block.setdefault(instance.twirl // BLOCK, [Counter() for _ in EXPERIMENTS])
            block[EXPERIMENTS.index(instance.request)].update(counts)
    if not (blocks := [block for block in by_block.values() if all(block)]):
        return None
    totals: list[Counter[str]] = [Counter() for _ in EXPERIMENTS]
    for block in blocks:
        for total, counts in zip(totals, block, strict=True):
            total.update(counts)
    zeros = "0" * len(next(iter(totals[0])))
    if (shortfall := max(_shortfall(total, zeros) for total in totals)) > 1 or len(blocks) < 2:
        return _bounded(totals, zeros, max(shortfall, 1))

    misread = np.average(as_bits(totals[-1]), axis=0, weights=list(totals[-1].values()))
    successes = np.array([[_successes(counts, misread) for counts in block] for block in blocks])
    shots = np.array([[counts.total() for counts in block] for block in blocks])
    chances = _chances(successes.sum(axis=0), shots.sum(axis=0))
    overlaps = _overlaps(totals, zeros, chances)
    # The blocks are independent, so leaving each out in turn (a jackknife) shows every source of
    # scatter at once: the shots, the twirls, and the measurement of readout.
    left_out = _chances(successes.sum(axis=0) - successes, shots.sum(axis=0) - shots)
    error = math.sqrt(len(blocks) - 1) * _fidelity(left_out, overlaps).std()
    # Student's factor allows for how few blocks that scatter is taken from.
    error *= stats.t.isf(RISK, len(blocks) - 1) / stats.norm.isf(RISK)
    return Estimate(float(np.clip(_fidelity(chances, overlaps), 0, 1)), float(error))


def _successes(counts: Mapping[str, int], misread: RealArray) -> float:
    """The count of all zeros, less the shots that only a misreading brought there.

    With the inverse of each bit's twirled errors, each 1 in an outcome weighs it by −e/(1 − e).
    """
    weights = np.where(as_bits(counts), -np.minimum(misread / (1 - misread + 1e-12), 1), 1)
    return float(weights.prod(axis=1) @ list(counts.values()))


def _chances(successes: RealArray, shots: RealArray) -> RealArray:
    """The chances of all zeros in the mirror and the reference, if readout were perfect."""
    rates = np.maximum(successes, 1) / shots
    chances: RealArray = rates[..., :2] / rates[..., 2:]
    return chances


def _overlaps(totals: list[Counter[str]], zeros: str, chances: RealArray) -> RealArray:
    """For the mirror and the reference, the chance that errors in both halves undo each other.

    Errors that are spread over all other states give the least. It is higher if the same wrong
    outcomes keep coming up, beyond those that are misreadings of all zeros.
    """
    wrong = sorted(set().union(*totals) - {zeros})
    *observed, readout = (
        np.array([counts[x] for x in wrong]) / counts.total() for counts in totals
    )
    errors = np.array(observed) - np.outer(chances, readout)
    collisions = errors @ errors[1]
    collisions[1] -= observed[1].sum() / totals[1].total()  # A shot always collides with itself.
    failures = np.maximum(1 - chances, 1e-6)
    least = _one_in_the_rest(len(zeros))
    excess = HIDDEN_OVERLAP * (collisions / (failures * failures[1]) - least)
    # The cap keeps this a correction where the reference is hardly better than chance.
    cap = max(chances[1] - 0.5 ** len(zeros), 0) / 2
    overlaps: RealArray = np.minimum(least + np.clip(excess, 0, cap), 1)
    return overlaps


def _fidelity(chances: RealArray, overlaps: RealArray) -> RealArray:
    """F from mirror = F·T + a·(1 − F)(1 − T) and reference = T² + b·(1 − T)²."""
    (mirror, reference), (a, b) = chances.T, overlaps
    twirled = (b + np.sqrt(np.maximum(reference * (1 + b) - b, 0))) / (1 + b)
    undone = a * (1 - twirled)
    fidelity: RealArray = (mirror - undone) / np.maximum(twirled - undone, 1e-6)
    return fidelity


def _shortfall(counts: Counter[str], zeros: str) -> float:
    """By what factor the shots would have to grow for enough successes."""
    beyond_chance = max(counts[zeros] - counts.total() * 0.5 ** len(zeros), 1)
    return max(MIN_SUCCESSES / beyond_chance, MIN_DEVIATIONS**2 * counts[zeros] / beyond_chance**2)


def _bounded(totals: list[Counter[str]], zeros: str, shortfall: float) -> Estimate:
    """From Clopper–Pearson limits. A twirled half is taken to be no better than the circuit."""
    (mirror, shots), (reference, reference_shots), (read, read_shots) = (
        (counts[zeros], counts.total()) for counts in totals
    )
    most = stats.beta.isf(RISK, mirror + 1, shots - mirror) if mirror < shots else 1.0
    bound = 1.0
    if read:
        readout = stats.beta.ppf(RISK, read, read_shots - read + 1)
        twirled = math.sqrt(min(most, (reference + 1) / reference_shots) / readout)
        bound = min(float(most / readout / twirled), 1.0)
    fidelity = min(math.sqrt(mirror / shots * read_shots / max(read, 1)), bound)
    # Twice what would just do, since so small a count says little about the true rate.
    needed = int(float(f"{2 * shortfall * shots:.1e}"))
    return Estimate(fidelity, max(bound - fidelity, fidelity) / 2, bound, needed)


def _one_in_the_rest(num_qubits: int) -> float:
    """1/(2ⁿ − 1), at any width."""
    return 0.5**num_qubits / (1 - 0.5**num_qubits)
