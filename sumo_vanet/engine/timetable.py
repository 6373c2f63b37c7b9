"""When SUMO stops to be read, and how far it may run ahead of the controllers.

Every time here follows from the controllers' periods and lateness alone, never from how fast anything ran.
That is why a seed gives the same run however busy the machine is.
"""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

from sumo_vanet.engine.controller import Slot
from sumo_vanet.simulation.actions import Action

#: SUMO counts time in milliseconds.
HALF_TICK = 0.0005


@dataclass
class Shift:
    """A controller's working hours: it runs at `first`, then every period up to `last`.

    Without a `slot`, it is the caller's own loop, which wants one frame.
    """

    slot: Slot | None
    first: float
    last: float
    due: float = field(init=False)

    def __post_init__(self) -> None:
        self.due = self.first if self.first <= self.last + HALF_TICK else math.inf

    def move_past(self, time: float) -> None:
        self.due = math.inf
        if self.slot and math.isfinite(period := self.slot.controller.period):
            following = self.first + (math.floor((time + HALF_TICK - self.first) / period) + 1) * period
            self.due = following if following <= self.last + HALF_TICK else math.inf


@dataclass(order=True)
class Landing:
    """SUMO waits at `time` for the `actions` of one call. They are None until the controller has answered."""

    time: float
    number: int
    actions: list[Action] | None = field(default=None, compare=False)
    is_late: bool = field(default=False, compare=False)


@dataclass
class Stop:
    """`calls` are the shifts that are due, each with its landing unless it only reads."""

    time: float
    calls: list[tuple[Shift, Landing | None]]
    is_counted: bool


class Timetable:
    """`frontier` is the time up to which SUMO has been asked to go. It stops at least once a second."""

    def __init__(self, begin: float, step_length: float) -> None:
        self._begin, self._step = begin, round(step_length, 3)
        self.frontier = begin
        self.shifts: list[Shift] = []
        self._landings: list[Landing] = []
        self._numbers = count()

    def on_a_step(self, time: float) -> float:
        """Return the first step that is not before `time`."""
        steps = math.ceil((time - self._begin - HALF_TICK) / self._step)
        return round(self._begin + max(steps, 0) * self._step, 3)

    def take_landed(self) -> list[Landing]:
        """Return the answered landings that are due at the frontier, in order."""
        landed = []
        while self.must_wait and self._landings[0].actions is not None:
            landed.append(heapq.heappop(self._landings))
        return landed

    @property
    def must_wait(self) -> bool:
        return bool(self._landings) and self._landings[0].time <= self.frontier + HALF_TICK

    def next_stop(self, end: float) -> Stop:
        counted = min(math.floor(self.frontier + HALF_TICK) + 1, end)
        landing = self._landings[0].time if self._landings else math.inf
        self.frontier = time = self.on_a_step(min(counted, landing, *(shift.due for shift in self.shifts)))
        calls = []
        for shift in self.shifts:
            if shift.due <= time + HALF_TICK:
                shift.move_past(time)
                calls.append((shift, self._landing(time, shift.slot.steps_late if shift.slot else 0)))
        return Stop(time, calls, time >= counted - HALF_TICK)

    def _landing(self, time: float, steps_late: int | None) -> Landing | None:
        if steps_late is None:
            return None
        landing = Landing(round(time + steps_late * self._step, 3), next(self._numbers), None, steps_late > 0)
        heapq.heappush(self._landings, landing)
        return landing
