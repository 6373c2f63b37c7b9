"""How an item's quality falls with its age."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError, require_choice

#: Maps ages, as shares of the valid period from 0 to 1, to qualities. Past that period the quality is 0.
Decay = Callable[[Floats], Floats]

DECAYS: dict[str, Decay] = {
    "linear": lambda age: 1 - age,
    "exponential": lambda age: np.exp(-3 * age),
    "step": np.ones_like,
}

_AGES = np.linspace(0, 1, 4097)


@lru_cache(maxsize=16)
def decay_table(decay: str | Decay) -> Floats:
    """Sample a decay finely enough to interpolate, so that compiled code can use any function."""
    if isinstance(decay, str):
        require_choice("decay", decay, DECAYS)
        decay = DECAYS[decay]
    table = np.asarray(decay(_AGES.copy()), dtype=float)
    if table.shape != _AGES.shape or not (table[0] <= 1 and table[-1] >= 0 and (np.diff(table) <= 0).all()):
        raise InputError("A decay must map an array of ages to qualities from 1 to 0 that never rise.")
    # The last value stands twice, so that an age of exactly 1 has a neighbour too.
    return np.append(table, table[-1])


def qualities(table: Floats, ages: Floats) -> Floats:
    """Look ages up in a decay's table."""
    return np.interp(ages, _AGES, table[:-1], right=0)
