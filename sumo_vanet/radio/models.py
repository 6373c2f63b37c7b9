"""Link models. Each radio has a range in the open, and a model says what arrives within it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import gammaincc, gammainccinv

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE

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
    """

    exponent: float = 2.0
    fading: float = 3.0
    least_delivery: float = EDGE_DELIVERY
    buildings: "Buildings | None" = None
    wall_loss: float = 9.0
    depth_loss: float = 0.4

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

    def _margin(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        """Return the dB by which the mean power in the open lies above that at the range's edge."""
        return 10 * self.exponent * np.log10(ranges / np.maximum(np.hypot(*(here - there).T), 1e-3))

    def _threshold(self, delivery: float) -> float:
        return float(gammainccinv(self.fading, delivery))

    def delivery(self, here: Floats, there: Floats, ranges: Floats) -> Floats:
        margin = self._margin(here, there, ranges)
        if self.buildings:
            walls, depth = self.buildings.crossed(here, there)
            margin -= self.wall_loss * walls + self.depth_loss * depth
        # Under Nakagami fading the received power is gamma-distributed around its mean.
        return gammaincc(self.fading, self._threshold(EDGE_DELIVERY) * 10 ** (-np.maximum(margin, -300) / 10))

    def hears(self, here: Floats, there: Floats, ranges: Floats) -> Bools:
        needed = 10 * np.log10(self._threshold(EDGE_DELIVERY) / self._threshold(self.least_delivery))
        spare = self._margin(here, there, ranges) - needed
        if self.buildings:
            walls, depth = self.buildings.crossed(
                here, there, spare / self.wall_loss if self.wall_loss else None
            )
            spare -= self.wall_loss * walls + self.depth_loss * depth
        return spare >= -1e-9
