"""One instant of traffic."""

import hashlib
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from numpy.typing import NDArray

from sumo_vanet.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Frame:
    """The vehicles driving on motor roads at `time`, sorted by id. Parked and teleporting ones are absent.

    Attributes
    ----------
    ids, types
        SUMO's vehicle id, and its type id when it was first seen.
    keys
        A 63-bit number for each vehicle that stays the same from frame to frame.
    xy, speed, heading
        The front bumper in network metres, m/s, and degrees clockwise from north.
    segment, offset
        The index of the segment under the vehicle, and the metres along it.
    equipped
        Whether the vehicle has a radio.
    edge, edge_share
        The index of the network's edge, and the share of it driven. Inside a junction, the edge before and 1.
    """

    time: float
    ids: NDArray[Any]
    types: NDArray[Any]
    keys: Ints
    xy: Floats
    speed: Floats
    heading: Floats
    segment: Ints
    offset: Floats
    equipped: Bools
    edge: Ints
    edge_share: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def only(self, chosen: Bools) -> Self:
        """Return the frame with just the chosen vehicles."""
        if chosen.all():
            return self
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)[1:]})


def vehicle_key(vehicle_id: str, seed: int) -> int:
    """Return a number below 2**63 that depends on the id and the seed alone."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {vehicle_id}".encode(), digest_size=8).digest()) >> 1
