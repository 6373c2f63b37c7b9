"""WINNER+ B1: streets in a city, in sight or round one corner."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.radio.propagation.path_loss import FREQUENCY, PathLoss, Paths

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

#: Heights count from this many metres above the road, the level of the traffic.
GROUND = 1.0
_NEAREST = 3.0
# Half a street's width: the corner formula does not hold for a shorter leg.
_SHORTEST_LEG = 10.0


@dataclass(frozen=True)
class WinnerB1(PathLoss):
    """A path that `buildings` block goes along the street of one end, and then at a right angle."""

    frequency: float = FREQUENCY
    buildings: "Buildings | None" = None

    def in_sight(self, distance: Floats, height: Floats | float, other_height: Floats | float) -> Floats:
        metres, heights = np.maximum(distance, _NEAREST), (height - GROUND) * (other_height - GROUND)
        log_d, log_f = np.log10(metres), np.log10(self.frequency)
        near = 22.7 * log_d + 27 + 20 * log_f
        far = 40 * log_d + 7.56 - 17.3 * np.log10(heights) + 2.7 * log_f
        free_space = 20 * log_d + 46.4 + 20 * np.log10(self.frequency / 5)
        return np.maximum(np.where(metres < 4 * heights * self.frequency / 0.3, near, far), free_space)

    def round_a_corner(
        self, leg: Floats, other_leg: Floats, height: Floats | float, other_height: Floats | float
    ) -> Floats:
        """Return the loss along two legs, in metres, in whichever order loses less."""

        def in_order(first: Floats, second: Floats) -> Floats:
            slope = np.maximum(2.8 - 0.0024 * first, 1.84)
            corner = 17.3 - 12.5 * slope + 10 * slope * np.log10(second) + 3 * np.log10(self.frequency)
            return self.in_sight(first, height, other_height) + corner

        legs = np.maximum(leg, _SHORTEST_LEG), np.maximum(other_leg, _SHORTEST_LEG)
        return np.minimum(in_order(*legs), in_order(*legs[::-1]))

    def loss(self, paths: Paths) -> Floats:
        clear = super().loss(paths)
        if not self.buildings:
            return clear
        walls, _ = self.buildings.crossed(paths.here, paths.there, np.zeros(len(clear)))
        (east, north), angle = (paths.there - paths.here).T, np.radians(paths.heading)
        sine, cosine = np.sin(angle), np.cos(angle)
        along, across = np.abs(east * sine + north * cosine), np.abs(east * cosine - north * sine)
        cornered = self.round_a_corner(along, across, paths.here_height, paths.there_height)
        return np.where(walls > 0, np.maximum(cornered, clear), clear)

    @property
    def has_obstacles(self) -> bool:
        return self.buildings is not None
