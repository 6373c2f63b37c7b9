"""What a gateway method answers."""

from collections.abc import Sequence
from dataclasses import dataclass

from sumo_vanet.common.arrays import Ints

#: The weights of connected clients and of shared traffic.
Weights = tuple[float, float]


@dataclass(frozen=True)
class Found:
    """Assignments, each a gateway's index or -1 for every client. `note` says why they are not proven."""

    assignments: Sequence[Ints]
    exact: bool = False
    note: str | None = None
