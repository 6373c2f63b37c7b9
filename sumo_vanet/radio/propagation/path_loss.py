"""What a path loss model is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints

#: GHz, and the metres above the road at which 3GPP puts the antennas of vehicles and of RSUs.
FREQUENCY, VEHICLE_HEIGHT, RSU_HEIGHT = 5.9, 1.5, 5.0


@dataclass(frozen=True)
class Paths:
    """One path to a row: its two ends, and their antennas' heights, in metres.

    Attributes
    ----------
    heading
        The direction of the street at one of the ends, in degrees clockwise from north.
    pair, time
        A number for the two radios, and the second that it is. They seed `draw`.
    most_loss
        The dB beyond which no one cares by how much, so that a model may stop counting there.
    """

    here: Floats
    there: Floats
    here_height: Floats | float = VEHICLE_HEIGHT
    there_height: Floats | float = VEHICLE_HEIGHT
    heading: Floats | float = 0.0
    pair: Ints | None = None
    time: int = 0
    most_loss: Floats | float = np.inf

    @cached_property
    def distance(self) -> Floats:
        """Metres over the ground."""
        return np.hypot(*(self.here - self.there).T)

    def draw(self, purpose: int) -> Floats:
        """Return a uniform number for each pair, the same for the same `purpose`; 0.5 without `pair`."""
        if self.pair is None:
            return np.full(len(self.here), 0.5)
        # The finaliser of SplitMix64.
        bits = self.pair.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15 * (purpose + 1) % 2**64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        return ((bits >> np.uint64(33)).astype(np.int64) + 0.5) / 2**31


class PathLoss(ABC):
    """The mean loss between two antennas, in dB, the same in both directions. Subclass this for your own."""

    @abstractmethod
    def in_sight(self, distance: Floats, height: Floats | float, other_height: Floats | float) -> Floats:
        """Return the loss with nothing in the way. It must not fall with the distance."""

    def loss(self, paths: Paths) -> Floats:
        """Return the loss with whatever is in the way."""
        return self.in_sight(paths.distance, paths.here_height, paths.there_height)

    @property
    def has_obstacles(self) -> bool:
        """Whether `loss` can differ from `in_sight`. If not, the channel reads it from a table."""
        return type(self).loss is not PathLoss.loss
