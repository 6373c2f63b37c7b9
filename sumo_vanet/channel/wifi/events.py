"""Frames beginning and ending, acknowledgements, and the loop that takes these events in order."""

import numpy as np

from sumo_vanet.channel.decoding import hazard_at, outcome_of
from sumo_vanet.channel.packets import (
    COLLISION,
    DELIVERED,
    EVERYONE,
    HALF_DUPLEX,
    NOISE,
    RECEIVER_BUSY,
    Records,
)
from sumo_vanet.channel.signals import Signals, spread
from sumo_vanet.channel.tally import Tally, record
from sumo_vanet.channel.timers import set_timer
from sumo_vanet.channel.wifi.access import back_off, contend, enqueue, sense, take_off, winner
from sumo_vanet.channel.wifi.state import (
    ACK_BYTES,
    AWAITING_ACK,
    CONTENDING,
    DETECTION,
    NOBODY,
    OWING_ACK,
    PREAMBLE,
    SENDING,
    SENDING_ACK,
    SIFS,
    SLOT,
    SYMBOL,
    Rules,
    Stations,
    air_time,
    is_sending,
)
from sumo_vanet.common.compiled import inner_kernel, lean_kernel, quick_pick

# The hazard at which a frame is as good as lost, so that no further interference matters.
_HOPELESS = 12.0


@inner_kernel
def _harm_of(rules: Rules, sinr: float, seconds: float) -> float:
    bits = seconds * rules.bits_a_symbol / SYMBOL if rules.errors.is_by_bit else 1.0
    return hazard_at(rules.errors, sinr) * bits if sinr < rules.errors.safe else 0.0


@inner_kernel
def _suffer(stations: Stations, rules: Rules, signals: Signals, node: int, total: float, now: float) -> None:
    """The payload that a station is receiving has met this `total` until `now`.

    A curve for whole frames is read at the worst moment.
    """
    station = stations.each[node]
    if now > station.harmed_until:
        if total > signals.alarm[node]:
            sinr = station.locked_power / (rules.noise + total - station.locked_power)
            harm = _harm_of(rules, sinr, now - station.harmed_until)
            station.harm = station.harm + harm if rules.errors.is_by_bit else max(station.harm, harm)
        station.harmed_until = now
        if station.harm > _HOPELESS:
            signals.alarm[node] = np.inf


@lean_kernel
def _let_go(
    stations: Stations, signals: Signals, packets: Records, tally: Tally, node: int, cause: int, now: float
) -> None:
    """Lose the frame that a station is locked on."""
    sender = stations.each[stations.each[node].locked_on]
    stations.each[node].locked_on, signals.alarm[node] = NOBODY, np.inf
    if sender.task == SENDING:
        record(tally, packets, sender.packet, node, cause, now)


@inner_kernel
def _frame_seconds(stations: Stations, rules: Rules, packets: Records, sender: int) -> float:
    own = stations.each[sender]
    return air_time(rules, packets[own.packet].bytes + rules.overhead if own.task == SENDING else ACK_BYTES)


@lean_kernel
def _begin_frame(
    stations: Stations, rules: Rules, signals: Signals, packets: Records, tally: Tally, node: int, now: float
) -> None:
    own, total = stations.each[node], stations.total
    if own.locked_on != NOBODY:
        _let_go(stations, signals, packets, tally, node, HALF_DUPLEX, now)
    sense(stations, rules, node, now)
    set_timer(stations.timers, node, now + _frame_seconds(stations, rules, packets, node))
    own.offset = quick_pick(stations.dice, signals.period)
    for place in range(spread(signals, total, node, own.offset, 1.0, rules.sensitivity, rules.sensing)):
        other = signals.noticed[place]
        station, power = stations.each[other], np.float64(signals.received[other])
        if station.locked_on != NOBODY:
            _suffer(stations, rules, signals, other, total[other] - power, now)
        if power >= np.float32(rules.sensitivity):
            # Of frames that begin together, the strongest is tried.
            if station.locked_on != NOBODY and now - station.locked_at <= DETECTION:
                held = station.locked_power
                if power > held or held < rules.lock * (rules.noise + total[other] - held):
                    _let_go(stations, signals, packets, tally, other, COLLISION, now)
            if is_sending(station):
                cause = HALF_DUPLEX
            elif station.locked_on != NOBODY:
                cause = COLLISION if now - station.locked_at <= DETECTION else RECEIVER_BUSY
            elif power < rules.lock * (rules.noise + total[other] - power):
                cause = NOISE if power < rules.lock * rules.noise else COLLISION
            else:
                station.locked_on, station.locked_power, station.locked_at = node, power, now
                cause, station.harm, station.harmed_until = DELIVERED, 0.0, now + PREAMBLE
                signals.alarm[other] = power + power / rules.errors.safe - rules.noise
            if cause != DELIVERED and own.task == SENDING:
                record(tally, packets, own.packet, other, cause, now)
        sense(stations, rules, other, now)


@lean_kernel
def _end_frame(
    stations: Stations, rules: Rules, signals: Signals, packets: Records, tally: Tally, node: int, now: float
) -> None:
    own, total = stations.each[node], stations.total
    packet, payload = packets[own.packet], _frame_seconds(stations, rules, packets, node) - PREAMBLE
    for place in range(spread(signals, total, node, own.offset, -1.0, rules.sensitivity, rules.sensing)):
        other = signals.noticed[place]
        station = stations.each[other]
        if station.locked_on != NOBODY:
            _suffer(stations, rules, signals, other, total[other] + signals.received[other], now)
        if station.locked_on == node:
            station.locked_on, signals.alarm[other] = NOBODY, np.inf
            alone = _harm_of(rules, station.locked_power / rules.noise, payload)
            outcome = outcome_of(station.harm, alone, stations.dice)
            if own.task == SENDING:
                record(tally, packets, own.packet, other, outcome, now)
                if outcome == DELIVERED and other == packet.receiver and station.task == CONTENDING:
                    station.task, station.packet = OWING_ACK, own.packet
                    set_timer(stations.timers, other, now + SIFS)
            elif outcome == DELIVERED and other == packet.sender:
                packet.is_acknowledged = True
        sense(stations, rules, other, now)


@lean_kernel
def _after_an_attempt(stations: Stations, rules: Rules, packets: Records, node: int, now: float) -> None:
    packet = packets[stations.each[node].packet]
    is_over = packet.receiver == EVERYONE or packet.is_acknowledged or packet.attempts > rules.retries
    if is_over:
        take_off(stations, packets, node, packet.category, now)
    stations.queues[node, packet.category].ready = now
    back_off(stations, rules, node, packet.category, 0 if is_over else packet.attempts)


@lean_kernel
def run_events(
    stations: Stations,
    rules: Rules,
    signals: Signals,
    packets: Records,
    tally: Tally,
    arriving: int,
    start: float,
    until: float,
) -> None:
    """Take all events before `until`. The packets from `arriving` on are new, and in order of birth."""
    timers = stations.timers
    while True:
        node = timers.heap[0] if timers.size[0] else NOBODY
        now = timers.due[node] if node != NOBODY else np.inf
        if arriving < len(packets) and max(packets[arriving].born, start) <= now:
            enqueue(stations, rules, packets, arriving, max(packets[arriving].born, start))
            arriving += 1
            continue
        if now >= until:
            return
        station = stations.each[node]
        set_timer(timers, node, np.inf)
        task = station.task
        number = winner(stations, rules, packets, node, now) if task == CONTENDING else -1
        if number >= 0:
            station.task, station.packet = SENDING, number
            packets[number].attempts += 1
        elif task == OWING_ACK:
            station.task = SENDING_ACK
        if station.task != task:
            _begin_frame(stations, rules, signals, packets, tally, node, now)
            continue
        if is_sending(station):
            _end_frame(stations, rules, signals, packets, tally, node, now)
        station.task = CONTENDING
        if task == SENDING and packets[station.packet].receiver != EVERYONE:
            station.task = AWAITING_ACK
            set_timer(timers, node, now + SIFS + air_time(rules, ACK_BYTES) + SLOT)
        elif task == SENDING or task == AWAITING_ACK:  # noqa: SIM109
            _after_an_attempt(stations, rules, packets, node, now)
        sense(stations, rules, node, now)
        contend(stations, rules, node)
