"""Counting outcomes as they happen, and remembering when each node last heard each neighbour."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.channel.mean_powers import Singles
from sumo_vanet.channel.neighbours import Neighbours, link_between
from sumo_vanet.channel.packets import BEACON, DELIVERED, EVERYONE, Records
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, kernel, lean_kernel
from sumo_vanet.scenario.channel import FURTHEST

#: Gaps and ages are counted in steps of this many seconds. The last step holds all longer ones.
TIME_STEP, TIME_STEPS = 0.01, 501
#: A neighbour is known for this many seconds after its beacon: a little more than CAMs' longest interval.
MEMORY = 1.1
#: The rows of `Tally.spans`.
GAP, AGE = range(2)
#: The columns of `Tally.at_rsus`. Each is followed by that of the packets which arrived.
UP, DOWN = 0, 2


class Memory(NamedTuple):
    """For each near link: when its last beacon arrived and was made, in seconds after `origin`."""

    near: Neighbours
    origin: float
    heard: Singles
    made: Singles


class Tally(NamedTuple):
    """What one stretch of time adds up to.

    Attributes
    ----------
    outcomes
        By band of distance and outcome. Those that leave no trace at a receiver come from `census`.
    spans, span_sums
        The gaps between beacons and the ages of information, within `awareness`: counts by step, and sums.
    by_link
        The counted beacons that arrived over each near link. It is empty unless they are wanted.
    events, event_count
        The messages that arrived, and all that became of the logged packets.
    """

    xy: Floats
    rsu_range: Floats
    band: float
    awareness: float
    memory: Memory
    outcomes: Ints
    at_rsus: Ints
    spans: Ints
    span_sums: Floats
    by_link: Ints
    events: Records
    event_count: Ints


@inner_kernel
def _metres(tally: Tally, a: int, b: int) -> float:
    return float(np.sqrt((tally.xy[a, 0] - tally.xy[b, 0]) ** 2 + (tally.xy[a, 1] - tally.xy[b, 1]) ** 2))


@inner_kernel
def _add_span(tally: Tally, row: int, seconds: float) -> None:
    tally.spans[row, min(int(seconds / TIME_STEP), TIME_STEPS - 1)] += 1
    tally.span_sums[row] += seconds


@inner_kernel
def _add_at_rsu(tally: Tally, sender: int, receiver: int, metres: float, column: int, count: int) -> None:
    sender_range, receiver_range = tally.rsu_range[sender], tally.rsu_range[receiver]
    if sender_range > 0 and receiver_range == 0 and metres <= sender_range:
        tally.at_rsus[sender, DOWN + column] += count
    elif receiver_range > 0 and sender_range == 0 and metres <= receiver_range:
        tally.at_rsus[receiver, UP + column] += count


@inner_kernel
def record(tally: Tally, packets: Records, number: int, receiver: int, outcome: int, now: float) -> None:
    """Note what became of a packet at a receiver. Of a unicast, only its first arrival counts."""
    packet = packets[number]
    if packet.receiver != EVERYONE:
        if receiver != packet.receiver or outcome != DELIVERED or packet.heard_by:
            return
        packet.heard_by = 1
    if packet.is_logged or (outcome == DELIVERED and packet.message != BEACON):
        event = tally.events[tally.event_count[0]]
        event.time, event.packet, event.receiver, event.outcome = now, number, receiver, outcome
        tally.event_count[0] += 1
    metres = _metres(tally, packet.sender, receiver)
    if packet.receiver != EVERYONE or metres >= FURTHEST:
        return
    if packet.is_counted:
        tally.outcomes[int(metres / tally.band), outcome] += 1
    if outcome != DELIVERED:
        return
    if packet.is_counted:
        packet.heard_by += 1
        _add_at_rsu(tally, packet.sender, receiver, metres, 1, 1)
    if packet.message == BEACON:
        memory = tally.memory
        link = link_between(memory.near, packet.sender, receiver)
        if packet.is_counted and len(tally.by_link):
            tally.by_link[link] += 1
        if packet.is_counted and metres <= tally.awareness and memory.heard[link] > -np.inf:
            _add_span(tally, GAP, max(now - memory.origin - memory.heard[link], 0.0))
        memory.heard[link], memory.made[link] = now - memory.origin, packet.born - memory.origin


@kernel
def census(tally: Tally, sent: Ints, dropped: Ints, now: float) -> tuple[Ints, int, int]:
    """Go through all pairs that are near, given each node's counted broadcasts, and note the ages at `now`.

    Returns
    -------
    chances, pairs, known
        By band, the receivers of the sent and of the dropped; the pairs within `awareness`; and those known.
    """
    near, memory = tally.memory.near, tally.memory
    chances, pairs, known = np.zeros((len(tally.outcomes), 2), np.int64), 0, 0
    for a in range(len(sent)):
        for run in range(near.start.shape[1]):
            for b in range(near.start[a, run], near.stop[a, run]):
                metres = _metres(tally, a, b)
                if metres >= FURTHEST or a == b:
                    continue
                chances[int(metres / tally.band), 0] += sent[a]
                chances[int(metres / tally.band), 1] += dropped[a]
                _add_at_rsu(tally, a, b, metres, 0, sent[a] + dropped[a])
                if metres <= tally.awareness and now > -np.inf:
                    link = near.first[a, run] + b - near.start[a, run]
                    pairs += 1
                    known += now - memory.origin - memory.heard[link] <= MEMORY
                    if memory.made[link] > -np.inf:
                        _add_span(tally, AGE, max(now - memory.origin - memory.made[link], 0.0))
    return chances, pairs, known


@lean_kernel
def remember(memory: Memory, before: Memory, later: Ints) -> None:
    """Copy what pairs knew `before`. `later` is where each node of then is now, or -1."""
    near, shift = before.near, before.origin - memory.origin
    for a in range(len(later)):
        for run in range(near.start.shape[1] if later[a] >= 0 else 0):
            start, first = near.start[a, run], near.first[a, run]
            for b in range(start, near.stop[a, run]):
                old = first + b - start
                if before.heard[old] > -np.inf and later[b] >= 0:
                    link = link_between(memory.near, later[a], later[b])
                    if link >= 0:
                        memory.heard[link] = before.heard[old] + shift
                        memory.made[link] = before.made[old] + shift


@lean_kernel
def last_heard(memory: Memory, senders: Ints, receivers: Ints, times: Floats) -> None:
    """Fill in when each receiver last heard a beacon of its sender. A node at -1 never did."""
    for pair in range(len(senders)):
        a, b = senders[pair], receivers[pair]
        link = link_between(memory.near, a, b) if min(a, b) >= 0 else -1
        times[pair] = memory.origin + memory.heard[link] if link >= 0 else -np.inf


@lean_kernel
def beacons_heard(tally: Tally, senders: Ints, receivers: Ints, counts: Floats) -> None:
    """Fill in how many beacons of its sender each receiver got."""
    for pair in range(len(senders)):
        link = link_between(tally.memory.near, senders[pair], receivers[pair])
        counts[pair] = tally.by_link[link] if link >= 0 else 0
