"""802.11p's timing, and what each station holds."""

from typing import Any, NamedTuple

import numpy as np

from sumo_vanet.channel.decoding import ErrorCurve
from sumo_vanet.channel.packets import Records
from sumo_vanet.channel.signals import Dice
from sumo_vanet.channel.timers import Timers
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel

SLOT, SIFS, PREAMBLE, SYMBOL = 13e-6, 32e-6, 40e-6, 8e-6
#: The seconds that a station needs to notice a frame.
DETECTION = 4e-6
ACK_BYTES = 14
NOBODY = -1

#: What a station's timer is for. Unless that is `CONTENDING`, its backoff stands still.
CONTENDING, SENDING, OWING_ACK, SENDING_ACK, AWAITING_ACK = range(5)

STATION = np.dtype(
    [
        ("since", "f8"),  # when the medium last became busy or idle
        ("busy_seconds", "f8"),
        ("locked_at", "f8"),
        ("locked_power", "f8"),
        ("harm", "f8"),  # the hazard that the frame has gathered until `harmed_until`
        ("harmed_until", "f8"),
        ("locked_on", "i8"),  # the sender that it is receiving
        ("task", "i8"),
        ("packet", "i8"),  # that it sends, or acknowledges
        ("offset", "i8"),  # of its frame's fading
        ("queued", "i8"),
        ("is_busy", "?"),
    ],
    align=True,
)
QUEUE = np.dtype(
    [("ready", "f8"), ("head", "i8"), ("tail", "i8"), ("length", "i8"), ("slots", "i8")], align=True
)


class Rules(NamedTuple):
    """Levels are in mW, and `lock` is a ratio. `waits` and the windows have a value for each queue."""

    sensitivity: float
    sensing: float
    noise: float
    lock: float
    bits_a_symbol: float
    overhead: int
    retries: int
    most_queued: int
    lifetime: float
    waits: Floats
    least_windows: Ints
    most_windows: Ints
    errors: ErrorCurve


class Stations(NamedTuple):
    """`total` is the mW on the air at each. Busy time is counted up to `end`, and nothing starts after it."""

    each: Records
    queues: Records
    timers: Timers
    total: Floats
    end: float
    dice: Dice


@inner_kernel
def air_time(rules: Rules, size: int) -> float:
    """Return the seconds of a frame of `size` bytes, headers included."""
    return float(PREAMBLE + SYMBOL * np.ceil((22 + 8 * size) / rules.bits_a_symbol))


@inner_kernel
def is_sending(station: Any) -> bool:
    return bool((station.task == SENDING) | (station.task == SENDING_ACK))
