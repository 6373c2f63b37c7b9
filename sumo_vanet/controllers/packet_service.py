"""What real equipment serves: the vehicles whose packets get through, in frames of the measurement."""

from typing import Any

import numpy as np

from sumo_vanet.channel.two_way import two_way
from sumo_vanet.common.batch_means import share_interval
from sumo_vanet.controllers.placement import equipment_of
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.headlines import Headline, Summary, equipment_headlines
from sumo_vanet.simulation.frame import Frame

# Each frame costs seconds of packets, so a city gets fewer of them: about this many vehicles in all.
_MOST_FRAMES, _FEWEST_FRAMES, _VEHICLES = 40, 5, 10_000


class PacketService:
    """Its figures take the place of the RSU service's own `qos` and `served_share`."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        equipment, timeline = equipment_of(request.setup), request.setup.timeline
        assert equipment
        self._equipment, self.active_span = equipment, (timeline.survey_end, timeline.end)
        self.period = max((timeline.end - timeline.survey_end) // _MOST_FRAMES, 1.0)
        self._counts: list[tuple[int, int]] = []
        self._to_skip = 0

    def start(self, context: RunContext) -> None:
        self._context = context

    def step(self, frame: Frame) -> None:
        self._to_skip -= 1
        if self._to_skip >= 0:
            return
        radios, rsus, equipment = frame.only(frame.equipped), self._context.run.rsus, self._equipment
        self._to_skip = min(len(radios) * _MOST_FRAMES // _VEHICLES, _MOST_FRAMES // _FEWEST_FRAMES - 1)
        seed, awake = self._context.seed + len(self._counts), rsus.plan.xy[rsus.awake]
        links = two_way(equipment.keys, equipment.path_loss, radios.xy, radios.heading, awake, seed)
        self._counts.append((len(links.served(equipment.reliability)), len(radios)))

    def summary(self) -> dict[str, Any] | None:
        served, vehicles = np.array(self._counts, dtype=float).reshape(-1, 2).T
        by_ranges = self._context.run.built_in["rsu_service"].summary()
        if not (by_ranges and vehicles.sum()):
            return None
        share = float(served.sum() / vehicles.sum())
        return {
            "qos": share * by_ranges["vehicles"],
            "served_share": share,
            "served_interval": share_interval(served, vehicles),
            "packet_frames": len(served),
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return equipment_headlines(summary["placement"])
