"""Type aliases shared by every part."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Real or complex: float64 or complex128, and one code path for both.
Array: TypeAlias = NDArray[Any]
RealArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
FilePath: TypeAlias = str | PathLike[str]
