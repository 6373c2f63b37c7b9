"""When nodes send their beacons: at a fixed rate or by ETSI's rules for CAMs, under congestion control."""

import numpy as np

from sumo_vanet.channel.nodes import NO_NODES, Nodes, carried_over
from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.scenario.channel import LTE, ChannelKeys

#: Seconds between two looks at the rules for CAMs, and between two measurements of the busy ratio.
CHECK = 0.1
# ETSI EN 302 637-2: a CAM is due after so many metres, m/s or degrees of change, or seconds.
_METRES, _SPEED, _DEGREES, _LONGEST = 4.0, 0.5, 4.0, 1.0
# ETSI TS 102 687: from each busy ratio on, the least seconds between two beacons.
_BUSY_RATIOS, _LEAST_INTERVALS = np.array([0.3, 0.4, 0.5, 0.6]), np.array([0.1, 0.2, 0.4, 0.5, 1.0])
# The busy ratio is smoothed over about this many seconds. Less makes all nodes swing together.
_SMOOTHING = 1.0
_ROUNDING = 1e-6


class Beacons:
    """On 802.11p a fixed beacon falls at a random instant of each period. LTE-V2X needs strict periods."""

    def __init__(self, keys: ChannelKeys, random: np.random.Generator) -> None:
        self._keys, self._random, self._nodes = keys, random, NO_NODES
        # For each node: when its next beacon or check is, and the start of that period.
        self._next, self._period_start = np.zeros((2, 0))
        self._busy_ratio = np.zeros(0)
        # The time, x, y, speed and heading of each node's last CAM.
        self._last = np.zeros((5, 0))

    @property
    def longest_step(self) -> float:
        """The seconds that `due` may cover at once."""
        return CHECK if self._keys.congestion_control else np.inf

    def place(self, nodes: Nodes, earlier: Ints, start: float, end: float) -> None:
        """The nodes are as at `end`. Since `start` they have moved evenly from where they were."""
        motion, is_new = _motion(nodes), earlier < 0
        before = np.where(is_new, motion, carried_over(_motion(self._nodes), earlier, 0))
        self._change, self._nodes, self._span = motion - before, nodes, (start, end)
        self._change[3] = _turn(self._change[3])
        self._motion = motion
        self._sends_cams = ~nodes.is_rsu & (self._keys.beacons == "cam")
        self._busy_ratio = carried_over(self._busy_ratio, earlier, 0)
        self._last = carried_over(self._last, earlier, 0)
        self._next = carried_over(self._next, earlier, 0)
        self._period_start = carried_over(self._period_start, earlier, start)
        self._last[0, is_new] = -np.inf
        self._next[is_new] = start + self._random.random(is_new.sum()) * self._periods()[is_new]
        # Standing vehicles that begin together would otherwise send in the same tenth of every second.
        if not (earlier >= 0).any():
            late = self._random.integers(round(_LONGEST / CHECK), size=len(nodes))
            self._last[0], self._last[1:] = self._next - CHECK * (late + 1), before

    def _least_intervals(self) -> Floats:
        interval = np.full(len(self._nodes), 1 / self._keys.rate)
        if self._keys.congestion_control:
            return np.maximum(interval, _LEAST_INTERVALS[np.digitize(self._busy_ratio, _BUSY_RATIOS)])
        return interval

    def _periods(self) -> Floats:
        return np.where(self._sends_cams, CHECK, self._least_intervals())

    def hear(self, busy_seconds: Floats, seconds: float) -> None:
        """Take in how long each node found the channel busy, of the last `seconds`."""
        self._busy_ratio += min(seconds / _SMOOTHING, 1) * (busy_seconds / seconds - self._busy_ratio)

    def due(self, until: float) -> tuple[Ints, Floats]:
        """Return the sender and the time of each beacon before `until`."""
        senders, times = [np.zeros(0, np.int64)], [np.zeros(0)]
        periods, least = self._periods(), self._least_intervals()
        is_strict = self._sends_cams | (self._keys.technology == LTE)
        while self._keys.beacons != "none" and len(node := np.flatnonzero(self._next < until)):
            now = self._next[node]
            sends = ~self._sends_cams[node]
            if not sends.all():
                sends |= self._cam_is_due(node, now, least[node])
            senders.append(node[sends])
            times.append(now[sends])
            self._period_start[node] = start = np.maximum(self._period_start[node] + periods[node], now)
            drawn = start + periods[node] * self._random.random(len(node))
            self._next[node] = np.where(is_strict[node], now + periods[node], drawn)
        return np.concatenate(senders), np.concatenate(times)

    def _cam_is_due(self, node: Ints, now: Floats, least: Floats) -> Bools:
        start, end = self._span
        state = np.vstack([now, self._motion[:, node] - self._change[:, node] * (end - now) / (end - start)])
        seconds, east, north, speed, heading = state - self._last[:, node]
        has_changed = (
            (np.hypot(east, north) > _METRES) | (np.abs(speed) > _SPEED) | (np.abs(_turn(heading)) > _DEGREES)
        )
        is_due = (seconds + _ROUNDING >= least) & (has_changed | (seconds + _ROUNDING >= _LONGEST))
        self._last[:, node[is_due]] = state[:, is_due]
        return is_due


def _motion(nodes: Nodes) -> Floats:
    return np.vstack([nodes.xy.T, nodes.speed, nodes.heading])


def _turn(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180
