"""What a controller can do to the running simulation. Anything with an `apply` method is an action."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from sumo_vanet.placement.plan import Rsu

__all__ = ["ColorVehicle", "DrawLine", "EraseLine", "SetRoute", "SetVehicleParameter", "SetVehicleSpeed"]

Color = tuple[int, int, int]

RSU_PARAMETER = "vanet.rsu"
CONNECTIVITY_PARAMETER = "vanet.connectivity"
AWAKE_COLOR: Color = (20, 70, 200)
ASLEEP_COLOR: Color = (170, 170, 170)

_VIEW = "View #0"
_ABOVE_THE_ROADS = 200


class Action(Protocol):
    """An action whose class sets `gui_only = True` is skipped in headless runs."""

    def apply(self, sumo: Any) -> None:
        """Act through TraCI's domains, such as `sumo.vehicle`. Both back ends offer the same."""


@dataclass(frozen=True)
class SetVehicleParameter:
    vehicle: str
    key: str
    value: str

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setParameter(self.vehicle, self.key, self.value)


@dataclass(frozen=True)
class SetVehicleSpeed:
    """Hold a vehicle at `speed` m/s where that is safe. None hands control back to its driver."""

    vehicle: str
    speed: float | None

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setSpeed(self.vehicle, -1 if self.speed is None else self.speed)


@dataclass(frozen=True)
class SetRoute:
    """Replace a route from the vehicle's current edge on. If SUMO refuses it, the old one stays."""

    vehicle: str
    edges: Sequence[str]

    def apply(self, sumo: Any) -> None:
        try:
            sumo.vehicle.setRoute(self.vehicle, list(self.edges))
        except Exception as error:
            # Each back end has a class of its own by this name.
            if type(error).__name__ != "TraCIException":
                raise


@dataclass(frozen=True)
class ColorVehicle:
    vehicle: str
    color: Color
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setColor(self.vehicle, (*self.color, 255))


@dataclass(frozen=True)
class ColorRoads:
    """Colour edges by a connectivity between 0 and 1."""

    connectivity: Mapping[str, float]
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        for edge, value in self.connectivity.items():
            sumo.edge.setParameter(edge, CONNECTIVITY_PARAMETER, f"{value:.2f}")


@dataclass(frozen=True)
class DrawLine:
    """Draw a line `width` metres wide or, unless it `is_new`, move it."""

    id: str
    points: Sequence[tuple[float, ...]]
    color: Color
    width: float
    is_new: bool = True
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        if self.is_new:
            sumo.polygon.add(
                self.id, self.points, (*self.color, 255), False, "link", _ABOVE_THE_ROADS, self.width
            )
        else:
            sumo.polygon.setShape(self.id, self.points)


@dataclass(frozen=True)
class EraseLine:
    id: str
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.polygon.remove(self.id)


def range_id(rsu_id: str) -> str:
    return f"{rsu_id}.range"


def range_outline(rsu: Rsu) -> list[tuple[float, float]]:
    """Return the range as a ring. A filled disc would hide the roads beneath it."""
    around = rsu.type.range * np.exp(1j * np.linspace(0, 2 * np.pi, 73))
    return list(zip((rsu.x + around.real).tolist(), (rsu.y + around.imag).tolist(), strict=True))


def outline_width(rsu: Rsu) -> float:
    return rsu.type.range / 100


def rsu_parameters(rsu: Rsu) -> dict[str, str]:
    return {
        "vanet.type": rsu.type.name,
        "vanet.range": f"{rsu.type.range:g}",
        "vanet.state": "awake",
        "vanet.load": "0",
    }


@dataclass(frozen=True)
class DeployRsu:
    """Add the RSU as a point of interest that carries its state as parameters, and outline its range."""

    rsu: Rsu

    def apply(self, sumo: Any) -> None:
        rsu, color = self.rsu, (*AWAKE_COLOR, 255)
        sumo.poi.add(rsu.id, rsu.x, rsu.y, color, "rsu", _ABOVE_THE_ROADS)
        for key, value in rsu_parameters(rsu).items():
            sumo.poi.setParameter(rsu.id, key, value)
        sumo.polygon.add(
            range_id(rsu.id),
            range_outline(rsu),
            color,
            False,
            "rsu.range",
            _ABOVE_THE_ROADS,
            outline_width(rsu),
        )


@dataclass(frozen=True)
class SetRsuLoad:
    rsu: str
    vehicles: int

    def apply(self, sumo: Any) -> None:
        sumo.poi.setParameter(self.rsu, "vanet.load", str(self.vehicles))


@dataclass(frozen=True)
class SetRsuOperation:
    rsu: str
    operation: str

    def apply(self, sumo: Any) -> None:
        sumo.poi.setParameter(self.rsu, "vanet.operation", self.operation)


@dataclass(frozen=True)
class SetRsuAwake:
    rsu: str
    awake: bool

    def apply(self, sumo: Any) -> None:
        color = (*(AWAKE_COLOR if self.awake else ASLEEP_COLOR), 255)
        sumo.poi.setParameter(self.rsu, "vanet.state", "awake" if self.awake else "asleep")
        sumo.poi.setColor(self.rsu, color)
        sumo.polygon.setColor(range_id(self.rsu), color)


@dataclass(frozen=True)
class ShowArea:
    """Fit the window to west, south, east and north, in network metres."""

    bounds: tuple[float, float, float, float]
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.gui.setBoundary(_VIEW, *self.bounds)


@dataclass(frozen=True)
class Screenshot:
    """Save the window's picture during the next step."""

    path: Path
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.gui.screenshot(_VIEW, str(self.path))
