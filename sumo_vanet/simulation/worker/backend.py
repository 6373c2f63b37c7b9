"""What the two ways of talking to SUMO have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol


class VehicleValues(NamedTuple):
    """`numbers` has each vehicle's lane position, speed and heading in turn. `routes` are their ids."""

    ids: Sequence[str]
    lanes: Sequence[str]
    xy: Sequence[tuple[float, float]]
    numbers: Sequence[float]
    routes: Sequence[str]


def read_by_getters(owner: Any, prefix: str = "", *, by_edge: bool, with_routes: bool) -> VehicleValues:
    """`owner` has the vehicle domain's functions, each named with the `prefix`."""
    ids = getattr(owner, f"{prefix}getIDList")()
    names = [
        "getRoadID" if by_edge else "getLaneID",
        "getPosition",
        "getLanePosition",
        "getSpeed",
        "getAngle",
    ]
    getters = [getattr(owner, prefix + name) for name in [*names, *["getRouteID"] * with_routes]]
    # Vehicle by vehicle, so that only the first of its calls has to fetch it from memory.
    values: list[Any] = []
    for row in zip(*(map(getter, ids) for getter in getters), strict=True):
        values += row
    routes = values[5::6] if with_routes else []
    if with_routes:
        del values[5::6]
    lanes, xy = values[0::5], values[1::5]
    del values[0::5], values[0::4]
    return VehicleValues(ids, lanes, xy, values, routes)


class Backend(Protocol):
    #: TraCI's domains: `api.vehicle`, `api.simulation` and so on.
    api: Any
    #: What a call raises when SUMO refuses it, and when SUMO is gone.
    refusal: type[Exception]
    failures: tuple[type[Exception], ...]

    def read_vehicles(self, *, by_edge: bool, with_routes: bool) -> VehicleValues:
        """The mesoscopic model has no lanes, so `by_edge` puts edges in their place."""

    def explain(self, error: Exception) -> str:
        """Return SUMO's own account of `error`."""

    def close(self) -> None:
        """Stop SUMO, and let it finish its files."""
