import os
from functools import wraps

import pytest

from pl_vdsp._problem.problem import Problem


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def is_complex(request):
    return request.param


def pytest_configure():
    """With ``VDSP_TEST_LUCK`` set to a number, each seed gives a search other random numbers."""
    if luck := int(os.environ.get("VDSP_TEST_LUCK", "0")):
        rng = Problem.rng
        Problem.rng = wraps(rng)(lambda problem, *stream: rng(problem, *stream, luck))
