"""Small channels for the tests."""

import numpy as np

from sumo_vanet.channel.channel import Channel
from sumo_vanet.channel.fixed_nodes import run_fixed
from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.channel.packets import EVERYONE, REQUEST
from sumo_vanet.radio.propagation.log_distance import LogDistance
from sumo_vanet.scenario.channel import ChannelKeys


def nodes_at(xy, *, rsus=(), keys=None, speed=0.0, heading=0.0):
    """A single number is a place on the x axis."""
    xy = np.array([(each, 0) if np.isscalar(each) else each for each in xy], dtype=float).reshape(-1, 2)
    keys, zeros = np.arange(len(xy)) if keys is None else np.array(keys, np.int64), np.zeros(len(xy))
    ids = np.array([f"n{key}" for key in keys], dtype=object)
    return Nodes(ids, keys, xy, zeros + speed, zeros + heading, 300.0 * np.isin(keys, rsus), zeros)


def scattered(count, side, seed=1):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


def channel_of(technology="802.11p", *, model=None, seed=1, rows=None, **settings):
    keys = ChannelKeys(technology=technology, **settings)
    return Channel(keys, model or LogDistance(keys.exponent), seed, None if rows is None else rows.append)


def figures_of(nodes, duration=2, **settings):
    channel = channel_of(**settings)
    for _ in run_fixed(channel, nodes, duration):
        pass
    return channel.figures.summary()


def requests(*packets, size=300, category=2):
    """Each is a time, a sender and perhaps a receiver. Its message is its place in the list."""
    rows = [
        (time, sender, receiver[0] if receiver else EVERYONE, number, size, category, 1)
        for number, (time, sender, *receiver) in enumerate(packets)
    ]
    return np.array(rows, REQUEST)
