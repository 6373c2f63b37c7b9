"""What a scheduling method answers."""

from collections.abc import Sequence
from dataclasses import dataclass

from sumo_vanet.common.arrays import Ints

#: The weights of the service ratio and of the quality. They add up to 1.
Weights = tuple[float, float]


@dataclass(frozen=True)
class Found:
    """Schedules, each a row of `2 * item + kind` for every RSU."""

    schedules: Sequence[list[Ints]]
    exact: bool = False
