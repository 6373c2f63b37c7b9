"""Writing routed vehicles."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.xml import DECLARATION, element
from sumo_vanet.inputs.trip_info import BEGUN
from sumo_vanet.prepare.under_way import rest_of
from sumo_vanet.scenario.demand import VehicleType

_ENTERING = {"departLane": "best", "departSpeed": "max"}
_ON_THE_WAY = {**_ENTERING, "departPos": "random_free"}


class Vehicles(NamedTuple):
    """In order of departure: the second, the name of the type, and the edges.

    The first `under_way` of them set out before the simulation begins, and have only the rest of their route.
    """

    departures: Floats
    kinds: Sequence[str]
    routes: Sequence[Sequence[int]]
    under_way: int = 0

    def seen_from(self, begin: float, times: Floats, outlasts: float = 0.0) -> "Vehicles":
        """Move those that left before `begin` to where the edges' `times` have brought them by then."""
        early = int(np.searchsorted(self.departures, begin))
        rests = [
            rest_of(route, times, begin - left, outlasts)
            for route, left in zip(self.routes[:early], self.departures[:early].tolist(), strict=True)
        ]
        routes = [*rests, *self.routes[early:]]
        kept = [place for place, route in enumerate(routes) if len(route)]
        return Vehicles(
            np.maximum(self.departures[kept], begin),
            [self.kinds[place] for place in kept],
            [routes[place] for place in kept],
            len(kept) - (len(routes) - early),
        )


def evenly_mixed(vehicles: Vehicles, times: Floats, random: np.random.Generator) -> Vehicles:
    """Deal the trips out among the departures so that long ones do not bunch. `times` are the edges'."""
    by_length = np.argsort([times[np.asarray(route)].sum() for route in vehicles.routes], kind="stable")
    order = by_length[np.argsort(np.argsort(evenly_spread(len(by_length), random)))].tolist()
    kinds, routes = [vehicles.kinds[trip] for trip in order], [vehicles.routes[trip] for trip in order]
    return Vehicles(vehicles.departures, kinds, routes)


def evenly_spread(count: int, random: np.random.Generator) -> Floats:
    """Return numbers from 0 to 1 of which any run covers that range evenly: steps of the golden ratio."""
    return (random.random() + (5**0.5 - 1) / 2 * np.arange(count)) % 1


def write_routes(
    target: Path, types: Mapping[str, VehicleType], edge_ids: Sequence[str], batches: Iterable[Vehicles]
) -> None:
    numbers = count()
    with atomic_path(target) as unfinished, unfinished.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{DECLARATION}<routes>\n")
        for name, kind in types.items():
            file.write(element("vType", {**kind.attributes, "id": name, "vClass": kind.vehicle_class}))
        for batch in batches:
            for place, (depart, name, route) in enumerate(zip(*batch[:3], strict=True)):
                prefix, entry = (BEGUN, _ON_THE_WAY) if place < batch.under_way else ("", _ENTERING)
                attributes = {
                    "id": f"{prefix}{next(numbers)}",
                    "type": name,
                    "depart": f"{depart:.2f}",
                } | entry
                edges = element("route", {"edges": " ".join([edge_ids[edge] for edge in route])})
                file.write(element("vehicle", attributes, edges.strip()))
        file.write("</routes>\n")
