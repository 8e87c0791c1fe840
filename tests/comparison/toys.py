"""Strategies whose behaviour a test can foresee."""

import os
from dataclasses import dataclass

import numpy as np

from pl_vdsp import Circuit, Layout, Strategy


@dataclass(frozen=True)
class Coin(Strategy):
    """Random angles on one CZ. It raises for the seeds in ``fails``."""

    fails: tuple[int, ...] = ()
    message: str = "no luck"

    def search(self, problem):
        if problem.seed in self.fails:
            raise RuntimeError(self.message)
        layout = Layout(problem.num_qubits, ((0, 1),))
        yield Circuit(layout, np.random.default_rng(problem.seed).normal(size=layout.num_angles))


class Dies(Strategy):
    def search(self, problem):
        os._exit(1)
