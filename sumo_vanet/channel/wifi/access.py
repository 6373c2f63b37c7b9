"""Queues, carrier sense and backoff."""

import numpy as np

from sumo_vanet.channel.packets import BEACON_QUEUE, DROPPED, SENT, Records
from sumo_vanet.channel.timers import set_timer
from sumo_vanet.channel.wifi.state import (
    CONTENDING,
    DETECTION,
    NOBODY,
    SLOT,
    Rules,
    Stations,
    is_sending,
)
from sumo_vanet.common.compiled import inner_kernel, lean_kernel, quick_pick

_QUEUES = BEACON_QUEUE + 1
# Seconds by which two sums of slots may differ and still be the same instant.
_ROUNDING = 1e-8


@inner_kernel
def _counting_from(stations: Stations, rules: Rules, node: int, category: int) -> float:
    idle = max(stations.each[node].since, stations.queues[node, category].ready)
    return float(idle + rules.waits[category])


@lean_kernel
def contend(stations: Stations, rules: Rules, node: int) -> None:
    """Set the timer of a station whose medium is idle to the end of its shortest backoff."""
    station, due = stations.each[node], np.inf
    if station.task != CONTENDING or station.is_busy:
        return
    for category in range(_QUEUES):
        queue = stations.queues[node, category]
        if queue.length:
            due = min(due, _counting_from(stations, rules, node, category) + queue.slots * SLOT)
    set_timer(stations.timers, node, due if due < stations.end else np.inf)


@lean_kernel
def _freeze(stations: Stations, rules: Rules, node: int, now: float) -> None:
    """Count off the slots that have passed. A backoff that ends before the frame is noticed goes ahead."""
    for category in range(_QUEUES):
        queue = stations.queues[node, category]
        if queue.length:
            passed = (now + DETECTION - _counting_from(stations, rules, node, category)) / SLOT
            queue.slots -= int(min(max(passed, 0.0), queue.slots))
    if stations.each[node].task == CONTENDING and stations.timers.due[node] > now + DETECTION:
        set_timer(stations.timers, node, np.inf)


@inner_kernel
def sense(stations: Stations, rules: Rules, node: int, now: float) -> None:
    """Follow whatever has made the medium busy or idle for a station."""
    station = stations.each[node]
    is_busy = is_sending(station) | (station.locked_on != NOBODY) | (stations.total[node] >= rules.sensing)
    if is_busy == station.is_busy:
        return
    if station.queued and is_busy:
        _freeze(stations, rules, node, now)
    station.busy_seconds += station.is_busy * (min(now, stations.end) - min(station.since, stations.end))
    station.busy_seconds -= DETECTION * (is_busy & (not is_sending(station)))
    station.is_busy, station.since = is_busy, now
    if station.queued and not is_busy:
        contend(stations, rules, node)


@inner_kernel
def back_off(stations: Stations, rules: Rules, node: int, category: int, failures: int) -> None:
    window = min((rules.least_windows[category] + 1) << failures, rules.most_windows[category] + 1)
    stations.queues[node, category].slots = quick_pick(stations.dice, window)


@lean_kernel
def take_off(stations: Stations, packets: Records, node: int, category: int, now: float) -> None:
    """Remove the packet at the head of a queue."""
    queue = stations.queues[node, category]
    packet = packets[queue.head]
    packet.state, packet.ended = SENT if packet.attempts else DROPPED, now
    queue.head = packet.following
    queue.length -= 1
    stations.each[node].queued -= 1


@lean_kernel
def enqueue(stations: Stations, rules: Rules, packets: Records, number: int, now: float) -> None:
    """A packet that finds its queue empty and the medium idle needs no backoff."""
    packet = packets[number]
    station, queue = stations.each[packet.sender], stations.queues[packet.sender, packet.category]
    if queue.length >= rules.most_queued:
        packet.state, packet.ended = DROPPED, now
        return
    if queue.length:
        packets[queue.tail].following = number
    else:
        queue.head, queue.ready, queue.slots = number, now, 0
        if station.is_busy or packet.born < now:
            back_off(stations, rules, packet.sender, packet.category, packet.attempts)
    queue.tail = number
    queue.length += 1
    station.queued += 1
    contend(stations, rules, packet.sender)


@lean_kernel
def winner(stations: Stations, rules: Rules, packets: Records, node: int, now: float) -> int:
    """Return the packet whose backoff has ended, or -1 if all such have outlived their lifetime.

    Of several, the most urgent goes and the others back off again.
    """
    found, station = -1, stations.each[node]
    for category in range(_QUEUES):
        queue = stations.queues[node, category]
        if not queue.length:
            continue
        # If a frame has just begun, the slots have been counted off.
        start = now if station.is_busy else _counting_from(stations, rules, node, category)
        if start + queue.slots * SLOT > now + _ROUNDING:
            continue
        while queue.length and packets[queue.head].born + rules.lifetime < now:
            take_off(stations, packets, node, category, now)
        if queue.length and found < 0:
            found = queue.head
        elif queue.length:
            queue.ready = now
            back_off(stations, rules, node, category, 1)
    return found
