"""802.11p as the channel uses it."""

import numpy as np

from sumo_vanet.channel.decoding import listed_errors, ofdm_errors
from sumo_vanet.channel.mean_powers import milliwatts
from sumo_vanet.channel.packets import Records
from sumo_vanet.channel.signals import Dice, Signals
from sumo_vanet.channel.tally import Tally
from sumo_vanet.channel.timers import no_timers
from sumo_vanet.channel.wifi.events import run_events
from sumo_vanet.channel.wifi.state import NOBODY, QUEUE, SIFS, SLOT, STATION, Rules, Stations
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.scenario.channel import ChannelKeys

# Outside a network (OCB): each access category's AIFSN, and its least and most contention window.
_EDCA = ((2, 3, 7), (3, 7, 15), (6, 15, 1023), (9, 15, 1023))


class Wifi:
    """When the nodes move, frames on the air are finished first, and waiting packets back off anew."""

    #: Seconds until its figures are steady.
    warmup = 0.3

    def __init__(self, keys: ChannelKeys, dice: Dice) -> None:
        aifsn, least, most = np.array([*_EDCA, (keys.aifsn, keys.window, keys.window)], np.int64).T.copy()
        levels = keys.sensitivity_level, keys.sensing_level, keys.noise_level, keys.lock
        sensitivity, sensing, noise, lock = map(milliwatts, levels)
        errors = listed_errors(keys.errors) if keys.errors else ofdm_errors(keys.bit_rate)
        self._rules = Rules(
            *(sensitivity, sensing, noise, lock, 8.0 * keys.bit_rate),
            *(keys.overhead, keys.retries, keys.queue, float(keys.lifetime)),
            *(SIFS + SLOT * aifsn, least, most, errors),
        )
        self._dice = dice

    def place(self, signals: Signals, earlier: Ints, start: float, end: float) -> None:
        count, self._signals = len(earlier), signals
        each, queues = np.zeros(count, STATION), np.zeros((count, len(self._rules.waits)), QUEUE)
        each["locked_on"], each["since"] = NOBODY, start
        self._stations = Stations(each, queues, no_timers(count), np.zeros(count), end, self._dice)

    def carry(self, packets: Records, arriving: int, tally: Tally, start: float, until: float) -> Floats:
        stations = self._stations
        last = np.inf if until >= stations.end else until
        run_events(stations, self._rules, self._signals, packets, tally, arriving, start, last)
        each = stations.each
        return each["busy_seconds"] + each["is_busy"] * (until - each["since"])
