"""Driving a simulation with controllers, while SUMO runs ahead as far as they allow."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from sumo_vanet.common.errors import InputError, SimulationError
from sumo_vanet.common.progress import Progress, log
from sumo_vanet.engine.context import RunContext, RunState
from sumo_vanet.engine.controller import Slot
from sumo_vanet.engine.phases import Phases
from sumo_vanet.engine.results import Results
from sumo_vanet.engine.rsus import Rsus
from sumo_vanet.engine.stopwatch import Stopwatch
from sumo_vanet.engine.timetable import HALF_TICK, Landing, Shift, Stop, Timetable
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.actions.protocol import is_label
from sumo_vanet.simulation.actions.rsus import RsuChange
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.messages import STUCK
from sumo_vanet.simulation.session import Moment, Simulation

# The stops that SUMO may be ahead. More ride out longer decisions, and each may hold a frame in memory.
_MOST_AHEAD = 300
# Seconds after the timeline for which the last vehicles are waited for. Some circle for ever.
_LONGEST_TAIL = 86_400.0
# SUMO's outputs that can hold labels, which must then land on their own step.
_MAY_SHOW_LABELS = ("fcd-output.params", "vehroute-output", "save-state.times", "save-state.period")


class Engine:
    """Controllers that are due together share a frame, and run in the order of their `slots`.

    `config` is what SUMO was started on. With `has_loop`, the caller takes frames and acts between them.
    """

    def __init__(
        self,
        setup: Setup,
        slots: Sequence[Slot],
        simulation: Simulation,
        config: SumoConfig,
        *,
        results: Results,
        watch: Stopwatch,
        progress: Progress,
        has_loop: bool = False,
    ) -> None:
        self._setup, self._slots, self._simulation = setup, slots, simulation
        self._timetable = Timetable(simulation.time, config.step_length)
        self._phases = Phases(setup.timeline, progress)
        self._stops: deque[Stop] = deque()
        self._held: Landing | None = None
        self._is_empty = False
        in_step = simulation.gui or any(name in config.options for name in _MAY_SHOW_LABELS)
        self._most_ahead = 1 if in_step else _MOST_AHEAD
        self._most_teleports = float(config.options.get("max-num-teleports", -1))
        self._needs_journeys: list[Shift] = []
        self.state = RunState(
            setup.seed,
            setup.links,
            Rsus(setup.links),
            results,
            watch,
            progress,
            config,
            simulation.journeys,
            built_in={slot.name: slot.controller for slot in slots if not slot.is_users},
            controllers=[slot.controller for slot in slots],
            shows_labels=in_step or has_loop or any(slot.is_users for slot in slots),
            apply=self.apply,
        )

    @property
    def time(self) -> float:
        return self._simulation.time

    def context(self, slot: Slot | None = None) -> RunContext:
        """Return what a controller is given or, without a `slot`, the caller's own loop."""

        def require_present() -> None:
            if slot and slot.steps_late != 0 and self._stops:
                raise InputError(
                    f"Controller '{slot.name}' lets SUMO run ahead, so `context.sumo` would be ahead too. "
                    "Use it in `start` only, or leave out `reads_only` and `steps_late`."
                )

        setup, sumo = self._setup, self._simulation.api(require_present)
        roads = setup.segmentation.network, setup.segmentation.segments
        context = RunContext(setup.scenario, setup.timeline, *roads, sumo)
        return context.within(self.state, is_users=not slot or slot.is_users)

    def start(self) -> None:
        timeline = self._setup.timeline
        if abs(self.time - timeline.begin) > 2 * HALF_TICK:
            raise InputError(
                f"SUMO begins at {self.time:g} s, not at {timeline.begin:g} s. Set `begin` to that."
            )
        for slot in self._slots:
            if hasattr(slot.controller, "start"):
                slot.controller.start(self.context(slot))
            begin, end = getattr(slot.controller, "active_span", (timeline.begin, timeline.end))
            self._timetable.shifts.append(Shift(slot, begin + slot.controller.period, min(end, timeline.end)))
            if getattr(slot.controller, "needs_journeys", False):
                self._needs_journeys.append(self._timetable.shifts[-1])

    def frame_at(self, time: float) -> Frame:
        """Run up to `time`, and keep SUMO there until the engine is run again."""
        shift = Shift(None, time, time)
        self._timetable.shifts.append(shift)
        self._release()
        while not self._held:
            frame = self._take_a_stop(max(time, self._setup.timeline.end))
        self._timetable.shifts.pop()
        assert frame is not None
        return frame

    def run_until(self, end: float) -> None:
        self._release()
        while self._stops or self._may_go_on(end):
            self._take_a_stop(end)

    def run_to_the_end(self) -> None:
        """Where the scenario has no end of its own, go on for as long as plain SUMO would."""
        end = self._setup.timeline.end + _LONGEST_TAIL * self._setup.runs_until_empty
        self.run_until(end)
        if self._setup.runs_until_empty and not self._is_empty:
            log.warning(
                "Vehicles were still driving a day after the last had set out, so the run ends there."
            )
        self.state.is_complete = True

    def apply(self, actions: Iterable[Action]) -> None:
        """Act now, while SUMO stands still: before the first step, or between the frames of `frame_at`."""
        self._simulation.apply(self._for_sumo(actions), wait=True)

    def _release(self) -> None:
        if self._held:
            self._held.actions, self._held = [], None

    def _may_go_on(self, end: float) -> bool:
        return not self._is_empty and self._timetable.frontier < end - HALF_TICK

    def _send_ahead(self, end: float) -> None:
        timetable, last = self._timetable, self._setup.timeline.end
        while True:
            for landing in timetable.take_landed():
                self._simulation.apply(landing.actions or (), are_late=landing.is_late)
            if timetable.must_wait or len(self._stops) >= self._most_ahead or not self._may_go_on(end):
                return
            is_tail = timetable.frontier >= last - HALF_TICK
            self._stops.append(stop := timetable.next_stop(end if is_tail else min(end, last)))
            self._simulation.request(
                stop.time,
                frame=bool(stop.calls),
                routes=any(shift is each for shift, _ in stop.calls for each in self._needs_journeys),
                is_last=stop.time >= min(end, last) - HALF_TICK and not is_tail,
                while_expected=is_tail,
            )

    def _take_a_stop(self, end: float) -> Frame | None:
        self._send_ahead(end)
        stop, before = self._stops[0], self.time
        self._phases.enter(stop.time)
        moment = self._simulation.receive()
        if moment.frame is not None:
            self.state.frame = moment.frame
        if stop.is_counted and not self._is_empty:
            self._count(moment, has_moved=self.time > before)
        for shift, landing in stop.calls:
            assert moment.frame is not None
            if shift.slot is None:
                self._held = landing
            else:
                self._call(shift.slot, moment.frame, landing)
                if landing and not landing.is_late:
                    # SUMO has not gone on, so the controller may have changed its period.
                    shift.move_past(stop.time)
                self._send_ahead(end)
        self._stops.popleft()
        return moment.frame

    def _count(self, moment: Moment, *, has_moved: bool) -> None:
        totals = self.state.totals
        if totals and not has_moved:
            totals.pop()
        totals.append({"time": self.time, **moment.totals})
        self._phases.advance(self.time, f"{moment.totals['running']:,.0f} vehicles")
        self._is_empty = bool(moment.ended)
        if moment.ended == STUCK:
            log.warning(
                "Gridlock: the last %d vehicles had stood for half an hour at %g s, so the run ends there.",
                *(moment.totals["running"], self.time),
            )
        if 0 <= self._most_teleports < moment.totals["teleported"]:
            raise SimulationError(f"SUMO stopped at {self.time:g} s, as its option max-num-teleports asks.")

    def _call(self, slot: Slot, frame: Frame, landing: Landing | None) -> None:
        actions = self._for_sumo(slot.controller.step(frame) or ())
        at_once = actions if landing and not landing.is_late else list(filter(is_label, actions))
        later = [] if at_once is actions else [action for action in actions if not is_label(action)]
        if landing:
            landing.actions = later
        elif later:
            raise InputError(
                f"Controller '{slot.name}' is `reads_only`, but returned a {type(later[0]).__name__}. "
                "To change the traffic, give it `steps_late` instead."
            )
        self._simulation.apply(at_once, are_late=self._timetable.frontier > self.time + HALF_TICK)

    def _for_sumo(self, actions: Iterable[Any]) -> list[Action]:
        """Carry out the changes to RSUs, and drop the labels that no one could see."""
        kept: list[Action] = []
        if hasattr(actions, "apply"):
            raise InputError(f"Actions come in a list: write [{type(actions).__name__}(...)].")
        for action in actions:
            if isinstance(action, RsuChange):
                kept += self.state.rsus.change(action, self.time)
            elif hasattr(action, "apply"):
                kept.append(action)
            else:
                raise InputError(f"{action!r} is no action, for it has no method `apply`.")
        return kept if self.state.shows_labels else [action for action in kept if not is_label(action)]

    def summaries(self) -> dict[str, Any]:
        """Return what the controllers report, each under its path. Those that share one are merged."""
        whole: dict[str, Any] = {}
        for slot in self._slots if self.state.totals else ():
            if not (slot.path and hasattr(slot.controller, "summary")):
                continue
            if (own := slot.controller.summary()) is None and not slot.is_users:
                continue
            section = whole
            for key in slot.path[:-1]:
                section = section.setdefault(key, {})
            earlier = section.get(slot.path[-1])
            section[slot.path[-1]] = earlier | own if earlier else own
        return whole
