"""Actions on signals, lanes and speed limits.

What a lane was like before is kept in its SUMO parameters, so that it can be given back.
"""

from dataclasses import dataclass
from typing import Any

from sumo_vanet.common.errors import InputError

#: SUMO's option without which `CloseLane` makes routes invalid.
DRIVE_INTO_CLOSURES = "ignore-route-errors"

_OWN_LIMIT, _OWN_CLASSES = "vanet.own_limit", "vanet.own_classes"


def _lanes(sumo: Any, edge: str, lane: int | None) -> list[str]:
    numbers = range(sumo.edge.getLaneNumber(edge)) if lane is None else [int(lane)]
    return [f"{edge}_{number}" for number in numbers]


@dataclass(frozen=True)
class SetSpeedLimit:
    """Limit an edge, or one `lane` of it, to `speed` m/s. None gives each lane its own limit back."""

    edge: str
    speed: float | None
    lane: int | None = None

    def apply(self, sumo: Any) -> None:
        for lane in _lanes(sumo, self.edge, self.lane):
            own = sumo.lane.getParameter(lane, _OWN_LIMIT) or repr(sumo.lane.getMaxSpeed(lane))
            sumo.lane.setParameter(lane, _OWN_LIMIT, "" if self.speed is None else own)
            sumo.lane.setMaxSpeed(lane, float(own if self.speed is None else self.speed))


@dataclass(frozen=True)
class CloseLane:
    """Keep all vehicles out of one `lane` of an edge, or out of all. Those on it drive on.

    No one is told: the others queue before it, unless they are rerouted. Those due to start on it are
    discarded. With routes of your own it needs SUMO's option `ignore-route-errors`.
    """

    edge: str
    lane: int | None = None

    def apply(self, sumo: Any) -> None:
        if sumo.simulation.getOption(DRIVE_INTO_CLOSURES) != "true":
            raise InputError(
                "SUMO would stop at the first vehicle whose route leads through a closed lane. "
                f"Set sumo.options.{DRIVE_INTO_CLOSURES}=true, or close it with an incident."
            )
        for lane in _lanes(sumo, self.edge, self.lane):
            if not sumo.lane.getParameter(lane, _OWN_CLASSES):
                sumo.lane.setParameter(lane, _OWN_CLASSES, " ".join(["not", *sumo.lane.getDisallowed(lane)]))
                sumo.lane.setDisallowed(lane, ["all"])


@dataclass(frozen=True)
class OpenLane:
    """Undo `CloseLane`."""

    edge: str
    lane: int | None = None

    def apply(self, sumo: Any) -> None:
        for lane in _lanes(sumo, self.edge, self.lane):
            if own := sumo.lane.getParameter(lane, _OWN_CLASSES):
                sumo.lane.setParameter(lane, _OWN_CLASSES, "")
                sumo.lane.setDisallowed(lane, own.split()[1:])


@dataclass(frozen=True)
class SetSignalPhase:
    """Switch a signal to a `phase` of its program, or keep the present one, for `duration` seconds."""

    signal: str
    phase: int | None = None
    duration: float | None = None

    def apply(self, sumo: Any) -> None:
        if self.phase is not None:
            sumo.trafficlight.setPhase(self.signal, int(self.phase))
        if self.duration is not None:
            sumo.trafficlight.setPhaseDuration(self.signal, float(self.duration))


@dataclass(frozen=True)
class SetSignalState:
    """Show a `state`, such as `GGrr`, with a letter for each link. It stays until an action changes it."""

    signal: str
    state: str

    def apply(self, sumo: Any) -> None:
        sumo.trafficlight.setRedYellowGreenState(self.signal, self.state)


@dataclass(frozen=True)
class SetSignalProgram:
    """Run one of a signal's programs. An imported map's own is `0`, and `off` switches the signal off."""

    signal: str
    program: str = "0"

    def apply(self, sumo: Any) -> None:
        sumo.trafficlight.setProgram(self.signal, self.program)
