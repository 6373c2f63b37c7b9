"""The radios on the channel at one instant."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Nodes:
    """Vehicles and RSUs, as arrays. Positions are in metres, speeds in m/s, headings in degrees.

    Attributes
    ----------
    keys
        A number of at least 0 for each, which stays the same while it is on the channel.
    rsu_range
        For an RSU, the metres within which its delivery is counted. It is 0 for a vehicle.
    gain
        Of its antenna, in dBi.
    """

    ids: NDArray[Any]
    keys: Ints
    xy: Floats
    speed: Floats
    heading: Floats
    rsu_range: Floats
    gain: Floats

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def is_rsu(self) -> Bools:
        return self.rsu_range > 0

    def take(self, which: Ints) -> "Nodes":
        return Nodes(*(getattr(self, each.name)[which] for each in fields(self)))


NO_NODES = Nodes(np.zeros(0, object), np.zeros(0, np.int64), np.zeros((0, 2)), *np.zeros((4, 0)))


def carried_over(values: NDArray[Any], earlier: Ints, fresh: Any) -> NDArray[Any]:
    """Reorder the last axis of `values` for new nodes. One whose `earlier` place is -1 gets `fresh`."""
    if not values.shape[-1]:
        return np.full((*values.shape[:-1], len(earlier)), fresh, values.dtype)
    moved = np.take(values, earlier, axis=-1)
    moved[..., earlier < 0] = fresh
    return moved
