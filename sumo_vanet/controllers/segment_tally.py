"""Density, speed and flow of every segment, summed over frames."""

from dataclasses import replace

import numpy as np

from sumo_vanet.common.arrays import Floats, ratio
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.roads.segments import Segments
from sumo_vanet.simulation.frame import Frame


def ground_speeds(frame: Frame, segmentation: Segmentation) -> Floats:
    """Return the speeds along the map, which are not SUMO's where an edge's length is not its shape's."""
    return frame.speed * np.where(frame.edge_share < 1, segmentation.locator.map_scale[frame.edge], 1)


class SegmentTally:
    def __init__(self, segmentation: Segmentation) -> None:
        self._segmentation, self.roads, self.frames = segmentation, segmentation.segments, 0
        self.present, self.equipped, self._speeds, self._ground_speeds = np.zeros((4, len(self.roads)))

    def add(self, frame: Frame) -> None:
        size = len(self.roads)
        self.frames += 1
        self.present += np.bincount(frame.segment, minlength=size)
        self.equipped += np.bincount(frame.segment[frame.equipped], minlength=size)
        self._speeds += np.bincount(frame.segment, frame.speed, size)
        self._ground_speeds += np.bincount(frame.segment, ground_speeds(frame, self._segmentation), size)

    @property
    def density(self) -> Floats:
        """Mean vehicles per km."""
        return self._per_km(self.present)

    @property
    def speed(self) -> Floats:
        """Distance driven over time spent in m/s, NaN where no vehicle was seen."""
        return ratio(self._speeds, self.present)

    @property
    def ground_speed(self) -> Floats:
        """The same along the segment's geometry."""
        return ratio(self._ground_speeds, self.present)

    @property
    def flow(self) -> Floats:
        """Vehicles that pass in an hour: density times ground speed."""
        return self._per_km(self._ground_speeds) * 3.6

    def _per_km(self, tally: Floats) -> Floats:
        return tally / max(self.frames, 1) / self.roads.lengths * 1000

    def segments(self) -> Segments:
        """Return what the radio models see: equipped vehicles, at the speed limit where none drove."""
        speed = np.where(self.present > 0, self.ground_speed, self.roads.speed)
        return replace(self.roads, density=self._per_km(self.equipped), speed=speed)
