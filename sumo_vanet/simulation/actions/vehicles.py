"""Actions on vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.simulation.actions.protocol import OnVehicle, unless_refused

# SUMO's reason for a removal that is no arrival, and its routing mode that takes speeds as they are now.
_VAPORIZED, _KNOWS_CLOSURES = 3, 0
_SECONDS_ON_AN_AVOIDED_EDGE = 1e6


@dataclass(frozen=True)
class SetVehicleParameter(OnVehicle):
    """Set a SUMO parameter. One whose `key` starts with `vanet.` only labels the vehicle."""

    vehicle: str
    key: str
    value: str

    @property
    def is_label(self) -> bool:
        return self.key.startswith("vanet.")

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setParameter(self.vehicle, self.key, self.value)


@dataclass(frozen=True)
class SetVehicleSpeed(OnVehicle):
    """Hold a vehicle at `speed` m/s where that is safe. None hands control back to its driver."""

    vehicle: str
    speed: float | None

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setSpeed(self.vehicle, -1 if self.speed is None else float(self.speed))


@dataclass(frozen=True)
class ChangeLane(OnVehicle):
    """Move to `lane`, from 0 at the kerb, as soon as that is safe, and keep to it for `duration` seconds."""

    vehicle: str
    lane: int
    duration: float = 10.0

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.changeLane(self.vehicle, int(self.lane), float(self.duration))


@dataclass(frozen=True)
class SetRoute(OnVehicle):
    """Replace a route from the vehicle's current edge on. If SUMO refuses it, the old one stays.

    Edges that the vehicle has passed in the meantime are left out.
    """

    vehicle: str
    edges: Sequence[str]

    def apply(self, sumo: Any) -> None:
        with unless_refused():
            edges, index = list(self.edges), sumo.vehicle.getRouteIndex(self.vehicle)
            here = sumo.vehicle.getRoute(self.vehicle)[max(index, 0)]
            sumo.vehicle.setRoute(self.vehicle, edges[edges.index(here) :] if here in edges else edges)


@dataclass(frozen=True)
class Reroute(OnVehicle):
    """Take the fastest open route, to the edge `to` if one is given, and around the edges to `avoid`.

    SUMO knows of jams only where its rerouting device is on. Otherwise it goes by the speed limits.
    """

    vehicle: str
    to: str | None = None
    avoid: Sequence[str] = ()

    def apply(self, sumo: Any) -> None:
        mode = sumo.vehicle.getRoutingMode(self.vehicle)
        sumo.vehicle.setRoutingMode(self.vehicle, _KNOWS_CLOSURES)
        avoided = [self.avoid] if isinstance(self.avoid, str) else self.avoid
        try:
            for edge in avoided:
                sumo.vehicle.setAdaptedTraveltime(self.vehicle, edge, _SECONDS_ON_AN_AVOIDED_EDGE)
            if self.to is not None:
                sumo.vehicle.changeTarget(self.vehicle, self.to)
            sumo.vehicle.rerouteTraveltime(self.vehicle)
        finally:
            sumo.vehicle.setRoutingMode(self.vehicle, mode)
            for edge in avoided:
                sumo.vehicle.setAdaptedTraveltime(self.vehicle, edge)


@dataclass(frozen=True)
class AddVehicle:
    """Send a vehicle of SUMO's `type` by the fastest route between two edges. It enters when it has room."""

    vehicle: str
    origin: str
    destination: str
    type: str = "DEFAULT_VEHTYPE"

    def apply(self, sumo: Any) -> None:
        edges = sumo.simulation.findRoute(self.origin, self.destination, self.type).edges
        if not edges:
            raise InputError(f"No route leads a '{self.type}' from '{self.origin}' to '{self.destination}'.")
        route = f"vanet.{self.vehicle}.{sumo.simulation.getTime():.3f}"
        sumo.route.add(route, list(edges))
        sumo.vehicle.add(self.vehicle, route, self.type, departLane="best", departSpeed="max")


@dataclass(frozen=True)
class RemoveVehicle(OnVehicle):
    """Take a vehicle off the road. It does not count as arrived."""

    vehicle: str

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.remove(self.vehicle, _VAPORIZED)
