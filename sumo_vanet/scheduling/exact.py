"""The whole front of a small snapshot, by dynamic programming over time."""

import heapq
import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Ints
from sumo_vanet.scheduling.scoring import quality, uploaded_stamp
from sumo_vanet.scheduling.snapshot_arrays import BROADCAST, SLACK, UPLOAD, SnapshotArrays

_MOST_SCHEDULES = 1e13
_DONE = math.inf


class _State(NamedTuple):
    """All that the rest of a schedule depends on. `served` has a bit for each request.

    `uploads` are under way, as (end, item, stamp). `stamps` holds what finished ones brought, by item.
    """

    served: int
    uploads: frozenset[tuple[float, int, float]]
    stamps: frozenset[tuple[int, float]]


# The best sum of qualities that reaches a state, and its operations as a linked list.
_Reached = tuple[float, Any]


def is_small(snapshot: SnapshotArrays) -> bool:
    """Whether the exact search has a chance, by a rough count of the schedules."""
    slots = snapshot.horizon / min(snapshot.upload_time, snapshot.broadcast_time)
    return bool(slots * np.log(np.diff(snapshot.first_pair) + 1.0).sum() <= math.log(_MOST_SCHEDULES))


def exact_front(snapshot: SnapshotArrays, most_steps: float) -> list[list[Ints]] | None:
    """Return the best schedule for each number of requests served, or None if that takes too many steps."""
    rsus, options = len(snapshot.first_pair) - 1, _Options(snapshot)
    start, end = (0.0,) * rsus, (_DONE,) * rsus
    layers: dict[tuple[float, ...], dict[_State, _Reached]] = {
        start: {_State(0, frozenset(), frozenset()): (0.0, None)}
    }
    # An RSU's clock only runs forward, so this order finishes a layer before any that follows it.
    waiting = [start]
    while (clocks := heapq.heappop(waiting)) != end:
        rsu = clocks.index(min(clocks))
        for state, (total, trail) in layers.pop(clocks).items():
            for operation, free_at, after, gain in options.steps(rsu, clocks[rsu], state):
                most_steps -= 1
                later = (*clocks[:rsu], free_at, *clocks[rsu + 1 :])
                if later not in layers:
                    layers[later] = {}
                    heapq.heappush(waiting, later)
                after = options.settled(after, min(later))
                if total + gain > layers[later].get(after, (-1.0,))[0] + SLACK:
                    layers[later][after] = (
                        total + gain,
                        trail if operation is None else (rsu, operation, trail),
                    )
            if most_steps < 0:
                return None
    by_quality = sorted(layers[end].items(), key=lambda entry: entry[1][0])
    best = {state.served.bit_count(): trail for state, (_, trail) in by_quality}
    return [_unwound(trail, rsus) for trail in best.values()]


def _unwound(trail: Any, rsus: int) -> list[Ints]:
    rows: list[list[int]] = [[] for _ in range(rsus)]
    while trail:
        rsu, operation, trail = trail
        rows[rsu].insert(0, operation)
    return [np.array(row, np.int64) for row in rows]


class _Options:
    def __init__(self, snapshot: SnapshotArrays) -> None:
        self._snapshot, self._stamps = snapshot, snapshot.stamps.tolist()
        self._reach = cache(self._reach_of)
        self._worth = cache(lambda item, age: quality(snapshot.decay, age, float(snapshot.valid[item])))
        self._askers = [0] * len(snapshot.stamps)
        for rsu in range(len(snapshot.first_pair) - 1):
            for item, audience, _ in self._reach(rsu, 0.0):
                self._askers[item] |= audience

    def _reach_of(self, rsu: int, time: float) -> list[tuple[int, int, float]]:
        """Return the RSU's items, each with the requests that it reaches and the stamp of its upload."""
        snapshot, found = self._snapshot, []
        for pair in range(*snapshot.first_pair[rsu : rsu + 2]):
            asks = slice(*snapshot.first_ask[pair : pair + 2])
            staying = snapshot.ask_request[asks][
                snapshot.ask_leaves[asks] >= time + snapshot.broadcast_time - SLACK
            ]
            audience = sum(1 << request for request in set(staying.tolist()))
            found.append((int(snapshot.pair_item[pair]), audience, uploaded_stamp(snapshot, pair, time)))
        return found

    def steps(
        self, rsu: int, time: float, state: _State
    ) -> Iterator[tuple[int | None, float, _State, float]]:
        """Yield what the RSU can do next. One idle operation of each kind stands for waiting."""
        snapshot, stamps = self._snapshot, dict(state.stamps)
        yield None, _DONE, state, 0.0
        heard, uploaded = (round(time + each, 10) for each in (snapshot.broadcast_time, snapshot.upload_time))
        heard_by_some, uploads_help = set(), False
        for item, audience, copy in self._reach(rsu, time):
            stamp, newly = stamps.get(item, self._stamps[item]), audience & ~state.served
            if heard <= snapshot.horizon + SLACK and newly and stamp > -math.inf:
                heard_by_some.add(item)
                gain = newly.bit_count() * self._worth(item, time - stamp)
                yield 2 * item + BROADCAST, heard, _State(state.served | newly, *state[1:]), gain
            if uploaded < snapshot.horizon and copy > stamp and self._askers[item] & ~state.served:
                uploads_help, under_way = True, state.uploads | {(uploaded, item, copy)}
                yield 2 * item + UPLOAD, uploaded, _State(state.served, under_way, state.stamps), 0.0
        unheard = next((item for item in range(len(self._stamps) - 1) if item not in heard_by_some), None)
        if heard < snapshot.horizon and unheard is not None:
            yield 2 * unheard + BROADCAST, heard, state, 0.0
        # A helpful upload never hurts, so it is the better way to wait.
        if uploaded < snapshot.horizon and not uploads_help and len(self._stamps) > 1:
            yield UPLOAD, uploaded, state, 0.0

    def settled(self, state: _State, now: float) -> _State:
        """Finish the uploads that have ended, and forget what can no longer matter."""
        if now == _DONE or not (state.uploads or state.stamps):
            return _State(state.served, frozenset(), frozenset())
        stamps = dict(state.stamps)
        for end, item, stamp in state.uploads:
            if end <= now + SLACK:
                stamps[item] = max(stamp, stamps.get(item, stamp))
        return _State(
            state.served,
            frozenset(upload for upload in state.uploads if upload[0] > now + SLACK),
            frozenset(entry for entry in stamps.items() if self._askers[entry[0]] & ~state.served),
        )
