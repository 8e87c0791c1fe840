import pytest

from tests.encoder.trained import trained


@pytest.fixture
def encoder():
    """One for real rows of 14 values. It is shared, so a test must not change it."""
    return trained("real")
