"""When nodes send their beacons: at a fixed rate or by ETSI's rules for CAMs, under congestion control."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.channel.nodes import NO_NODES, Nodes, carried_over
from sumo_vanet.channel.signals import Dice, chance
from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, lean_kernel
from sumo_vanet.scenario.channel import LTE, ChannelKeys

# Seconds between two looks at the rules for CAMs, and between two measurements of the busy ratio.
_CHECK = 0.1
# ETSI EN 302 637-2: a CAM is due after so many metres, m/s or degrees of change, or seconds.
_METRES, _SPEED, _DEGREES, _LONGEST = 4.0, 0.5, 4.0, 1.0
# ETSI TS 102 687: from each busy ratio on, the least seconds between two beacons.
_BUSY_RATIOS, _LEAST_INTERVALS = np.array([0.3, 0.4, 0.5, 0.6]), np.array([0.1, 0.2, 0.4, 0.5, 1.0])
# The busy ratio is smoothed over about this many seconds. Less makes all nodes swing together.
_SMOOTHING = 1.0
_ROUNDING = 1e-6


class _Senders(NamedTuple):
    """Arrays end in the node. A motion is x, y, speed and heading.

    Attributes
    ----------
    due, period_start
        When the next beacon or check is, and when its period begins.
    last_time, last_motion
        Those of the last CAM.
    motion, change
        The motion at the time `end`, and by how much it changes in a second before that.
    """

    due: Floats
    period_start: Floats
    sends_cams: Bools
    last_time: Floats
    last_motion: Floats
    motion: Floats
    change: Floats
    end: float


class Beacons:
    """On 802.11p a fixed beacon falls at a random instant of each period. LTE-V2X needs strict periods."""

    def __init__(self, keys: ChannelKeys, random: np.random.Generator) -> None:
        self._keys, self._random, self._time = keys, random, 0.0
        self._dice = random.integers(2**63, size=1).astype(np.uint64)
        none, still = np.zeros(0), _motion(NO_NODES)
        self._senders, self._busy_ratio = _Senders(none, none, none > 0, none, still, still, still, 0.0), none
        #: The seconds that `due` may cover at once.
        self.longest_step = _CHECK if keys.congestion_control else np.inf

    def place(self, nodes: Nodes, earlier: Ints, start: float, end: float) -> None:
        """The nodes are as at `end`. Since `start` they have moved evenly from where they were."""
        before, motion, is_new = self._senders, _motion(nodes), earlier < 0
        change = np.where(is_new, 0, motion - carried_over(before.motion, earlier, 0))
        change[3] = (change[3] + 180) % 360 - 180
        self._busy_ratio = carried_over(self._busy_ratio, earlier, 0)
        self._senders = now = _Senders(
            carried_over(before.due, earlier, 0),
            carried_over(before.period_start, earlier, start),
            ~nodes.is_rsu & (self._keys.beacons == "cam"),
            carried_over(before.last_time, earlier, -np.inf),
            carried_over(before.last_motion, earlier, 0),
            motion,
            change / (end - start),
            float(end),
        )
        periods = np.where(now.sends_cams, _CHECK, self._least_intervals())
        now.due[is_new] = start + self._random.random(is_new.sum()) * periods[is_new]
        # Standing vehicles that begin together would otherwise all send in the same tenth of every second.
        if is_new.all():
            checks = self._random.integers(round(_LONGEST / _CHECK), size=len(nodes)) + 1
            now.last_time[:], now.last_motion[:] = now.due - _CHECK * checks, motion

    def _least_intervals(self) -> Floats:
        interval = np.full(len(self._busy_ratio), 1 / self._keys.rate)
        if self._keys.congestion_control:
            return np.maximum(interval, _LEAST_INTERVALS[np.digitize(self._busy_ratio, _BUSY_RATIOS)])
        return interval

    def hear(self, busy_seconds: Floats, seconds: float) -> None:
        """Take in how long each node found the channel busy, of the last `seconds`."""
        self._busy_ratio += min(seconds / _SMOOTHING, 1) * (busy_seconds / seconds - self._busy_ratio)

    def due(self, until: float) -> tuple[Ints, Floats]:
        """Return the sender and the time of each beacon from the last call up to `until`."""
        keys, count = self._keys, 0
        most = len(self._busy_ratio) * (int((until - self._time) * max(keys.rate, 1 / _CHECK)) + 3)
        self._time, nodes, times = until, np.empty(most, np.int64), np.empty(most)
        if keys.beacons != "none":
            least, is_strict = self._least_intervals(), keys.technology == LTE
            count = _list_beacons(self._senders, least, is_strict, until, self._dice, nodes, times)
        return nodes[:count], times[:count]


def _motion(nodes: Nodes) -> Floats:
    return np.array([*nodes.xy.T, nodes.speed, nodes.heading])


@inner_kernel
def _moved(senders: _Senders, node: int, part: int, now: float) -> float:
    """Return by how much one part of a node's motion has changed since its last CAM."""
    present = senders.motion[part, node] - senders.change[part, node] * (senders.end - now)
    return float(present - senders.last_motion[part, node])


@inner_kernel
def _sends_a_cam(senders: _Senders, node: int, least: float, now: float) -> bool:
    seconds = now - senders.last_time[node] + _ROUNDING
    metres = np.hypot(_moved(senders, node, 0, now), _moved(senders, node, 1, now))
    turn = (_moved(senders, node, 3, now) + 180) % 360 - 180
    has_changed = metres > _METRES or abs(_moved(senders, node, 2, now)) > _SPEED or abs(turn) > _DEGREES
    if seconds < least or not (has_changed or seconds >= _LONGEST):
        return False
    senders.last_time[node] = now
    for part in range(4):
        senders.last_motion[part, node] += _moved(senders, node, part, now)
    return True


@lean_kernel
def _list_beacons(
    senders: _Senders, least: Floats, is_strict: bool, until: float, dice: Dice, nodes: Ints, times: Floats
) -> int:
    """Fill in the beacons before `until`, given each node's `least` interval. Return how many there are."""
    count = 0
    for node in range(len(least)):
        while senders.due[node] < until:
            now = senders.due[node]
            if not senders.sends_cams[node] or _sends_a_cam(senders, node, least[node], now):
                nodes[count], times[count] = node, now
                count += 1
            if senders.sends_cams[node] or is_strict:
                senders.due[node] += _CHECK if senders.sends_cams[node] else least[node]
            else:
                senders.period_start[node] = max(senders.period_start[node] + least[node], now)
                senders.due[node] = senders.period_start[node] + least[node] * chance(dice)
    return count
