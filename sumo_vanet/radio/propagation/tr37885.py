"""3GPP TR 37.885: in sight, behind vehicles or behind buildings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats
from sumo_vanet.radio.propagation.path_loss import FREQUENCY, PathLoss, Paths

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

_CAR_HEIGHT, _TRUCK_HEIGHT = 1.6, 3.0
_SHADOWING_IN_SIGHT, _SHADOWING_BEHIND_BUILDINGS = 3.0, 4.0
# The purposes of `Paths.draw`. Those of later seconds follow in pairs.
_SHADOWING, _IS_BLOCKED, _IS_TRUCK = range(3)


def _log_slant(distance: Floats, height: Floats | float, other_height: Floats | float) -> Floats:
    return 0.5 * np.log10(np.maximum(distance**2 + (height - other_height) ** 2, 1.0))


@dataclass(frozen=True)
class Tr37885(PathLoss):
    """A vehicle is in the way by the report's chance, drawn each second. `trucks` is their share of those.

    A pair keeps its shadowing for the whole run.
    """

    urban: bool = True
    frequency: float = FREQUENCY
    buildings: "Buildings | None" = None
    trucks: float = 0.0

    def in_sight(self, distance: Floats, height: Floats | float, other_height: Floats | float) -> Floats:
        log_d, log_f = _log_slant(distance, height, other_height), np.log10(self.frequency)
        return 38.77 + 16.7 * log_d + 18.2 * log_f if self.urban else 32.4 + 20 * log_d + 20 * log_f

    def behind_buildings(
        self, distance: Floats, height: Floats | float, other_height: Floats | float
    ) -> Floats:
        return 36.85 + 30 * _log_slant(distance, height, other_height) + 18.9 * np.log10(self.frequency)

    def chance_of_sight(self, distance: Floats) -> Floats:
        """Return the chance that no vehicle is in the way."""
        if self.urban:
            return np.minimum(1.05 * np.exp(-0.0114 * distance), 1.0)
        near = 2.1013e-6 * distance**2 - 0.002 * distance + 1.0193
        return np.clip(np.where(distance <= 475, near, 0.54 - 0.001 * (distance - 475)), 0, 1)

    def _behind_vehicles(self, paths: Paths) -> Floats:
        is_blocked = paths.draw(_IS_BLOCKED + 2 * paths.time) > self.chance_of_sight(paths.distance)
        blocker: Floats | float = _CAR_HEIGHT
        if self.trucks:
            blocker = np.where(paths.draw(_IS_TRUCK + 2 * paths.time) < self.trucks, _TRUCK_HEIGHT, blocker)
        below = np.add(paths.here_height < blocker, paths.there_height < blocker, dtype=np.int64)
        further = np.maximum(15 * np.log10(np.maximum(paths.distance, 1.0)) - 41, 0)
        return np.where(is_blocked & (below > 0), np.where(below == 2, 9.0, 5.0) + further, 0.0)

    def loss(self, paths: Paths) -> Floats:
        ends, shadow = (
            (paths.distance, paths.here_height, paths.there_height),
            scipy.special.ndtri(paths.draw(_SHADOWING)),
        )
        in_the_street = self.in_sight(*ends) + self._behind_vehicles(paths) + _SHADOWING_IN_SIGHT * shadow
        if not self.buildings:
            return in_the_street
        walls, _ = self.buildings.crossed(paths.here, paths.there, np.zeros(len(shadow)))
        return np.where(
            walls > 0, self.behind_buildings(*ends) + _SHADOWING_BEHIND_BUILDINGS * shadow, in_the_street
        )
