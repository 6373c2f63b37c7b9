"""The packet channel inside moving traffic."""

import math
import time
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sumo_vanet.channel.channel import Channel
from sumo_vanet.channel.flooding import Flood
from sumo_vanet.channel.packets import EVERYONE, GONE, REQUEST, Records
from sumo_vanet.common.arrays import Bools, Ints, match_keys, ratio
from sumo_vanet.common.errors import InputError
from sumo_vanet.controllers.channel.radios import Radios
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.engine.mail import Address, Letter, Reception
from sumo_vanet.engine.timetable import HALF_TICK
from sumo_vanet.outputs.channel_results import ROAD_COLUMNS, ChannelTables, channel_charts, channel_headlines
from sumo_vanet.outputs.charts import Chart
from sumo_vanet.outputs.headlines import Headline, Summary
from sumo_vanet.outputs.run_folder import CHANNEL_ROADS
from sumo_vanet.prepare.setup import ONLY_SEGMENTS
from sumo_vanet.simulation.frame import Frame

#: The most messages between two frames.
MOST_MESSAGES = 200_000
# Seconds on the channel before the survey, by which either technology is steady.
_LEAD = 3.0


class _UnderWay(NamedTuple):
    inbox: list[Reception]
    payload: Any
    origin: str
    sent: float


class PacketChannel:
    """Between two frames the radios stand where the later one has them. Figures leave out the warm-up.

    `busy_sums` and `visits` add up, for each segment, the busy ratios of the vehicles on it.
    """

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._setup, self._keys, timeline = request.setup, request.scenario.channel, request.setup.timeline
        if self._setup.is_meso:
            raise InputError(ONLY_SEGMENTS)
        self.period = self._keys.period
        lead = math.inf if request.has_users_code else _LEAD
        self._begin = max(timeline.begin, timeline.survey_begin - lead)
        self.active_span = self._begin, timeline.end
        self._numbers, self._seconds = count(), 0.0
        self._under_way: dict[int, _UnderWay] = {}
        self._outbox: list[tuple[float | int, ...]] = []
        self._floods: dict[int, Flood] = {}
        self.busy_sums, self.visits = np.zeros((2, len(self._setup.segmentation.segments)))

    def start(self, context: RunContext) -> None:
        assert self._setup.path_loss
        self._context, self._radios = context, Radios(context.run, self._keys)
        self._tables = ChannelTables(context.table, self._keys, self._begin)
        self._channel = Channel(self._keys, self._setup.path_loss, context.seed, self._tables.log)
        context.at_end(self._finish)

    def step(self, frame: Frame) -> None:
        self.catch_up()

    def has_radio(self, node: Address) -> bool:
        return self._radios.place_of(node) is not None

    def knows(self, receivers: Ints, senders: Ints) -> Bools:
        """Say, by the frame's keys, whether each receiver has lately heard a beacon of its sender."""
        self.catch_up()
        return self._channel.knows(receivers, senders)

    def post(self, letter: Letter, inbox: list[Reception]) -> None:
        sender, sent = self._radios.sender(letter.sender), self.catch_up() + letter.delay
        if len(self._outbox) >= MOST_MESSAGES:
            raise InputError(f"The channel takes {MOST_MESSAGES:,} messages between two frames. Send fewer.")
        nodes, number, receiver = self._radios.nodes, next(self._numbers), EVERYONE
        if letter.receiver is not None:
            place = self._radios.place_of(letter.receiver)
            receiver = GONE if place is None else nodes.keys[place]
        request = (sent - self._begin, nodes.keys[sender], receiver, number, letter.size, letter.category, 1)
        self._outbox.append(request)
        self._under_way[number] = _UnderWay(inbox, letter.payload, nodes.ids[sender], sent)
        if letter.radius is not None:
            centre = np.array(nodes.xy[sender] if letter.centre is None else letter.centre)
            self._floods[number] = Flood(np.array([request], REQUEST), centre, letter.radius, letter.hops)

    def catch_up(self) -> float:
        frame, channel = self._context.run.frame, self._channel
        if frame is None:
            return -math.inf
        before, started = self._begin + channel.time, time.perf_counter()
        if frame.time > before + HALF_TICK:
            channel.send(np.array(self._outbox, REQUEST), self._floods)
            self._outbox, self._floods, timeline = [], {}, self._setup.timeline
            is_counted = timeline.survey_begin - HALF_TICK <= before < timeline.end - HALF_TICK
            self._deliver(channel.run(self._radios.nodes, frame.time - self._begin, is_counted=is_counted))
            if is_counted:
                self._tables.add_stretch(channel)
                segments, size = frame.segment[frame.equipped], len(self.visits)
                self.busy_sums += np.bincount(segments, channel.busy_ratio[: len(segments)], size)
                self.visits += np.bincount(segments, minlength=size)
            self._seconds += time.perf_counter() - started
        return frame.time

    def _deliver(self, receptions: Records) -> None:
        nodes = self._radios.nodes
        node, sender = (match_keys(receptions[end], nodes.keys) for end in ("node", "sender"))
        columns = (
            *(receptions["message"], nodes.ids[node], receptions["time"] + self._begin),
            *(nodes.is_rsu[node], nodes.ids[sender], receptions["hops"]),
        )
        for number, name, when, at_rsu, last, hops in zip(*(each.tolist() for each in columns), strict=True):
            inbox, payload, origin, sent = self._under_way[number]
            inbox.append(Reception(name, payload, when, at_rsu, origin, sent, last, hops))
        if self._under_way:
            self._under_way = {each: self._under_way[each] for each in self._channel.pending_messages}

    def _finish(self) -> None:
        self._context.run.watch.note("channel", round(self._seconds, 3))
        self._tables.add_figures(self._channel.figures)
        roads = {
            "segment": np.array(self._context.segments.ids, dtype=object),
            "busy_ratio": ratio(self.busy_sums, self.visits),
            "samples": self.visits,
        }
        self._context.table(CHANNEL_ROADS, ROAD_COLUMNS, "parquet").extend(len(self.visits), roads)

    def summary(self) -> dict[str, Any]:
        return self._channel.figures.summary()

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return channel_headlines(summary["channel"])

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        return channel_charts(summary["channel"], folder)
