"""The log-distance model, with the loss in buildings of Sommer et al. (2011)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.radio.propagation.path_loss import FREQUENCY, PathLoss, Paths

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

# Free space, at one metre and 1 GHz.
_FIRST_METRE = 32.447


@dataclass(frozen=True)
class LogDistance(PathLoss):
    """Free space for the first metre, then the `exponent`. Buildings cost dB a wall, and dB a metre."""

    exponent: float = 2.0
    frequency: float = FREQUENCY
    buildings: "Buildings | None" = None
    wall_loss: float = 9.0
    depth_loss: float = 0.4

    def in_sight(self, distance: Floats, height: Floats | float, other_height: Floats | float) -> Floats:
        first = _FIRST_METRE + 20 * np.log10(self.frequency)
        return first + 10 * self.exponent * np.log10(np.maximum(distance, 1.0))

    def loss(self, paths: Paths) -> Floats:
        clear = super().loss(paths)
        if not self.buildings:
            return clear
        most_walls = (paths.most_loss - clear) / self.wall_loss if self.wall_loss else None
        walls, depth = self.buildings.crossed(paths.here, paths.there, most_walls)
        return clear + self.wall_loss * walls + self.depth_loss * depth

    @property
    def has_obstacles(self) -> bool:
        return self.buildings is not None
