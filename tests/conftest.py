import pytest


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def is_complex(request):
    return request.param
