"""The decorator that compiles hot loops, and helpers for them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the result on disk, and let threads run it side by side."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def inner_kernel(function: Function) -> Function:
    """Do as `kernel` for a function that makes no array, so that its calls need not count references."""
    return cast(Function, numba.njit(cache=True, nogil=True, _nrt=False, forceinline=True)(function))


@kernel
def seed_kernels(seed: int) -> None:
    """Seed the generator that this thread's kernels draw from."""
    np.random.seed(seed)


@kernel
def pick(count: int) -> int:
    """Return a random index below `count`."""
    return int(np.random.random() * count)


@kernel
def copy_into(target: NDArray[Any], source: NDArray[Any], count: int) -> None:
    """Do `target[:count] = source[:count]`, which numba takes seconds to compile."""
    for index in range(count):
        target[index] = source[index]
