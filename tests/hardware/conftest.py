import pytest
from iqm.iqm_client import IQMClient

from tests.hardware.iqm_server import StandInServer


@pytest.fixture(autouse=True)
def records(monkeypatch, tmp_path):
    """The folder that takes the records of runs which name none."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "pl-vdsp"


@pytest.fixture
def server():
    return StandInServer()


@pytest.fixture
def connections(server, monkeypatch):
    """Makes every URL lead to the stand-in, and lists what IQM's client was given."""
    calls = []

    def from_url(**arguments):
        calls.append(arguments)
        return server.iqm_client()

    monkeypatch.setattr(IQMClient, "from_url", from_url)
    return calls


@pytest.fixture
def sleeps(monkeypatch):
    """Makes the waits between reads take no time, and lists them."""
    slept = []

    class Clock:
        sleep = slept.append

        @staticmethod
        def monotonic():
            return sum(slept)

    for module in "_backends.reads", "hardware._jobs.waiting":
        monkeypatch.setattr(f"pl_vdsp.{module}.time", Clock)
    return slept
