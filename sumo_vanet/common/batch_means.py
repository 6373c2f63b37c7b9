"""An interval for a share that was followed over time, from the means of a few long stretches."""

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats

#: Fewer give a wide interval, and more are too short to be independent.
BATCHES = 5


def share_interval(
    parts: Floats, wholes: Floats, *, centre: float | None = None
) -> tuple[float, float] | None:
    """Return a 95% interval for the long run's share. The arrays are in order of time.

    With a `centre`, return one around that for the share of another stretch as long.
    """
    if len(parts) < BATCHES or not wholes.sum():
        return None
    part, whole = (
        np.array([batch.sum() for batch in np.array_split(each, BATCHES)]) for each in (parts, wholes)
    )
    share = part.sum() / whole.sum()
    error = np.std(part - share * whole, ddof=1) / whole.mean() / np.sqrt(BATCHES)
    half = scipy.special.stdtrit(BATCHES - 1, 0.975) * error * (1 if centre is None else np.sqrt(2))
    middle = share if centre is None else centre
    return float(max(middle - half, 0)), float(min(middle + half, 1))
