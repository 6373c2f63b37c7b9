"""Actions that change what the window shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from sumo_vanet.simulation.actions.protocol import Color, OnVehicle

CONNECTIVITY_PARAMETER, BUSY_PARAMETER = "vanet.connectivity", "vanet.busy"
ABOVE_THE_ROADS = 200

_VIEW = "View #0"


@dataclass(frozen=True)
class ColorVehicle(OnVehicle):
    """Colour a vehicle in the window, in red, green and blue from 0 to 255."""

    vehicle: str
    color: Color
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.vehicle.setColor(self.vehicle, (*self.color, 255))


@dataclass(frozen=True)
class ColorRoads:
    """Colour edges by values between 0 and 1, which become their `parameter`."""

    values: Mapping[str, float]
    parameter: str = CONNECTIVITY_PARAMETER
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        for edge, value in self.values.items():
            sumo.edge.setParameter(edge, self.parameter, f"{value:.2f}")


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
                self.id, self.points, (*self.color, 255), False, "link", ABOVE_THE_ROADS, self.width
            )
        else:
            sumo.polygon.setShape(self.id, self.points)


@dataclass(frozen=True)
class EraseLine:
    """Remove a line that `DrawLine` drew."""

    id: str
    gui_only: ClassVar[bool] = True

    def apply(self, sumo: Any) -> None:
        sumo.polygon.remove(self.id)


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
