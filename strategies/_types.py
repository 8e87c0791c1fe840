"""Names for the types that the strategies share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pl_vdsp import Layout

Array: TypeAlias = NDArray[Any]
RealArray: TypeAlias = NDArray[np.float64]
Fits: TypeAlias = Callable[[Layout], bool] | None
