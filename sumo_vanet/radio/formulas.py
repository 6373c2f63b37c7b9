"""The chance that vehicles at Poisson spacing link both ends of a road (Mehar et al. 2015).

Densities are in vehicles per km, and lengths and ranges in metres. Arguments broadcast like NumPy's.
"""

import numpy as np
from numpy.typing import ArrayLike

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError, require_positive

DEFAULT_RANGE = 250.0
#: Seconds that one radio hop takes.
HOP_TIME = 0.01

# Beyond this many ranges the probability falls geometrically, to rounding error.
_GEOMETRIC_AFTER = 200
# With this many vehicles in range, a gap is rarer than rounding error.
_CERTAIN = 60.0
_CASES_AT_ONCE = 1000


def p_connected(density: ArrayLike, length: ArrayLike, radio_range: float = DEFAULT_RANGE) -> Floats:
    """Return the chance that a chain of vehicles links both ends of the road (eq. 9).

    The paper's alternating sum cancels catastrophically on long roads. This is the same value as a sum
    of positive terms: over n, the chance of n vehicles times the chance that they leave no gap.
    """
    in_range, ranges = _in_range_units(density, length, radio_range)
    shape = ranges.shape
    in_range, ranges = np.minimum(in_range.ravel(), _CERTAIN), ranges.ravel()
    skipped = np.maximum(np.ceil(ranges) - _GEOMETRIC_AFTER, 0)
    chance = _sum_over_vehicle_counts(in_range, ranges - skipped)
    far = (skipped > 0) & (chance > 0)
    if far.any():
        one_range_shorter = _sum_over_vehicle_counts(in_range[far], (ranges - skipped)[far] - 1)
        chance[far] *= np.minimum(chance[far] / one_range_shorter, 1) ** skipped[far]
    return chance.reshape(shape)


def p_extended(density: ArrayLike, length: ArrayLike, radio_range: float = DEFAULT_RANGE) -> Floats:
    """Return `p_connected` of the road made one range longer (eq. 10)."""
    _in_range_units(density, length, radio_range)
    return p_connected(density, np.asarray(length, dtype=float) + radio_range, radio_range)


def p_corridor(density: ArrayLike, radio_range: float = DEFAULT_RANGE) -> Floats:
    """Return `p_connected` over two ranges, which does not depend on where a street is cut."""
    return p_connected(density, 2 * radio_range, radio_range)


def p_chain(density: ArrayLike, length: ArrayLike, radio_range: float = DEFAULT_RANGE) -> Floats:
    """Return the chance that every gap between the expected vehicles is within range, for motorways."""
    in_range, ranges = _in_range_units(density, length, radio_range)
    return (-np.expm1(-in_range)) ** (np.maximum(in_range * ranges, 1) - 1)


def _in_range_units(density: ArrayLike, length: ArrayLike, radio_range: float) -> tuple[Floats, Floats]:
    """Return the vehicles expected within one range, and the length in ranges."""
    require_positive("The range", radio_range)
    densities, lengths = np.broadcast_arrays(
        np.asarray(density, dtype=float), np.asarray(length, dtype=float)
    )
    for name, values in (("density", densities), ("length", lengths)):
        wrong = values[~(np.isfinite(values) & (values >= 0))]
        if wrong.size:
            raise InputError(f"The {name} must be a number of at least 0, not {wrong[0]:g}.")
    return densities * radio_range / 1000, lengths / radio_range


def _sum_over_vehicle_counts(in_range: Floats, ranges: Floats) -> Floats:
    total = (ranges <= 1).astype(float)
    open_cases = (ranges > 1) & (in_range > 0)
    if not open_cases.any():
        return total
    mean = (in_range * ranges)[open_cases]
    if len(mean) > _CASES_AT_ONCE:
        # The busiest case sets the number of terms, so cases go in batches of like ones.
        order = np.flatnonzero(open_cases)[np.argsort(mean)]
        for batch in np.array_split(order, -(-len(mean) // _CASES_AT_ONCE)):
            total[batch] = _sum_over_vehicle_counts(in_range[batch], ranges[batch])
        return total
    lengths, length_of = np.unique(ranges[open_cases], return_inverse=True)
    # Column k follows a road k ranges shorter: the B-spline recursion needs them all.
    roads = np.maximum(lengths[:, None] - np.arange(int(np.ceil(lengths[-1]))), 1)
    no_gap = (roads <= 1).astype(float)
    typical = mean.max() + 2 * lengths[-1]
    log_poisson, chance = -mean, np.zeros(len(mean))
    longer = roads[:, :-1]
    for count in range(1, int(typical + 12 * np.sqrt(typical)) + 40):
        weight = np.where(longer > 1, (count + 1 - longer) / longer * (1 - 1 / longer) ** (count - 1), 0)
        no_gap[:, :-1] += weight * no_gap[:, 1:]
        log_poisson = log_poisson + np.log(mean) - np.log(count)
        chance += np.exp(log_poisson) * no_gap[length_of, 0]
    total[open_cases] = np.minimum(chance, 1)
    return total
