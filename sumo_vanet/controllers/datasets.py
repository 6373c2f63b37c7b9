"""Controllers that stream datasets. Each remembers no more than one frame or one interval."""

import numpy as np

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.controllers.segment_tally import SegmentTally
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.dictionary import EQUIPPED, TIME, TRAFFIC, XY, real, text
from sumo_vanet.simulation.frame import Frame

_TRAJECTORIES = {
    **TIME,
    "vehicle": text("SUMO's id"),
    "type": text("SUMO's vehicle type"),
    **XY,
    "speed": real("m/s", "Speed"),
    "heading": real("degrees", "Clockwise from north"),
    "edge": text("SUMO's edge; inside a junction, the one before"),
    "segment": text("The id in segments.csv"),
    **EQUIPPED,
}
_SEGMENT_SERIES = {
    "begin": real("s", "The interval's start"),
    "end": real("s", "Its last sample"),
    "segment": text("The id in segments.csv; one without a vehicle has no row"),
    **TRAFFIC,
}


def as_in_sumos_outputs(time: float, context: RunContext) -> float:
    """TraCI names a step by its end, and SUMO's own files by its start. Datasets are joined with those."""
    return round(time - context.run.config.step_length, 3)


class Trajectories:
    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        scenario, timeline, segmentation = (
            request.scenario,
            request.setup.timeline,
            request.setup.segmentation,
        )
        self.period = scenario.datasets.period or scenario.survey.period
        self.active_span = timeline.survey_begin, timeline.end
        self._edges, self._segments = (
            np.array(ids, dtype=object) for ids in (segmentation.network.edge_ids, segmentation.segments.ids)
        )

    def start(self, context: RunContext) -> None:
        self._context, self._table = context, context.table("trajectories", _TRAJECTORIES)

    def step(self, frame: Frame) -> None:
        named = {"vehicle": frame.ids, "type": frame.types, "x": frame.xy[:, 0], "y": frame.xy[:, 1]}
        places = {"edge": self._edges[frame.edge], "segment": self._segments[frame.segment]}
        time = {"time": as_in_sumos_outputs(frame.time, self._context)}
        self._table.extend(len(frame), vars(frame) | named | places | time)


class SegmentSeries:
    """Averages the frames of each `datasets.interval`."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        timeline, self._segmentation = request.setup.timeline, request.setup.segmentation
        self.period, self._interval = request.scenario.survey.period, request.scenario.datasets.interval
        self.active_span = timeline.survey_begin, timeline.end
        self._ids = np.array(self._segmentation.segments.ids, dtype=object)
        self._begin = self._end = timeline.survey_begin
        self._tally = SegmentTally(self._segmentation)

    def start(self, context: RunContext) -> None:
        self._table = context.table("segment_series", _SEGMENT_SERIES)
        context.at_end(self._write)

    def step(self, frame: Frame) -> None:
        self._tally.add(frame)
        self._end = frame.time
        if frame.time >= self._begin + self._interval - 1e-6:
            self._write()

    def _write(self) -> None:
        used = np.flatnonzero(self._tally.present)
        values = {name: getattr(self._tally, name)[used] for name in TRAFFIC}
        self._table.extend(
            len(used), {"begin": self._begin, "end": self._end, "segment": self._ids[used], **values}
        )
        self._begin, self._tally = self._end, SegmentTally(self._segmentation)
