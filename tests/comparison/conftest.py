import pytest

import pl_vdsp
from tests.comparison.toys import Coin
from tests.dense_algebra import random_state


@pytest.fixture
def register(monkeypatch):
    """``register_strategy``, for the length of one test."""
    monkeypatch.setattr("pl_vdsp._problem.registry._registered", {})
    return pl_vdsp.register_strategy


@pytest.fixture(scope="session")
def comparison():
    strategies = {"mpd": "mpd", "coin": Coin()}
    return pl_vdsp.compare(random_state(5), strategies, max_cx=14, seeds=3, effort=0.1)
