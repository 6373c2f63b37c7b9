"""LTE-V2X mode 4: subframes of 1 ms in subchannels, which each radio picks by sensing, and then keeps."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.channel.decoding import ErrorCurve, hazard_at, listed_errors, outcome_of
from sumo_vanet.channel.mean_powers import Singles, milliwatts
from sumo_vanet.channel.nodes import carried_over
from sumo_vanet.channel.packets import BEACON, DROPPED, HALF_DUPLEX, SENT, Records
from sumo_vanet.channel.signals import Dice, Signals, chance, spread
from sumo_vanet.channel.tally import Tally, record
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, lean_kernel, quick_pick
from sumo_vanet.scenario.channel import ChannelKeys

_SUBFRAMES_A_SECOND, _NEVER = 1000, -(10**9)
# Of the 50 resource blocks, those that carry data in one subchannel; and the share of frames lost by SINR in
# dB. Both by the number of subchannels, from Gonzalez-Martín et al. (2019).
_BLOCKS = {2: 12, 4: 10}
_ERRORS = {
    2: ((-2, 1), (0, 0.9), (2, 0.7), (4, 0.3), (6, 0.09), (8, 0.02), (10, 0.002), (12, 0.001)),
    4: ((0, 1), (2, 0.9), (4, 0.7), (6, 0.4), (8, 0.13), (10, 0.045), (12, 0.017), (14, 0.007), (16, 0.001)),
}
# A reservation's fields: the subframe of its next use, its first subchannel, and the uses that are left.
_NEXT, _SUBCHANNEL, _LEFT = range(3)


class _Rules(NamedTuple):
    """Levels are in mW, `noise` in one subchannel. A reservation comes round every `cycle` subframes."""

    sensitivity: float
    sensing: float
    noise: float
    cycle: int
    subchannel_bytes: int
    keep: float
    errors: ErrorCurve


class _Radios(NamedTuple):
    """Arrays end in the node, and begin with the subframe within the cycle, and the subchannel.

    Attributes
    ----------
    energy, reserved
        The mean power over about the last second; and that of the reservation heard in the last cycle.
    used
        The latest subframe in which the node has sent or is to send.
    due
        The first of the packets that are to go in a subframe, by its place in two cycles.
    """

    energy: Singles
    reserved: Singles
    used: Ints
    reservations: Ints
    due: Ints
    total: Floats
    busy_seconds: Floats
    candidates: Floats
    dice: Dice


class Lte:
    #: Seconds until its figures are steady: by then every radio has chosen again, after sensing.
    warmup = 3.0

    def __init__(self, keys: ChannelKeys, dice: Dice) -> None:
        cycle, count = min(round(_SUBFRAMES_A_SECOND / keys.rate), 100), keys.subchannels
        self._rules = _Rules(
            milliwatts(keys.sensitivity_level),
            milliwatts(keys.sensing_level),
            milliwatts(keys.noise_level) * _BLOCKS[count] / 50,
            *(cycle, keys.subchannel_bytes, float(keys.keep)),
            listed_errors(keys.errors or _ERRORS[count]),
        )
        sensed, numbers = np.zeros((cycle, count, 0), np.float32), np.zeros((cycle, 0), np.int64)
        scratch = np.zeros((count, 0)), np.zeros(0), np.zeros((cycle * count, 4))
        self._radios = _Radios(sensed, sensed, numbers, numbers[:3], numbers[0], *scratch, dice)

    def place(self, signals: Signals, earlier: Ints, start: float, end: float) -> None:
        before, self._signals = self._radios, signals
        self._radios = before._replace(
            energy=carried_over(before.energy, earlier, 0),
            reserved=carried_over(before.reserved, earlier, 0),
            used=carried_over(before.used, earlier, _NEVER),
            reservations=carried_over(before.reservations, earlier, 0),
            due=np.full(2 * self._rules.cycle, -1),
            total=np.zeros((len(before.total), len(earlier))),
            busy_seconds=np.zeros(len(earlier)),
        )

    def carry(self, packets: Records, arriving: int, tally: Tally, start: float, until: float) -> Floats:
        first, last = (round(time * _SUBFRAMES_A_SECOND) for time in (start, until))
        _run_subframes(self._radios, self._rules, self._signals, packets, tally, arriving, first, last)
        return self._radios.busy_seconds.copy()


@inner_kernel
def _width(rules: _Rules, size: int) -> int:
    return -(-size // rules.subchannel_bytes)


@lean_kernel
def _select(radios: _Radios, rules: _Rules, node: int, width: int, now: int) -> tuple[int, int]:
    """Return a subframe of the coming cycle and a first subchannel, or -1 if the node has none free."""
    found, places, count = radios.candidates, len(radios.total) - width + 1, 0
    own = radios.reservations[_NEXT, node] % rules.cycle if radios.reservations[_LEFT, node] else -1
    for subframe in range(now + 1, now + rules.cycle + 1):
        slot = subframe % rules.cycle
        # It could not listen while it sent, and it cannot send twice at once.
        if radios.used[slot, node] < subframe - rules.cycle and slot != own:
            for first in range(places):
                energy, reserved = 0.0, 0.0
                for part in range(first, first + width):
                    energy += radios.energy[slot, part, node]
                    reserved = max(reserved, radios.reserved[slot, part, node])
                found[count, 0], found[count, 1], found[count, 2] = energy, reserved, subframe
                found[count, 3] = first
                count += 1
    if not count:
        return -1, 0
    fifth, limit = min((rules.cycle * places + 4) // 5, count), rules.sensing
    while True:
        left = 0
        for each in range(count):
            left += found[each, 1] < limit
        if left >= fifth:
            break
        limit *= 2
    # Drawing until one is among the quietest fifth needs no sorting, and is fair to those that tie.
    while True:
        drawn, quieter = quick_pick(radios.dice, count), 0
        if found[drawn, 1] < limit:
            for each in range(count):
                quieter += (found[each, 1] < limit) & (found[each, 0] < found[drawn, 0])
            if quieter < fifth:
                return int(found[drawn, 2]), int(found[drawn, 3])


@lean_kernel
def _plan(radios: _Radios, rules: _Rules, packets: Records, number: int, now: int) -> None:
    """Give a packet its resource. A beacon has the node's reservation; any other packet one for itself."""
    packet, own, cycle = packets[number], radios.reservations, rules.cycle
    node = packet.sender
    if not packet.subframe:
        is_beacon = packet.message == BEACON
        if is_beacon and now - own[_NEXT, node] >= _SUBFRAMES_A_SECOND:
            own[_LEFT, node] = 0
        subframe = now + 1 + (own[_NEXT, node] - now - 1) % cycle
        if is_beacon and own[_LEFT, node] and radios.used[subframe % cycle, node] < subframe:
            packet.subchannel = own[_SUBCHANNEL, node]
        else:
            subframe, packet.subchannel = _select(radios, rules, node, _width(rules, packet.bytes), now)
            if subframe < 0:
                packet.state, packet.ended = DROPPED, now / _SUBFRAMES_A_SECOND
                return
            is_beacon &= own[_LEFT, node] == 0
            if is_beacon:
                own[_SUBCHANNEL, node], own[_LEFT, node] = packet.subchannel, _uses(radios, rules)
        if is_beacon:
            own[_NEXT, node] = subframe
            own[_LEFT, node] -= 1
            if not own[_LEFT, node] and chance(radios.dice) < rules.keep:
                own[_LEFT, node] = _uses(radios, rules)
        packet.subframe = radios.used[subframe % cycle, node] = subframe
        packet.reserves = is_beacon and own[_LEFT, node] > 0
    place = packet.subframe % len(radios.due)
    packet.following, radios.due[place] = radios.due[place], number


@inner_kernel
def _uses(radios: _Radios, rules: _Rules) -> int:
    """Return how often a reservation is used: for half a second to one and a half, at its full rate."""
    least = _SUBFRAMES_A_SECOND // 2 // rules.cycle
    return least + quick_pick(radios.dice, 2 * least + 1)


@lean_kernel
def _receive(
    radios: _Radios, rules: _Rules, signals: Signals, packets: Records, tally: Tally, number: int
) -> None:
    """Decode one packet everywhere, once all of its subframe's power is on the air."""
    packet, total = packets[number], radios.total
    first, width, slot = packet.subchannel, _width(rules, packet.bytes), packet.subframe % rules.cycle
    packet.state, packet.ended = SENT, (packet.subframe + 1) / _SUBFRAMES_A_SECOND
    audible = spread(signals, total[first], packet.sender, packet.offset, 0.0, rules.sensitivity, np.inf)
    for place in range(audible):
        node = signals.noticed[place]
        outcome, power = HALF_DUPLEX, np.float64(signals.received[node])
        if radios.used[slot, node] != packet.subframe:
            others = -power
            for part in range(first, first + width):
                others += total[part, node]
            harm = hazard_at(rules.errors, power / (width * rules.noise + others))
            outcome = outcome_of(harm, hazard_at(rules.errors, power / (width * rules.noise)), radios.dice)
        # The control message that reserves is coded so robustly that whoever notices it reads it.
        if outcome != HALF_DUPLEX and packet.reserves:
            for part in range(first, first + width):
                radios.reserved[slot, part, node] = max(radios.reserved[slot, part, node], power)
        record(tally, packets, number, node, outcome, packet.ended)


@lean_kernel
def _sense(radios: _Radios, rules: _Rules, subframe: int) -> None:
    """Add a subframe to what each radio has sensed, and clear the air."""
    slot, weight = subframe % rules.cycle, rules.cycle / _SUBFRAMES_A_SECOND
    used, busy, share = radios.used[slot], radios.busy_seconds, 1 / _SUBFRAMES_A_SECOND / len(radios.total)
    for part in range(len(radios.total)):
        total, energy = radios.total[part], radios.energy[slot, part]
        for node in range(len(total)):
            listens = used[node] != subframe
            energy[node] += listens * weight * (total[node] - energy[node])
            busy[node] += share * ((total[node] >= rules.sensing) | (not listens))
            total[node] = 0


@lean_kernel
def _run_subframes(
    radios: _Radios,
    rules: _Rules,
    signals: Signals,
    packets: Records,
    tally: Tally,
    arriving: int,
    first: int,
    last: int,
) -> None:
    """The packets from `arriving` on are new, and in order of birth. Those born earlier may be planned."""
    for subframe in range(first, last):
        while arriving < len(packets) and packets[arriving].subframe:
            _plan(radios, rules, packets, arriving, subframe)
            arriving += 1
        for part in range(len(radios.total)):
            radios.reserved[subframe % rules.cycle, part, :] = 0
        number = head = radios.due[subframe % len(radios.due)]
        radios.due[subframe % len(radios.due)] = -1
        while number >= 0:
            packet = packets[number]
            packet.offset, width = quick_pick(radios.dice, signals.period), _width(rules, packet.bytes)
            for part in range(packet.subchannel, packet.subchannel + width):
                spread(signals, radios.total[part], packet.sender, packet.offset, 1 / width, np.inf, np.inf)
            number = packet.following
        while head >= 0:
            _receive(radios, rules, signals, packets, tally, head)
            head = packets[head].following
        _sense(radios, rules, subframe)
        end = np.inf if subframe == last - 1 else (subframe + 1) / _SUBFRAMES_A_SECOND
        while arriving < len(packets) and packets[arriving].born < end:
            _plan(radios, rules, packets, arriving, subframe)
            arriving += 1
