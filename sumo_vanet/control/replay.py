"""A short stretch of the traffic with its links, for the report to play."""

from typing import TYPE_CHECKING

import numpy as np

from sumo_vanet.control.recorders import Sink
from sumo_vanet.simulation.frame import Frame

if TYPE_CHECKING:
    from sumo_vanet.control.gateway_selection import GatewayController
    from sumo_vanet.control.rsu_service import RsuService

FRAMES = 60


class ReplayRecorder:
    def __init__(self, period: float, sink: Sink, gateways: "GatewayController | None") -> None:
        self.period, self._sink, self._gateways = period, sink, gateways
        self.service: RsuService | None = None

    def step(self, frame: Frame) -> None:
        rsus = self.service.assignment if self.service else {}
        gateways = self._gateways.assignment if self._gateways else {}
        columns = {
            "rsu": np.array([rsus.get(key, "") for key in frame.keys.tolist()], dtype=object),
            "gateway": np.array([gateways.get(name, "") for name in frame.ids], dtype=object),
        }
        place = {"x": frame.xy[:, 0].round(1), "y": frame.xy[:, 1].round(1), "equipped": frame.equipped}
        self._sink(len(frame), {"time": frame.time, "vehicle": frame.ids, **place, **columns})
