"""The decorator that compiles hot loops, and helpers for them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.digests import code_digest, file_digest
from sumo_vanet.common.interrupts import interruptible, unbroken
from sumo_vanet.common.kernel_cache import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])


_HELPERS = file_digest(Path(__file__))


def _compile(function: Function, **options: bool) -> Function:
    compiled: Any = numba.njit(nogil=True, **options)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    # numba keys its cache by the kernel's own file alone, and would keep what it inlined from the others.
    family = Path(function.__code__.co_filename).parents[max(function.__module__.count(".") - 2, 0)]
    compiled._cache = kernel_cache(function, (code_digest(family), _HELPERS))
    # LLVM takes seconds over one call. An interrupt inside it is lost, or has memory freed twice.
    compiled._compile_for_args = interruptible(unbroken(compiled._compile_for_args))
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the result on disk, and let threads run it side by side."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Do as `kernel` for a function that makes no array, so that its calls need not count references."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Do as `lean_kernel`, and inline it into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


@kernel
def seed_kernels(seed: int) -> None:
    """Seed the generator that this thread's kernels draw from."""
    np.random.seed(seed)


@kernel
def pick(count: int) -> int:
    """Return a random index below `count`."""
    return int(np.random.random() * count)


@inner_kernel
def quick_pick(state: NDArray[np.uint64], count: int) -> int:
    """Do as `pick` for a `count` below 2**32, from a linear congruential generator (Knuth's constants)."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64((state[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@kernel
def copy_into(target: NDArray[Any], source: NDArray[Any], count: int) -> None:
    """Do `target[:count] = source[:count]`, which numba takes seconds to compile."""
    for index in range(count):
        target[index] = source[index]
