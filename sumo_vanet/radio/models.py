"""Link models. Each radio has a range in the open, and a model says what arrives within it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.log_distance import LogDistance
from sumo_vanet.radio.propagation.path_loss import VEHICLE_HEIGHT, PathLoss, Paths

if TYPE_CHECKING:
    from sumo_vanet.radio.buildings import Buildings

#: The share of packets that arrive at the edge of a range (Massobrio et al. 2017).
EDGE_DELIVERY = 2 / 3
#: Veins' 20 mW, in dBm.
POWER = 13.0
#: The catalogue's antennas, in dBi.
CATALOGUE_GAINS = (6.0, 9.0, 12.0)


class LinkModel(ABC):
    """The arguments hold one link to a row: its two ends in metres, and its range in the open.

    Callers leave out pairs beyond that range, so a model can only shorten it. Subclass this for your own.
    """

    @abstractmethod
    def delivery(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        """Return the chance that a transfer arrives."""

    def hears(self, here: Floats, there: Floats, ranges: Floats) -> Bools:
        """Say which links are good enough to count."""
        return self.delivery(here, there, ranges) >= EDGE_DELIVERY

    @property
    def limits(self) -> Callable[[Floats, Floats, Floats], Bools] | None:
        """`hears`, unless it is always true."""
        return None if self == DISC else self.hears


@dataclass(frozen=True)
class Disc(LinkModel):
    """Everything arrives within range, as in the papers."""

    def delivery(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        return np.ones(len(ranges))


DISC = Disc()


@dataclass(frozen=True)
class LinkBudget(LinkModel):
    """Path loss with an `exponent`, Nakagami fading of shape `fading`, and perhaps `buildings` in the way.

    Attributes
    ----------
    least_delivery
        The delivery from which a link counts. Above 2/3 it shortens every range.
    wall_loss, depth_loss
        What a building costs, in dB a wall and dB a metre. The defaults are those of Veins.
    path_loss
        Takes the place of `exponent` and `buildings`. Both ends are at a vehicle's height.
    """

    exponent: float = 2.0
    fading: float = 3.0
    least_delivery: float = EDGE_DELIVERY
    buildings: "Buildings | None" = None
    wall_loss: float = 9.0
    depth_loss: float = 0.4
    path_loss: PathLoss | None = None

    def __post_init__(self) -> None:
        require_positive("The path loss exponent", self.exponent)
        require_positive("The fading's shape", self.fading)
        if not (0 < self.least_delivery < 1 and self.wall_loss >= 0 and self.depth_loss >= 0):
            raise InputError("The least delivery must lie between 0 and 1, and no loss may be negative.")

    def range_of(self, gain: float, power: float = POWER) -> float:
        """Return where delivery falls to 2/3, for an antenna of `gain` dBi and `power` dBm.

        The receiver's threshold is the one free constant. It is fitted to the catalogue by least squares in
        dB.
        """
        if not (-30 <= gain <= 60 and -30 <= power <= 60):
            raise InputError(
                f"A gain in dBi and a power in dBm must be from -30 to 60, not {gain:g} and {power:g}."
            )
        typical = np.exp(np.mean([np.log(kind.range) for kind in DEFAULT_CATALOGUE]))
        return float(
            typical * 10 ** ((gain - np.mean(CATALOGUE_GAINS) + power - POWER) / (10 * self.exponent))
        )

    def gain_of(self, ranges: Floats) -> Floats:
        """Return the dBi of the antennas that have these ranges: the reverse of `range_of`."""
        return 10 * self.exponent * np.log10(ranges / self.range_of(0))

    def _margin(self, here: Floats, there: Floats, ranges: Floats, least: float = -np.inf) -> Floats:
        """Return the dB by which the mean power lies above that at the range's edge, in sight.

        A margin below the `least` may come out too high, but stays below it.
        """
        model = self.path_loss or LogDistance(
            self.exponent, buildings=self.buildings, wall_loss=self.wall_loss, depth_loss=self.depth_loss
        )
        at_the_edge = model.in_sight(ranges, VEHICLE_HEIGHT, VEHICLE_HEIGHT)
        return at_the_edge - model.loss(Paths(here, there, most_loss=at_the_edge - least))

    def delivery(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        fading, margin = Fading(self.fading), np.maximum(self._margin(here, there, ranges), -300)
        return fading.chance_above(fading.reached_with(EDGE_DELIVERY) * 10 ** (-margin / 10))

    def hears(self, here: Floats, there: Floats, ranges: Floats) -> Bools:
        fading = Fading(self.fading)
        needed = 10 * np.log10(fading.reached_with(EDGE_DELIVERY) / fading.reached_with(self.least_delivery))
        return self._margin(here, there, ranges, needed) >= needed - 1e-9
