"""The controller protocol, and the loop that drives a simulation with controllers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from sumo_vanet.common.cycle_collector import rare_collections
from sumo_vanet.common.errors import require_positive
from sumo_vanet.common.progress import Progress
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.session import Simulation

# SUMO counts time in milliseconds.
_HALF_TICK = 0.0005


class Controller(Protocol):
    """Sees a frame every `period` simulated seconds, and answers with actions.

    Two more methods are optional. `start(context)` is called once before the first step, with a
    `RunContext`. What `summary()` returns goes into the run's summary.
    """

    period: float

    def step(self, frame: Frame) -> Iterable[Action] | None: ...


@dataclass
class Shift:
    """A controller's working hours: it runs at `first`, then every period up to `last`."""

    controller: Controller
    first: float
    last: float
    calls: int = 0

    def __post_init__(self) -> None:
        require_positive(f"The period of {type(self.controller).__name__}", self.controller.period)

    @classmethod
    def during(cls, controller: Controller, begin: float, end: float) -> "Shift":
        """Run at the end of each whole period from `begin` to `end`."""
        return cls(controller, begin + controller.period, end)

    @property
    def due(self) -> float:
        time = self.first + self.calls * self.controller.period
        return time if time <= self.last + _HALF_TICK else math.inf


class Driver:
    """Steps a simulation and calls each controller when it is due.

    Controllers due together share a frame. `last_shifts` run after `shifts`, and so see what those did.
    """

    def __init__(self, simulation: Simulation, shifts: Sequence[Shift], progress: Progress) -> None:
        self._simulation, self._progress = simulation, progress
        self.shifts = list(shifts)
        self.last_shifts: list[Shift] = []
        self.counters: list[dict[str, float]] = []

    @rare_collections()
    def run_until(self, end: float, stage: str, *, while_vehicles_remain: bool = False) -> None:
        simulation, begin = self._simulation, self._simulation.time
        self._progress.stage(stage, None if while_vehicles_remain else end - begin)
        while simulation.time < end - _HALF_TICK and (
            not while_vehicles_remain or simulation.expects_vehicles()
        ):
            next_second = math.floor(simulation.time + _HALF_TICK) + 1
            simulation.advance(
                min(end, next_second, *(shift.due for shift in self.shifts + self.last_shifts))
            )
            if simulation.time >= min(next_second, end) - _HALF_TICK:
                self.counters.append({"time": simulation.time, **simulation.counters()})
                self._progress.advance(
                    simulation.time - begin, f"{self.counters[-1]['running']:,.0f} vehicles"
                )
            self._call_controllers()

    def _call_controllers(self) -> None:
        now = self._simulation.time + _HALF_TICK
        due = [shift for shift in self.shifts + self.last_shifts if shift.due <= now]
        if not due:
            return
        frame = self._simulation.frame()
        for shift in due:
            self._simulation.apply(list(shift.controller.step(frame) or ()))
            shift.calls = math.floor((now - shift.first) / shift.controller.period) + 1
