"""Packets, and what can become of one at a receiver."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.scenario.channel import CATEGORIES

Records = NDArray[Any]

#: Each packet has exactly one outcome at each receiver. docs/channel.md explains them.
OUTCOMES = ("delivered", "weak", "noise", "collision", "receiver_busy", "half_duplex", "expired")
DELIVERED, WEAK, NOISE, COLLISION, RECEIVER_BUSY, HALF_DUPLEX, EXPIRED = range(len(OUTCOMES))

#: Beacons have a queue of their own, after those of the access categories.
BEACON_QUEUE = len(CATEGORIES)

#: In place of a message's number; of a receiver; and of a receiver that has left the channel.
BEACON, EVERYONE, GONE = -1, -1, -2
#: A packet's state.
WAITING, SENT, DROPPED = range(3)

_ASKED = [("born", "f8"), ("sender", "i8"), ("receiver", "i8"), ("message", "i8"), ("bytes", "i8")]
_ASKED += [("category", "i8"), ("hops", "i8")]
#: A packet as it is handed in. Its sender and receiver are keys, and `hops` counts this one.
REQUEST = np.dtype(_ASKED, align=True)
#: A packet on the channel. Its sender and receiver are places among the nodes.
PACKET = np.dtype(
    [
        *_ASKED,
        ("state", "i8"),
        ("ended", "f8"),
        ("subframe", "i8"),
        ("subchannel", "i8"),
        ("following", "i8"),
        ("offset", "i8"),
        ("attempts", "i8"),
        ("heard_by", "i8"),
        ("is_acknowledged", "?"),
        ("reserves", "?"),
        ("is_counted", "?"),
        ("is_logged", "?"),
    ],
    align=True,
)
#: What became of a packet at one receiver.
EVENT = np.dtype([("time", "f8"), ("packet", "i8"), ("receiver", "i8"), ("outcome", "i8")], align=True)
#: A message that a node received. `node` and `sender` are keys.
RECEPTION = np.dtype([("time", "f8"), ("message", "i8"), ("node", "i8"), ("sender", "i8"), ("hops", "i8")])


def joined(*parts: Records) -> Records:
    """Do as `np.concatenate`, which is slow on records and drops their padding."""
    return np.concatenate([np.ascontiguousarray(each).view(np.uint8) for each in parts]).view(parts[0].dtype)
