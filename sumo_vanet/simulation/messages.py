"""What passes between our process and SUMO's. Each request gets one answer, in order."""

import struct
from array import array
from collections.abc import Mapping, Sequence
from typing import IO, Any, NamedTuple

_LENGTH = struct.Struct("<Q")


class Journey(NamedTuple):
    """The `edges` that a vehicle had left when its route last changed, by id.

    A vehicle on a line, or with places to pass or stops to make, `is_bound` to its route.
    """

    edges: Sequence[str]
    vehicle_class: str
    is_bound: bool


class Vehicles(NamedTuple):
    """`numbers` holds a row of lane position, speed and heading for each vehicle.

    `newcomers` has the type and the class of each that the last reading lacked.
    """

    ids: Sequence[str]
    lanes: Sequence[str]
    xy: "array[float]"
    numbers: "array[float]"
    newcomers: Mapping[str, tuple[str, str]]


class Step(NamedTuple):
    """SUMO at `time`. `journeys` are those that changed, and None for a vehicle that has left.

    `ended` is empty while SUMO goes on, or else `EMPTY` or `STUCK`.
    """

    time: float
    totals: Mapping[str, float]
    vehicles: Vehicles | None
    journeys: Mapping[str, Journey | None]
    ended: str


EMPTY, STUCK = "empty", "stuck"


class Refused(NamedTuple):
    """SUMO turned a call down, and can go on."""

    message: str


class Stopped(NamedTuple):
    """SUMO cannot go on."""

    message: str


class Raised(NamedTuple):
    error: Any


class Handle(NamedTuple):
    """Stands for an object that stays in SUMO's process. One that `is_fixed` is a domain or a function."""

    number: int
    is_fixed: bool


def write_message(stream: IO[bytes], message: bytes) -> None:
    stream.write(_LENGTH.pack(len(message)) + message)
    stream.flush()


def read_message(stream: IO[bytes]) -> bytes | None:
    """Return None once the other side has gone."""
    header = stream.read(_LENGTH.size)
    if len(header) < _LENGTH.size:
        return None
    [length] = _LENGTH.unpack(header)
    message = stream.read(length)
    return message if len(message) == length else None
