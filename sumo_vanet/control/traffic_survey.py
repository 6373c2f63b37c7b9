"""Density, speed and connectivity of every segment, tallied from frames."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sumo_vanet.common.arrays import Floats, ratio
from sumo_vanet.radio.corridors import corridor_stretches, own_stretches
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.crossings import count_crossings
from sumo_vanet.roads.segments import Segments
from sumo_vanet.simulation.frame import Frame, match_keys

# A vehicle that moves further than its speed allows, by this margin in m/s, was teleported.
_SPEED_MARGIN = 15.0


class TrafficSurvey:
    """Averages over the frames that it sees. `roads` carries the speed limits and no traffic.

    Without `links`, connectivity is not measured.
    """

    def __init__(
        self, roads: Segments, radio_range: float, period: float, links: LinkModel | None = DISC
    ) -> None:
        self.period, self._links = period, links
        self.roads, self.radio_range = roads, radio_range
        self.frames = 0
        self._stretches = [make(roads, radio_range) for make in (own_stretches, corridor_stretches) if links]
        self._present, self._equipped, self._speeds = np.zeros((3, len(roads)))
        self._linked = np.full((2, len(roads)), np.nan)
        for linked, stretches in zip(self._linked, self._stretches, strict=False):
            linked[stretches.exists] = 0
        self._moves: Counter[tuple[int, int]] = Counter()
        self._previous: Frame | None = None
        self._seconds_followed = 0.0

    def step(self, frame: Frame) -> None:
        size, radios = len(self.roads), frame.only(frame.equipped)
        self.frames += 1
        self._present += np.bincount(frame.segment, minlength=size)
        self._equipped += np.bincount(radios.segment, minlength=size)
        self._speeds += np.bincount(frame.segment, frame.speed, minlength=size)
        for linked, stretches in zip(self._linked, self._stretches, strict=False):
            linked += stretches.linked(radios.segment, radios.offset, radios.xy, self._links or DISC)
        if self._previous is not None:
            self._note_moves(self._previous, frame)
        self._previous = frame

    def _note_moves(self, earlier: Frame, frame: Frame) -> None:
        elapsed = frame.time - earlier.time
        self._seconds_followed += elapsed
        place = match_keys(frame.keys, earlier.keys)
        now, before = np.flatnonzero(place >= 0), place[place >= 0]
        reach = (np.maximum(frame.speed[now], earlier.speed[before]) + _SPEED_MARGIN) * elapsed
        drove = np.hypot(*(frame.xy[now] - earlier.xy[before]).T) <= reach
        moved = drove & (frame.segment[now] != earlier.segment[before])
        self._moves.update(
            zip(earlier.segment[before[moved]].tolist(), frame.segment[now[moved]].tolist(), strict=True)
        )

    @property
    def density(self) -> Floats:
        """Mean vehicles per km."""
        return self._per_km(self._present)

    @property
    def speed(self) -> Floats:
        """Distance driven over time spent in m/s, NaN where no vehicle was seen."""
        return ratio(self._speeds, self._present)

    @property
    def flow(self) -> Floats:
        """Vehicles per hour: density times speed."""
        return self._per_km(self._speeds) * 3.6

    @property
    def measured_connected(self) -> Floats:
        return self._linked[0] / max(self.frames, 1)

    @property
    def measured_corridor(self) -> Floats:
        return self._linked[1] / max(self.frames, 1)

    def _per_km(self, tally: Floats) -> Floats:
        return tally / max(self.frames, 1) / self.roads.lengths * 1000

    def segments(self) -> Segments:
        """Return what the radio models see: equipped vehicles, at the speed limit where none drove."""
        speed = np.where(self._present > 0, self.speed, self.roads.speed)
        return replace(self.roads, density=self._per_km(self._equipped), speed=speed)

    def crossings_per_hour(self) -> dict[str, float]:
        """Return the vehicles that cross each node in an hour."""
        hours = max(self._seconds_followed, 1e-9) / 3600
        return dict(
            zip(self.roads.node_ids, (count_crossings(self.roads, self._moves) / hours).tolist(), strict=True)
        )
