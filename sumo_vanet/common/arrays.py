"""Array types, and the index tricks that several layers share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Indices for kernels, which need not test these for being negative.
Unsigned = NDArray[np.uint32]
Bools = NDArray[np.bool_]


def expand_ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay the ranges `start .. start + count` end to end.

    Returns
    -------
    owner, index
        For each element, the range that it belongs to and its value.
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    first = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) - first[owner] + starts[owner]


def ratio(numerator: Floats, denominator: Floats | Ints) -> Floats:
    """Divide, giving NaN where there is nothing to divide by."""
    return np.divide(numerator, denominator, out=np.full(len(numerator), np.nan), where=denominator > 0)


def mean_or_none(values: Floats) -> float | None:
    """Return the mean of the values that are numbers, if any is."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def match_keys(keys: Ints, earlier: Ints) -> Ints:
    """Return where each of `keys` stands in `earlier`, or -1."""
    if not len(earlier):
        return np.full(len(keys), -1)
    order = np.argsort(earlier)
    place = order[np.minimum(np.searchsorted(earlier, keys, sorter=order), len(earlier) - 1)]
    return np.where(earlier[place] == keys, place, -1)
