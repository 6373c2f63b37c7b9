"""Controllers that stream datasets. Each remembers no more than one frame or one interval."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Ints
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.radio.models import LinkModel
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.roads.segments import Segments
from sumo_vanet.simulation.frame import Frame, match_keys, vehicle_key

#: Takes a number of rows and their columns.
Sink = Callable[[int, Mapping[str, Any]], None]


class TrajectoryRecorder:
    def __init__(self, segmentation: Segmentation, period: float, sink: Sink) -> None:
        self.period, self._sink = period, sink
        self._edges, self._segments = (
            np.array(ids, dtype=object) for ids in (segmentation.network.edge_ids, segmentation.segments.ids)
        )

    def step(self, frame: Frame) -> None:
        named = {"vehicle": frame.ids, "type": frame.types, "x": frame.xy[:, 0], "y": frame.xy[:, 1]}
        places = {"edge": self._edges[frame.edge], "segment": self._segments[frame.segment]}
        self._sink(len(frame), vars(frame) | named | places)


class SegmentSeries:
    """Averages the frames of each `interval`."""

    def __init__(self, segments: Segments, period: float, interval: float, begin: float, sink: Sink) -> None:
        self.period, self._interval, self._sink = period, interval, sink
        self._ids, self._km = np.array(segments.ids, dtype=object), segments.lengths / 1000
        self._begin = self._end = begin
        self._frames, (self._present, self._speeds) = 0, np.zeros((2, len(segments)))

    def step(self, frame: Frame) -> None:
        self._frames, self._end = self._frames + 1, frame.time
        self._present += np.bincount(frame.segment, minlength=len(self._ids))
        self._speeds += np.bincount(frame.segment, frame.speed, len(self._ids))
        if frame.time >= self._begin + self._interval - 1e-6:
            self.finish()

    def finish(self) -> None:
        used = np.flatnonzero(self._present)
        density, speed = (
            self._present[used] / (self._frames * self._km[used]),
            self._speeds[used] / self._present[used],
        )
        values = {"density": density, "speed": speed, "flow": density * speed * 3.6}
        self._sink(len(used), {"begin": self._begin, "end": self._end, "segment": self._ids[used], **values})
        self._begin, self._frames = self._end, 0
        self._present[:] = self._speeds[:] = 0


class ContactLog:
    """Writes each link when it ends."""

    def __init__(self, kind: str, sink: Sink) -> None:
        self._kind, self._sink = kind, sink
        self._keys: Ints = np.zeros(0, np.int64)
        self._ends: NDArray[Any] = np.zeros((0, 2), dtype=object)
        self._starts, self._first, self._last = np.zeros(0), np.inf, np.inf

    def see(self, time: float, keys: Ints, ends: NDArray[Any]) -> None:
        """`keys` tell the links apart, and `ends` holds the two ids of each."""
        earlier = match_keys(keys, self._keys)
        ended = np.ones(len(self._keys), dtype=bool)
        ended[earlier[earlier >= 0]] = False
        self._write(np.flatnonzero(ended), self._starts[ended] == self._first)
        self._keys, self._ends, self._starts = keys, ends, np.append(self._starts, time)[earlier]
        self._first, self._last = min(self._first, time), time

    def finish(self) -> None:
        self._write(np.arange(len(self._keys)), True)

    def _write(self, which: Ints, censored: Any) -> None:
        times = {"start": self._starts[which], "end": self._last, "censored": censored}
        ids = {"vehicle": self._ends[which, 0], "partner": self._ends[which, 1]}
        self._sink(len(which), {"kind": self._kind, **ids, **times})


class RsuContacts:
    """Who hears which RSU, whether or not it has room or is awake."""

    def __init__(self, plan: Plan, links: LinkModel, period: float, log: ContactLog) -> None:
        self.period, self._log = period, log
        self._xy, self._ranges, self._links = plan.xy, plan.ranges, links
        self._ids = np.array([rsu.id for rsu in plan], dtype=object)
        self._keys = np.array([vehicle_key(rsu.id, -1) for rsu in plan], np.int64)

    def step(self, frame: Frame) -> None:
        radios = frame.only(frame.equipped)
        rsu, vehicle = points_in_range(self._xy, self._ranges, radios.xy, self._links)
        ends = np.column_stack([radios.ids[vehicle], self._ids[rsu]])
        self._log.see(frame.time, radios.keys[vehicle] ^ self._keys[rsu], ends)
