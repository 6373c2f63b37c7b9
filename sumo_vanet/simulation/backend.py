"""What the two ways of talking to SUMO have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol


class VehicleValues(NamedTuple):
    ids: Sequence[str]
    lanes: Sequence[str]
    positions: Sequence[float]
    xy: Sequence[tuple[float, float]]
    speeds: Sequence[float]
    headings: Sequence[float]


_GETTERS = ("getLanePosition", "getPosition", "getSpeed", "getAngle")


def read_by_getters(owner: Any, prefix: str = "", *, by_edge: bool) -> VehicleValues:
    """`owner` has the vehicle domain's functions, each named with the `prefix`."""
    ids, names = getattr(owner, f"{prefix}getIDList")(), ("getRoadID" if by_edge else "getLaneID", *_GETTERS)
    return VehicleValues(ids, *(list(map(getattr(owner, prefix + name), ids)) for name in names))


class Backend(Protocol):
    #: TraCI's domains: `api.vehicle`, `api.simulation` and so on.
    api: Any
    #: What a call raises when SUMO refuses it or is gone.
    errors: tuple[type[Exception], ...]

    def read_vehicles(self, *, by_edge: bool) -> VehicleValues:
        """The mesoscopic model has no lanes, so `by_edge` puts edges in their place."""

    def explain(self, error: Exception) -> str:
        """Return SUMO's own account of `error`."""

    def close(self, *, orderly: bool) -> None:
        """Stop SUMO. Unless `orderly`, a call may have been cut off halfway."""
