"""Telling the caller which phase a run is in."""

import math

from sumo_vanet.common.progress import Progress
from sumo_vanet.engine.timetable import HALF_TICK
from sumo_vanet.scenario.timeline import Timeline


class Phases:
    def __init__(self, timeline: Timeline, progress: Progress) -> None:
        self._progress, self._begin, self._end = progress, timeline.begin, -math.inf
        self._left = [
            (timeline.begin, timeline.survey_begin, "Warming up"),
            (timeline.survey_begin, timeline.survey_end, "Surveying"),
            (timeline.survey_end, timeline.end, "Measuring the service"),
            (timeline.end, math.inf, "Letting the last vehicles arrive"),
        ]
        self._left = [phase for phase in self._left if phase[0] < phase[1]]
        self._step_before = timeline.begin

    def enter(self, time: float) -> None:
        """Announce the phase of the step that ends at `time`, if it is a new one."""
        while self._step_before >= self._end - HALF_TICK:
            self._begin, self._end, name = self._left.pop(0)
            self._progress.stage(name, self._end - self._begin if math.isfinite(self._end) else None)
        self._step_before = time

    def advance(self, time: float, note: str) -> None:
        self._progress.advance(time - self._begin, note)
