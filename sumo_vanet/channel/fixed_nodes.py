"""Running the channel on nodes that stand still."""

import math
from collections.abc import Iterator

from sumo_vanet.channel.channel import Channel
from sumo_vanet.channel.nodes import Nodes

# Seconds a stretch; the age of information is sampled at the end of each.
_STRETCH = 1.0
_STRETCH_TO_SETTLE = 0.02


def run_fixed(channel: Channel, nodes: Nodes, duration: float) -> Iterator[float]:
    """Warm up, count the packets made in `duration` seconds, and wait for the last of those to end.

    Yields the seconds counted so far, after each stretch.
    """
    channel.run(nodes, channel.warmup, is_counted=False)
    for stretch in range(1, math.ceil(duration / _STRETCH) + 1):
        seconds = min(stretch * _STRETCH, duration)
        channel.run(nodes, channel.warmup + seconds)
        yield seconds
    while not channel.is_settled:
        channel.run(nodes, channel.time + _STRETCH_TO_SETTLE, is_counted=False)
