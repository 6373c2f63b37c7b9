"""The latest traffic, for users' controllers to read through their context."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.controllers.segment_tally import SegmentTally
from sumo_vanet.radio.corridors import Stretches, corridor_stretches
from sumo_vanet.radio.formulas import p_corridor
from sumo_vanet.roads.segments import Segments
from sumo_vanet.simulation.frame import Frame


@dataclass
class _Sample:
    frame: Frame
    linked: Bools | None = None


class RecentTraffic:
    """A `LiveSurvey`. It only keeps frames, and works out what it is asked for, so it is cheap if unused."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._setup, settings = request.setup, request.scenario.survey
        self.period, self._range = settings.period, request.scenario.radio.range
        self._samples: deque[_Sample] = deque(maxlen=max(round(settings.window / settings.period), 1))
        self._tallied: SegmentTally | None = None

    def step(self, frame: Frame) -> None:
        self._samples.append(_Sample(frame))
        self._tallied = None

    @property
    def _tally(self) -> SegmentTally:
        if self._tallied is None:
            self._tallied = SegmentTally(self._setup.segmentation)
            for sample in self._samples:
                self._tallied.add(sample.frame)
        return self._tallied

    @property
    def density(self) -> Floats:
        return self._tally.density

    @property
    def speed(self) -> Floats:
        return self._tally.speed

    @property
    def flow(self) -> Floats:
        return self._tally.flow

    def segments(self) -> Segments:
        return self._tally.segments()

    @property
    def connectivity(self) -> Floats:
        return p_corridor(self.segments().density, self._range)

    @cached_property
    def _corridors(self) -> Stretches:
        return corridor_stretches(self._setup.segmentation.segments, self._range)

    @property
    def measured_connectivity(self) -> Floats:
        linked = np.where(self._corridors.exists, 0.0, np.nan)
        for sample in self._samples:
            if sample.linked is None:
                radios = sample.frame.only(sample.frame.equipped)
                sample.linked = self._corridors.linked(
                    radios.segment, radios.offset, radios.xy, self._setup.links
                )
            linked += sample.linked
        return linked / max(len(self._samples), 1)
