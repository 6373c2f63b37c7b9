"""Writing routed vehicles."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.xml import DECLARATION, element
from sumo_vanet.scenario.demand import VehicleType

_ENTERING = {"departLane": "best", "departSpeed": "max"}


class Vehicles(NamedTuple):
    """In order of departure: the second, the name of the type, and the edge ids."""

    departures: Floats
    kinds: Sequence[str]
    routes: Sequence[str]


def write_routes(target: Path, types: Mapping[str, VehicleType], batches: Iterable[Vehicles]) -> None:
    numbers = count()
    with atomic_path(target) as unfinished, unfinished.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{DECLARATION}<routes>\n")
        for name, kind in types.items():
            file.write(element("vType", {**kind.attributes, "id": name, "vClass": kind.vehicle_class}))
        for batch in batches:
            for depart, name, route in zip(*batch, strict=True):
                attributes = {"id": next(numbers), "type": name, "depart": f"{depart:.2f}", **_ENTERING}
                file.write(element("vehicle", attributes, element("route", {"edges": route}).strip()))
        file.write("</routes>\n")
