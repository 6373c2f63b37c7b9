"""The mean power with which each node receives each of its neighbours."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.channel.neighbours import KINDS, Neighbours, find_neighbours, link_between
from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import lean_kernel
from sumo_vanet.common.errors import InputError
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.path_loss import PathLoss, Paths
from sumo_vanet.scenario.channel import ChannelKeys

Singles = NDArray[np.float32]

#: The most links, at 4 bytes each; and the most receptions to work out for one simulated second.
MOST_LINKS, MOST_RECEPTIONS = 250e6, 5e9
# A signal this many dB under the noise is dropped, as in ns-3.
_UNDER_THE_NOISE = 7.0
# A link is kept while this share of its frames rises above that level. Less costs time, and adds little.
_SHARE_THAT_MATTERS = 0.2
# Metres. Obstacles are tested pair by pair, and few streets are in sight for longer.
_REACH_AMONG_OBSTACLES, _LONGEST_REACH = 1500.0, 100_000.0
_STEPS_A_METRE = 2
# Few enough that a model's arrays stay in the processor's cache.
_PAIRS_AT_ONCE = 30_000


def milliwatts(dbm: float) -> float:
    return float(10 ** (dbm / 10))


def weakest_level(keys: ChannelKeys) -> float:
    """Return the dBm under which a frame counts for nothing."""
    return min(keys.noise_level - _UNDER_THE_NOISE, keys.sensitivity_level, keys.sensing_level)


class Links(NamedTuple):
    """`power` has each link's mean, in mW. It is 0 beyond the reach, and from a node to itself."""

    neighbours: Neighbours
    power: Singles


class MeanPowers:
    def __init__(self, keys: ChannelKeys, path_loss: PathLoss, fading: Fading, seed: int) -> None:
        self._keys, self._path_loss, self._seed = keys, path_loss, seed
        self._heights = np.array([keys.height, keys.rsu_height])
        self._dbm = np.array([keys.power, keys.power if keys.rsu_power is None else keys.rsu_power])
        self._level = weakest_level(keys) - 10 * np.log10(fading.reached_with(_SHARE_THAT_MATTERS))
        longest = keys.reach or (_REACH_AMONG_OBSTACLES if path_loss.has_obstacles else _LONGEST_REACH)
        self._metres = np.arange(int(longest * _STEPS_A_METRE) + 1) / _STEPS_A_METRE
        self._loss = np.array(
            [[self._checked(self._in_sight(a, b), self._metres) for b in range(KINDS)] for a in range(KINDS)]
        )
        self._passing = (10 ** (-self._loss / 10)).astype(np.float32)
        #: Whether links must be worked out again although no node has moved.
        self.changes_with_time = path_loss.has_obstacles
        self._known_reach: dict[tuple[float, ...], Floats] = {}
        # Three strips to a reach: fewer list more nodes in vain, and more make short runs.
        self.strip_height = max(float(self._reach((keys.gain, keys.gain))[0, 0]) / 3, 100.0)

    def _in_sight(self, kind: int, other: int) -> Floats:
        return self._path_loss.in_sight(self._metres, self._heights[kind], self._heights[other])

    def _checked(self, loss: Floats, distance: Floats) -> Floats:
        """At a distance of 0 a formula may give anything, and a user's may elsewhere."""
        loss = np.asarray(loss, dtype=float)
        if loss.shape != distance.shape or not (loss[distance >= 1] >= 0).all():
            raise InputError(
                f"The path loss model {self._keys.path_loss} must give dB of at least 0 for each distance."
            )
        return np.fmax(loss, 0.0)

    def _reach(self, gains: tuple[float, ...]) -> Floats:
        """Return the metres between each two kinds, the same both ways, with these as their best antennas."""
        if gains not in self._known_reach:
            reach = self._known_reach[gains] = np.zeros((KINDS, KINDS))
            for a, b in product(range(KINDS), repeat=2):
                budget = max(self._dbm[a], self._dbm[b]) + gains[a] + gains[b] - self._level
                reach[a, b] = self._metres[self._loss[a, b] <= budget].max(initial=1.0)
        return self._known_reach[gains]

    def between(self, nodes: Nodes, time: float) -> Links:
        """The nodes are in `sorting_order`."""
        kind = nodes.is_rsu.astype(np.int64)
        reach = self._reach(tuple(float(nodes.gain[kind == each].max(initial=-30)) for each in range(KINDS)))
        neighbours = find_neighbours(nodes, self.strip_height, reach)
        self.require_bearable(neighbours.size, len(nodes))
        links = Links(neighbours, np.empty(neighbours.size, np.float32))
        east, north = np.ascontiguousarray((nodes.xy - nodes.xy.min(axis=0, initial=np.inf)).T)
        gain = 10 ** (nodes.gain / 10)
        sent = gain * 10 ** (self._dbm[kind] / 10)
        _fill_in_sight(links, east, north, kind, sent, gain, reach, self._passing)
        if self._path_loss.has_obstacles:
            self._add_obstacles(links, nodes, sent, gain, time)
        return links

    def require_bearable(self, links: int, nodes: int) -> None:
        keys = self._keys
        receptions = links * (0 if keys.beacons == "none" else keys.rate)
        if links > MOST_LINKS or receptions > MOST_RECEPTIONS:
            raise InputError(
                f"{nodes:,} nodes have {links / 1e6:,.0f} million links, and {receptions / 1e6:,.0f} million "
                f"receptions a second. The channel takes {MOST_LINKS / 1e6:,.0f} and "
                f"{MOST_RECEPTIONS / 1e6:,.0f} million. Lower channel.reach, power or rate."
            )

    def _add_obstacles(self, links: Links, nodes: Nodes, sent: Floats, gain: Floats, time: float) -> None:
        height = self._heights[nodes.is_rsu.astype(np.int64)]
        most_loss = 10 * np.log10(sent.max(initial=1) * gain.max(initial=1)) - self._level + 10
        room, sender = np.empty((2, _PAIRS_AT_ONCE + len(nodes)), np.int64), 0
        while sender < len(nodes):
            sender, count = _list_pairs(links, sender, room)
            a, b = room[:, :count]
            paths = Paths(
                np.take(nodes.xy, a, axis=0),
                np.take(nodes.xy, b, axis=0),
                height[a],
                height[b],
                # Vehicles come before RSUs, so this is a vehicle's if either is one.
                nodes.heading[a],
                (nodes.keys[a] + nodes.keys[b]) ^ (nodes.keys[a] * nodes.keys[b] * 7919) ^ self._seed,
                int(time),
                most_loss,
            )
            passing = np.exp(self._checked(self._path_loss.loss(paths), paths.distance) * (-np.log(10) / 10))
            _set_both_ways(links, room, passing, sent, gain)


@lean_kernel
def _fill_in_sight(
    links: Links,
    east: Floats,
    north: Floats,
    kind: Ints,
    sent: Floats,
    gain: Floats,
    reach: Floats,
    passing: Singles,
) -> None:
    """Read each link's power from the table of the share that passes, by kinds and distance."""
    neighbours = links.neighbours
    for a in range(len(east)):
        for run in range(neighbours.start.shape[1]):
            start, stop, first = neighbours.start[a, run], neighbours.stop[a, run], neighbours.first[a, run]
            if start == stop:
                continue
            table, last = passing[kind[a], kind[start]], reach[kind[a], kind[start]] * _STEPS_A_METRE
            xs, ys, gains = east[start:stop], north[start:stop], gain[start:stop]
            power, x, y, own = links.power[first : first + stop - start], east[a], north[a], sent[a]
            for b in range(stop - start):
                power[b] = np.sqrt(np.float32((xs[b] - x) ** 2 + (ys[b] - y) ** 2)) * _STEPS_A_METRE
            for b in range(stop - start):
                steps = power[b]
                power[b] = table[np.uint32(min(steps, last) + 0.5)] * own * gains[b] * (steps <= last)
        links.power[link_between(neighbours, a, a)] = 0


@lean_kernel
def _list_pairs(links: Links, sender: int, room: Ints) -> tuple[int, int]:
    """List each pair in reach once, from `sender` on. Return the next sender, and how many are listed."""
    neighbours, count = links.neighbours, 0
    while sender < len(neighbours.strip) and count < _PAIRS_AT_ONCE:
        for run in range(neighbours.start.shape[1]):
            start, first = neighbours.start[sender, run], neighbours.first[sender, run]
            for other in range(max(start, sender + 1), neighbours.stop[sender, run]):
                if links.power[first + other - start] > 0:
                    room[0, count], room[1, count] = sender, other
                    count += 1
        sender += 1
    return sender, count


@lean_kernel
def _set_both_ways(links: Links, pairs: Ints, passing: Floats, sent: Floats, gain: Floats) -> None:
    for pair in range(len(passing)):
        for end in range(2):
            a, b = pairs[end, pair], pairs[1 - end, pair]
            link = link_between(links.neighbours, a, b)
            if link >= 0:
                links.power[link] = sent[a] * gain[b] * passing[pair]
