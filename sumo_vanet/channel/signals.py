"""Putting one frame's power on all the sender's neighbours, and taking it off again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.channel.mean_powers import Links, Singles, milliwatts, weakest_level
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, lean_kernel, quick_pick
from sumo_vanet.scenario.channel import ChannelKeys

Dice = NDArray[np.uint64]


class Signals(NamedTuple):
    """Levels are in mW.

    Attributes
    ----------
    fades, period
        Fading factors in random order, repeating after `period`. A frame reads them from a random offset.
    alarm
        For each node, the total above which it wants to notice every change.
    received, noticed
        What `spread` leaves: the frame's power at each neighbour, and the neighbours that must react.
    """

    links: Links
    fades: Singles
    period: int
    weakest: float
    alarm: Floats
    received: Singles
    marks: NDArray[np.uint8]
    words: NDArray[np.uint64]
    noticed: Ints


def signals_on(links: Links, fades: Singles, keys: ChannelKeys) -> Signals:
    count = len(links.neighbours.strip)
    words = np.zeros(count // 8 + 1, np.uint64)
    return Signals(
        links,
        np.resize(fades, len(fades) + count),
        len(fades),
        milliwatts(weakest_level(keys)),
        np.full(count, np.inf),
        np.zeros(count, np.float32),
        words.view(np.uint8),
        words,
        np.zeros(count + 8, np.int64),
    )


@inner_kernel
def chance(dice: Dice) -> float:
    """Return a uniform number between 0 and 1."""
    return (quick_pick(dice, 2**30) + 0.5) / 2**30


@lean_kernel
def spread(
    signals: Signals, total: Floats, sender: int, offset: int, times: float, audible: float, sensed: float
) -> int:
    """Add a frame's power, so many `times`, to each neighbour's `total`. Return how many are `noticed`.

    Those are the ones at which the frame is `audible`, or whose total crosses `sensed` or passes its alarm.
    Totals are doubles of single terms, so that taking a frame off leaves nothing of it.
    """
    neighbours, count = signals.links.neighbours, 0
    weakest, loud = np.float32(signals.weakest), np.float32(audible)
    for run in range(neighbours.start.shape[1]):
        start, stop = neighbours.start[sender, run], neighbours.stop[sender, run]
        if start == stop:
            continue
        first = neighbours.first[sender, run]
        means, fades = signals.links.power[first : first + stop - start], signals.fades[offset + start :]
        totals, alarms = total[start:stop], signals.alarm[start:stop]
        received, marks = signals.received[start:stop], signals.marks[start:stop]
        for node in range(stop - start):
            power = means[node] * fades[node]
            received[node] = power if power >= weakest else np.float32(0)
        for node in range(stop - start):
            before = totals[node]
            totals[node] = after = before + times * received[node]
            crosses, alarmed = (before >= sensed) != (after >= sensed), max(before, after) > alarms[node]
            marks[node] = (received[node] >= loud) | crosses | (alarmed & (received[node] > 0))
        # Most are unmarked, so they are looked at eight at a time.
        for word in range(start >> 3, (stop + 7) >> 3):
            if signals.words[word]:
                for node in range(8 * word, 8 * word + 8):
                    signals.noticed[np.uint64(count)] = node
                    count += signals.marks[np.uint64(node)]
                signals.words[word] = 0
    return count
