"""Keeping evenly spaced frames of a survey, in bounded memory."""

import numpy as np

from sumo_vanet.outputs.dictionary import TIME, count, real, text
from sumo_vanet.roads.sightings import Sightings
from sumo_vanet.simulation.frame import Frame

COLUMNS = {
    **TIME,
    "frame": count("The number of the sample"),
    "segment": text("The id in segments.csv"),
    "x": real("m", "Of an equipped vehicle"),
    "y": real("m", "Of an equipped vehicle"),
    "heading": real("degrees", "Clockwise from north"),
}

_MOST_FRAMES, _MOST_SIGHTINGS, _FEWEST_FRAMES = 240, 150_000, 20


class FrameSampler:
    """Whenever it is full, it drops every second frame and halves its rate."""

    def __init__(self) -> None:
        self._kept: list[Frame] = []
        self._stride, self._offered = 1, 0

    def add(self, radios: Frame) -> None:
        self._kept += [radios] * (self._offered % self._stride == 0)
        self._offered += 1
        frames = len(self._kept)
        if frames > _MOST_FRAMES or (frames > _FEWEST_FRAMES and sum(map(len, self._kept)) > _MOST_SIGHTINGS):
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    @property
    def times(self) -> list[float]:
        return [frame.time for frame in self._kept]

    def sightings(self) -> Sightings:
        kept = self._kept
        frame = np.repeat(np.arange(len(kept)), [len(each) for each in kept])
        columns = (
            np.concatenate([getattr(each, name) for each in kept]) for name in ("segment", "xy", "heading")
        )
        return Sightings(len(kept), frame, *columns)
