"""How well each vehicle and each RSU hear each other, packet by packet, while everyone sends beacons."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.channel.channel import Channel
from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.radio.propagation.path_loss import PathLoss
from sumo_vanet.scenario.channel import FURTHEST, ChannelKeys

#: Each link is judged on this many beacons each way.
BEACONS = 40


class TwoWay(NamedTuple):
    """For each pair within a kilometre, the share of beacons that arrived in its worse direction."""

    rsu: Ints
    vehicle: Ints
    delivery: Floats

    def served(self, reliability: float) -> Ints:
        """Return the vehicles that have a good enough link to any RSU."""
        return np.unique(self.vehicle[self.delivery >= reliability - 1e-9])


def two_way(
    keys: ChannelKeys, path_loss: PathLoss, xy: Floats, heading: Floats, rsu_xy: Floats, seed: int
) -> TwoWay:
    """Hold the vehicles at `xy` still, and run the channel among them and the RSUs."""
    if not (len(xy) and len(rsu_xy)):
        return TwoWay(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    numbers = np.arange(len(xy) + len(rsu_xy))
    is_rsu = numbers >= len(xy)
    nodes = Nodes(
        numbers.astype(str).astype(object),
        numbers,
        np.vstack([xy, rsu_xy]),
        np.zeros(len(numbers)),
        np.append(heading, np.zeros(len(rsu_xy))),
        np.where(is_rsu, FURTHEST, 0.0),
        np.where(is_rsu, keys.rsu_gain or 0.0, keys.gain),
    )
    channel = Channel(keys, path_loss, seed, counts_links=True)
    channel.run(nodes, channel.warmup, is_counted=False)
    channel.run(nodes, channel.time + BEACONS / keys.rate)
    rsu, vehicle = points_in_range(rsu_xy, np.full(len(rsu_xy), FURTHEST - 1), xy)
    ends = len(xy) + rsu, vehicle
    return TwoWay(rsu, vehicle, np.minimum(channel.delivered(*ends), channel.delivered(*ends[::-1])))
