"""Actions on RSUs. They change no traffic, so they take effect at once for every controller."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sumo_vanet.common.errors import InputError
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.simulation.actions.drawing import ABOVE_THE_ROADS
from sumo_vanet.simulation.actions.protocol import Color, Label

AWAKE_COLOR: Color = (20, 70, 200)
ASLEEP_COLOR: Color = (170, 170, 170)


class RsuChange:
    """RSUs live in our process, so the engine carries these out. SUMO only shows the result."""

    def apply(self, sumo: Any) -> None:
        raise InputError(f"{type(self).__name__} cannot be applied inside another action. Return it instead.")


@dataclass(frozen=True)
class AddRsu(RsuChange):
    """Put up an RSU. One without an id is given one."""

    rsu: Rsu


@dataclass(frozen=True)
class MoveRsu(RsuChange):
    """Move the RSU with the id `rsu` to `x`, `y` in network metres."""

    rsu: str
    x: float
    y: float


@dataclass(frozen=True)
class SwitchRsu(RsuChange):
    """Wake an RSU, or put it to sleep. Asleep it serves no one."""

    rsu: str
    awake: bool


@dataclass(frozen=True)
class RemoveRsu(RsuChange):
    """Take down the RSU with the id `rsu`."""

    rsu: str


@dataclass(frozen=True)
class DeployPlan(RsuChange):
    """Put `plan` in the place of all RSUs. One that keeps its id is moved, and stays awake or asleep."""

    plan: Plan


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
class ShowRsu(Label):
    """Show the RSU as a point of interest that carries its state as parameters, and outline its range."""

    rsu: Rsu
    awake: bool
    is_new: bool

    def apply(self, sumo: Any) -> None:
        rsu, ring = self.rsu, range_id(self.rsu.id)
        color, outline = (*(AWAKE_COLOR if self.awake else ASLEEP_COLOR), 255), range_outline(rsu)
        parameters = rsu_parameters(rsu) | {"vanet.state": "awake" if self.awake else "asleep"}
        if self.is_new:
            sumo.poi.add(rsu.id, float(rsu.x), float(rsu.y), color, "rsu", ABOVE_THE_ROADS)
            sumo.polygon.add(ring, outline, color, False, "rsu.range", ABOVE_THE_ROADS, outline_width(rsu))
        else:
            del parameters["vanet.load"]
            sumo.poi.setPosition(rsu.id, float(rsu.x), float(rsu.y))
            sumo.poi.setColor(rsu.id, color)
            sumo.polygon.setShape(ring, outline)
            sumo.polygon.setColor(ring, color)
        for key, value in parameters.items():
            sumo.poi.setParameter(rsu.id, key, value)


@dataclass(frozen=True)
class HideRsu(Label):
    rsu: str

    def apply(self, sumo: Any) -> None:
        sumo.poi.remove(self.rsu)
        sumo.polygon.remove(range_id(self.rsu))


@dataclass(frozen=True)
class LabelRsu(Label):
    rsu: str
    key: str
    value: str

    def apply(self, sumo: Any) -> None:
        sumo.poi.setParameter(self.rsu, self.key, self.value)
