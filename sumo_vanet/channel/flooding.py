"""Flooding: each node in an area passes a message on once, up to a number of hops."""

from dataclasses import dataclass, field

import numpy as np

from sumo_vanet.channel.packets import Records
from sumo_vanet.common.arrays import Bools, Floats, Ints

#: A node passes a message on after this many seconds, or up to three times as many, so that not all at once.
RELAY_DELAY = 0.01


@dataclass
class Flood:
    """`request` is the first packet. The area is a circle, in metres, and `seen` holds the keys reached."""

    request: Records
    centre: Floats
    radius: float
    most_hops: int
    seen: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.seen = self.request["sender"].copy()

    def takes(self, receptions: Records, xy: Floats) -> Bools:
        """Say which receptions, in order of time, are the first at a node in the area."""
        is_first = np.zeros(len(receptions), dtype=bool)
        is_first[np.unique(receptions["node"], return_index=True)[1]] = True
        is_new = is_first & (np.hypot(*(xy - self.centre).T) <= self.radius)
        is_new &= ~np.isin(receptions["node"], self.seen)
        self.seen = np.append(self.seen, receptions["node"][is_new])
        return is_new

    def relays(self, taken: Records, random: np.random.Generator) -> Records:
        """Return the packets with which the nodes that took the message pass it on."""
        taken = taken[taken["hops"] < self.most_hops]
        relays = np.repeat(self.request, len(taken))
        relays["sender"], relays["hops"] = taken["node"], taken["hops"] + 1
        relays["born"] = taken["time"] + RELAY_DELAY * random.uniform(1, 3, len(taken))
        return relays
