"""The channel as a whole: it takes nodes and packets, and tells what was received."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from sumo_vanet.channel.beacons import Beacons
from sumo_vanet.channel.figures import Figures
from sumo_vanet.channel.flooding import RELAY_DELAY, Flood
from sumo_vanet.channel.lte import Lte
from sumo_vanet.channel.mean_powers import MeanPowers
from sumo_vanet.channel.neighbours import KINDS, find_neighbours, sorting_order
from sumo_vanet.channel.nodes import NO_NODES, Nodes
from sumo_vanet.channel.packet_log import log_rows
from sumo_vanet.channel.packets import (
    BEACON,
    BEACON_QUEUE,
    DELIVERED,
    EVENT,
    EVERYONE,
    GONE,
    PACKET,
    RECEPTION,
    REQUEST,
    WAITING,
    Records,
    joined,
)
from sumo_vanet.channel.signals import Signals, signals_on
from sumo_vanet.channel.tally import MEMORY, TIME_STEPS, Memory, Tally, beacons_heard, last_heard, remember
from sumo_vanet.channel.wifi.medium import Wifi
from sumo_vanet.common.arrays import Bools, Floats, Ints, match_keys
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.path_loss import PathLoss
from sumo_vanet.scenario.channel import FURTHEST, LTE, ChannelKeys

# The receptions that one call of compiled code works out, about: a tenth of a second, so that Ctrl-C is felt.
_RECEPTIONS_A_STEP = 50e6


class Medium(Protocol):
    """A technology. `warmup` is the seconds until its figures are steady."""

    warmup: float

    def place(self, signals: Signals, earlier: Ints, start: float, end: float) -> None:
        """Begin a stretch with other nodes. `earlier` is each one's place in the last stretch, or -1."""

    def carry(self, packets: Records, arriving: int, tally: Tally, start: float, until: float) -> Floats:
        """Go on with the packets from `arriving` on added. Return each node's busy seconds in the stretch."""


class Channel:
    """Time passes in stretches, during which the nodes stand still. Its clock starts at 0.

    `log` is handed the columns of the sampled packets. `busy_ratio` is each node's, in the last stretch.
    """

    def __init__(
        self,
        keys: ChannelKeys,
        path_loss: PathLoss,
        seed: int,
        log: Callable[[Mapping[str, Any]], object] | None = None,
        *,
        counts_links: bool = False,
    ) -> None:
        self._counts_links = counts_links
        self._counted: tuple[Tally, Ints] | None = None
        self._keys, self._log = keys, log if keys.log else None
        # Sampling has a generator to itself, so that a log changes nothing else.
        self._random, self._sampling = np.random.default_rng([seed, 80211]).spawn(2)
        fading = Fading(keys.fading_shape, keys.shadowing)
        self._fades = self._random.permutation(fading.factors).astype(np.float32)
        self._powers = MeanPowers(keys, path_loss, fading, seed)
        dice = self._random.integers(2**63, size=1).astype(np.uint64)
        self._medium: Medium = Lte(keys, dice) if keys.technology == LTE else Wifi(keys, dice)
        self._beacons = Beacons(keys, self._random)
        self.figures, self.time, self.warmup = Figures(keys), 0.0, self._medium.warmup
        self.busy_ratio: Floats = np.zeros(0)
        self._given: Nodes | None = None
        self._nodes, self._memory = NO_NODES, self._blank_memory(NO_NODES)
        self._asked, self._packets = np.zeros(0, REQUEST), np.zeros(0, PACKET)
        self._floods: dict[int, Flood] = {}

    def send(self, requests: Records, floods: Mapping[int, Flood] | None = None) -> None:
        """Hand in packets. One whose sender is not on the channel when it is due is lost."""
        self._asked = joined(self._asked, requests)
        self._floods |= floods or {}

    @property
    def pending_messages(self) -> set[int]:
        """The messages that may still arrive somewhere."""
        waiting = self._packets["message"][self._packets["state"] == WAITING]
        return {*self._asked["message"].tolist(), *waiting[waiting != BEACON].tolist()}

    @property
    def is_settled(self) -> bool:
        """Whether every counted packet has had its outcome."""
        return not self._packets["is_counted"].any()

    def knows(self, receivers: Ints, senders: Ints) -> Bools:
        """Say, by keys, whether each receiver has lately heard a beacon of its sender."""
        times = np.zeros(len(senders))
        senders, receivers = (match_keys(each, self._nodes.keys) for each in (senders, receivers))
        last_heard(self._memory, senders, receivers, times)
        return self.time - times <= MEMORY

    def delivered(self, senders: Ints, receivers: Ints) -> Floats:
        """Return, by keys, the share of the last stretch's beacons that arrived. It needs `counts_links`."""
        assert self._counted
        (tally, sent), counts = self._counted, np.zeros(len(senders))
        senders, receivers = (match_keys(each, self._nodes.keys) for each in (senders, receivers))
        beacons_heard(tally, senders, receivers, counts)
        return np.minimum(counts / np.maximum(sent[senders], 1), 1)

    def run(self, nodes: Nodes, end: float, *, is_counted: bool = True) -> Records:
        """Pass the time until `end` among these nodes, and return the messages' receptions, in order."""
        start, end = self.time, round(float(end), 3)
        receptions, events = [np.zeros(0, RECEPTION)], [np.zeros(0, EVENT)]
        if end <= start:
            return receptions[0]
        tally, busy, arriving = self._place(nodes, end), np.zeros(len(nodes)), 0
        while self.time < end:
            step = RELAY_DELAY if self._floods else min(self._beacons.longest_step, self._longest_step)
            until = min(round(self.time + step, 3), end)
            self._packets = joined(self._packets, self._born_before(until, is_counted))
            tally, tally.event_count[0] = tally._replace(events=np.empty(self._most_events(), EVENT)), 0
            so_far = self._medium.carry(self._packets, arriving, tally, self.time, until)
            self._beacons.hear(so_far - busy, until - self.time)
            self.time, busy, arriving = until, so_far, len(self._packets)
            events.append(tally.events[: tally.event_count[0]].copy())
            receptions.append(self._received(events[-1]))

        packets, has_ended = self._packets, self._packets["state"] != WAITING
        ended = packets[has_ended & packets["is_counted"]]
        self.figures.add(self._nodes, tally, ended, busy, start if is_counted else np.inf, end)
        if self._counts_links:
            self._counted = (
                tally,
                np.bincount(ended["sender"][ended["message"] == BEACON], minlength=len(nodes)),
            )
        if self._log:
            logged, all_events = np.flatnonzero(has_ended & packets["is_logged"]), joined(*events)
            # A few at a time, since each has a row for every node near it.
            for some in np.array_split(logged, len(logged) // 500 + 1):
                own = all_events[np.isin(all_events["packet"], some)]
                self._log(log_rows(self._nodes, self._memory.near, packets, some, own))
        self._packets, self.busy_ratio = packets[~has_ended], np.zeros(len(nodes))
        self.busy_ratio[self._order] = busy / (end - start)
        return joined(*receptions)

    def _blank_memory(self, nodes: Nodes) -> Memory:
        near = find_neighbours(nodes, self._powers.strip_height, np.full((KINDS, KINDS), FURTHEST))
        # Each of these takes twice the memory of a link.
        self._powers.require_bearable(2 * near.size, len(nodes))
        return Memory(near, self.time, *np.full((2, near.size), -np.inf, np.float32))

    def _place(self, given: Nodes, end: float) -> Tally:
        earlier = np.arange(len(given))
        if given is self._given:
            for times in (self._memory.heard, self._memory.made):
                times -= self.time - self._memory.origin
            self._memory = self._memory._replace(origin=self.time)
        else:
            self._order = sorting_order(given, self._powers.strip_height)
            nodes = given.take(self._order)
            earlier, later = (
                match_keys(nodes.keys, self._nodes.keys),
                match_keys(self._nodes.keys, nodes.keys),
            )
            memory = self._blank_memory(nodes)
            remember(memory, self._memory, later)
            self._follow(later)
            self._nodes, self._memory = nodes, memory
        if given is not self._given or self._powers.changes_with_time:
            self._links = self._powers.between(self._nodes, self.time)
        self._given, nodes, keys = given, self._nodes, self._keys
        self._longest_step = max(_RECEPTIONS_A_STEP / (self._links.neighbours.size * keys.rate + 1), 0.01)
        self._medium.place(signals_on(self._links, self._fades, keys), earlier, self.time, end)
        self._beacons.place(nodes, earlier, self.time, end)
        return Tally(
            xy=np.ascontiguousarray(nodes.xy),
            rsu_range=nodes.rsu_range,
            band=float(keys.band),
            awareness=float(keys.awareness),
            memory=self._memory,
            outcomes=np.zeros_like(self.figures.outcomes),
            at_rsus=np.zeros((len(nodes), 4), np.int64),
            spans=np.zeros((2, TIME_STEPS), np.int64),
            span_sums=np.zeros(2),
            by_link=np.zeros(self._memory.near.size * self._counts_links, np.int64),
            events=np.zeros(0, EVENT),
            event_count=np.zeros(1, np.int64),
        )

    def _follow(self, later: Ints) -> None:
        """Renumber the waiting packets' nodes. A node that has left takes its packets along."""
        packets = self._packets
        packets["sender"], has_receiver = later[packets["sender"]], packets["receiver"] >= 0
        receivers = later[packets["receiver"][has_receiver]]
        packets["receiver"][has_receiver] = np.where(receivers < 0, GONE, receivers)
        self._packets = packets[packets["sender"] >= 0]

    def _born_before(self, until: float, is_counted: bool) -> Records:
        senders, times = self._beacons.due(until)
        is_due = self._asked["born"] < until
        asked, self._asked = self._asked[is_due], self._asked[~is_due]
        packets = np.zeros(len(asked) + len(times), PACKET)
        messages, beacons = packets[: len(asked)], packets[len(asked) :]
        if len(asked):
            for name in REQUEST.names or ():
                messages[name] = asked[name]
            messages["sender"] = match_keys(asked["sender"], self._nodes.keys)
            receivers = match_keys(asked["receiver"], self._nodes.keys)
            messages["receiver"] = np.where(
                asked["receiver"] == EVERYONE, EVERYONE, np.where(receivers < 0, GONE, receivers)
            )
        beacons["born"], beacons["sender"], beacons["bytes"] = times, senders, self._keys.bytes
        beacons["message"], beacons["receiver"], beacons["category"] = BEACON, EVERYONE, BEACON_QUEUE
        packets["is_counted"] = is_counted
        if self._log and is_counted:
            is_drawn = self._sampling.random(len(packets)) < self._keys.log
            packets["is_logged"] = is_drawn & (packets["receiver"] == EVERYONE)
        order = np.argsort(packets["born"], kind="stable")
        return np.take(packets, order[packets["sender"][order] >= 0])

    def _most_events(self) -> int:
        packets, neighbours = self._packets, self._links.neighbours
        traced = (packets["state"] == WAITING) & (packets["is_logged"] | (packets["message"] != BEACON))
        senders = packets["sender"][traced & (packets["receiver"] == EVERYONE)]
        return int(traced.sum() + (neighbours.stop[senders] - neighbours.start[senders]).sum())

    def _received(self, events: Records) -> Records:
        packets, keys = self._packets, self._nodes.keys
        events = events[(events["outcome"] == DELIVERED) & (packets["message"][events["packet"]] != BEACON)]
        found, number = np.zeros(len(events), RECEPTION), events["packet"]
        found["time"], found["node"] = events["time"], keys[events["receiver"]]
        found["message"], found["hops"] = packets["message"][number], packets["hops"][number]
        found["sender"], is_kept = keys[packets["sender"][number]], np.ones(len(found), dtype=bool)
        for message in sorted(self._floods.keys() & set(np.unique(found["message"]).tolist())):
            own, flood = np.flatnonzero(found["message"] == message), self._floods[message]
            is_kept[own] = flood.takes(found[own], self._nodes.xy[events["receiver"][own]])
            self.send(flood.relays(found[own[is_kept[own]]], self._random))
        if self._floods:
            self._floods = {each: self._floods[each] for each in self._floods.keys() & self.pending_messages}
        return found[is_kept]
