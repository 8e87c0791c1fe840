"""Take new samples as a data set took its own, whether they come alone, stacked or as flat rows."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pl_vdsp._support.callers import users_stacklevel
from pl_vdsp._support.types import Array
from pl_vdsp._targets.images import as_pictures, picture_size, white_of
from pl_vdsp._targets.pixels import Pixels

# A finite difference or a step of training may take a pixel this far past black or white.
_SLACK = 0.05


@dataclass(frozen=True)
class Pictures:
    """The way in which an array of some shape holds the samples that ``pixels`` describes.

    Attributes:
        pixels: How a sample becomes amplitudes.
        axes: The array's leading axes: none for one sample, and one for a stack.
        shape: That of one sample. Only colour keeps its channels, which are first or last.
    """

    pixels: Pixels
    axes: tuple[int, ...]
    shape: tuple[int, ...]

    @classmethod
    def find(cls, pixels: Pixels, shape: tuple[int, ...]) -> "Pictures | None":
        """How an array of this ``shape`` holds such samples, or None if it does not.

        Rows of 2ⁿ numbers are amplitudes, so they count only where that makes no difference.
        """
        size, count = pixels.size, math.prod(pixels.size)
        if 0 in shape:
            return None
        if pixels.is_colour:
            if len(shape) in (3, 4) and shape[-3:] in ((3, *size), (*size, 3)):
                picture_size(shape[-3:], pixels.representation)  # It refuses an unclear shape.
                return cls(pixels, shape[:-3], shape[-3:])
            return None
        if len(shape) in (1, 2) and shape[-1] == math.prod(pixels.shape):
            is_same = count == shape[-1] and _keeps_order(pixels)
            return cls(pixels, shape[:-1], size) if is_same else None
        if shape == size or shape == (count,):
            return cls(pixels, (), size)
        if len(shape) > 1 and _squeezed(shape[1:]) in (_squeezed(size), (count,)):
            return cls(pixels, shape[:1], size)
        return cls(pixels, (), size) if _squeezed(shape) == _squeezed(size) else None

    def rows(self, values: Array, *, is_smooth: bool = False) -> Array:
        """The amplitudes of each sample, not normalised. See :meth:`Pixels.encode`."""
        stack = self._stack(values)
        return self.pixels.encode(stack.astype(np.result_type(stack, float)), is_smooth=is_smooth)

    def pull_back(self, values: Array, slopes: Array) -> Array:
        """From derivatives in the amplitudes to those in each sample's flat values.

        ``slopes`` has the shape (samples, 2ⁿ), or (samples, costs, 2ⁿ) for several costs.
        """
        stack = np.repeat(self._stack(values), math.prod(slopes.shape[1:-1]), axis=0)
        pulled = self.pixels.pull_back(stack, slopes.reshape(len(stack), -1))
        if self.pixels.is_colour and self.shape[-1] != 3:
            pulled = np.moveaxis(pulled, -1, 1)
        return pulled.reshape(*slopes.shape[:-1], -1)

    def white(self, dtype: np.dtype) -> float:
        """What samples of this type are divided by."""
        return 1.0 if self.pixels.is_plain else white_of(np.zeros(0, dtype))

    def _stack(self, values: Array) -> Array:
        stack = values.reshape(-1, *self.shape)
        if self.pixels.is_plain:
            return stack
        is_stack = len(stack) > 1
        return as_pictures(stack, self.pixels.representation, 0 if is_stack else None, _SLACK)


def warn_if_pixels(pixels: Pixels, rows: Array) -> None:
    """Warn of rows that are taken as 2ⁿ amplitudes, if they could be meant as pixels."""
    if _could_be_pixels(pixels, rows):
        warnings.warn(
            f"These rows of {rows.shape[1]} numbers are taken as amplitudes, but they could be "
            "pixels, which that batch or encoder places otherwise. If they are, pass them as "
            f"pictures of shape {pixels.size}.",
            stacklevel=users_stacklevel(),
        )


def _could_be_pixels(pixels: Pixels, rows: Array) -> bool:
    """Whether these rows of 2ⁿ amplitudes look like flat pictures that were padded at their end."""
    count = math.prod(pixels.size) * (3 if pixels.is_colour else 1)
    if rows[:, count:].any() or _keeps_order(pixels):
        return False
    if pixels.representation != "amplitude":
        return True
    is_padding = pixels.encode(np.ones((1, *pixels.size)))[0] == 0
    return bool(not is_padding.any() or rows[:, is_padding].any())


@lru_cache(maxsize=8)
def _keeps_order(pixels: Pixels) -> bool:
    """Whether the amplitudes begin with a sample's flat values."""
    if pixels.representation != "amplitude" or pixels.is_enlarged:
        return False
    numbers = 1 + np.arange(math.prod(pixels.size))
    [amplitudes] = pixels.encode(numbers.reshape(1, *pixels.size))
    return np.array_equal(amplitudes[: len(numbers)], numbers)


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
