"""Where the equipped vehicles were in sampled frames: the platoons and gaps that mean densities hide."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.roads.segments import Segments

# A sighting stands for at most so many times more or fewer vehicles than were seen.
_MOST_REWEIGHTING = 3.0


@dataclass(frozen=True)
class Sightings:
    """One row for each vehicle in each of so many `frames`, which are numbered in order of time.

    `heading` is in degrees clockwise from north, and `segment` indexes the survey's segments.
    """

    frames: int
    frame: Ints
    segment: Ints
    xy: Floats
    heading: Floats

    @classmethod
    def drawn(cls, segments: Segments, frames: int, seed: int = 0) -> Self:
        """Scatter vehicles at the segments' densities, each on its own, as the papers' formulas assume."""
        random, size = np.random.default_rng(seed), len(segments)
        counts = random.poisson(segments.vehicles, (frames, size)).ravel()
        frame, segment = np.divmod(np.repeat(np.arange(len(counts)), counts), size)
        along = random.uniform(0.001, 0.999, len(segment))
        xy, ahead = (segments.points_at(segment, along + step) for step in (0, 0.001))
        return cls(frames, frame, segment, xy, np.degrees(np.arctan2(*(ahead - xy).T)))

    def __len__(self) -> int:
        return len(self.frame)

    def each_frame(self) -> Iterator[slice]:
        bounds = np.searchsorted(self.frame, np.arange(self.frames + 1)).tolist()
        return (slice(*pair) for pair in pairwise(bounds))

    def only(self, frames: Ints) -> Self:
        """Return just these frames, which must be in order."""
        kept = np.isin(self.frame, frames)
        renumbered = np.searchsorted(frames, self.frame[kept])
        return type(self)(len(frames), renumbered, self.segment[kept], self.xy[kept], self.heading[kept])

    def thinned(self, sightings: int, least: int = 1, most: int | None = None) -> Self:
        """Return evenly spaced frames with about so many sightings, but no fewer frames than the `least`."""
        count = min(max(round(self.frames * sightings / max(len(self), 1)), least), most or self.frames)
        if count >= self.frames:
            return self
        return self.only(((np.arange(count) + 0.5) * self.frames / count).astype(np.int64))

    def densities(self, segments: Segments) -> Segments:
        """Return the segments with the means of these frames."""
        present = np.bincount(self.segment, minlength=len(segments)) / max(self.frames, 1)
        return segments.with_density(present / np.maximum(segments.lengths, 1e-9) * 1000)

    def weights(self, segments: Segments) -> Floats:
        """Return the mean vehicles that each sighting stands for, so that they add up to the segments'."""
        seen = np.bincount(self.segment, minlength=len(segments))[self.segment] / self.frames
        ratios = segments.vehicles[self.segment] / seen
        usual = segments.vehicles.sum() * self.frames / max(len(self), 1)
        ratios = np.clip(ratios, usual / _MOST_REWEIGHTING, usual * _MOST_REWEIGHTING) * (ratios > 0)
        return ratios * segments.vehicles.sum() / max(ratios.sum(), 1e-12)
