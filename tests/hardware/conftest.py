import pytest

from tests.hardware.iqm_server import StandInServer


@pytest.fixture
def server():
    return StandInServer()
