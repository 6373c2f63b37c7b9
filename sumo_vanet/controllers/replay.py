"""A short stretch of the traffic with its links, for the report to play."""

import numpy as np

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.engine.results import Table
from sumo_vanet.outputs.dictionary import EQUIPPED, TIME, XY, text
from sumo_vanet.simulation.frame import Frame

_FRAMES = 60
_COLUMNS = {**TIME, "vehicle": text("SUMO's id"), **XY, **EQUIPPED, "rsu": text("The RSU that serves it")}


class Replay:
    """Records the run's last frames, of those that are read anyway. Each kind of link gets a column."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        scenario, timeline = request.scenario, request.setup.timeline
        self.period = 2 * scenario.placement.period if request.deploys else scenario.survey.period
        begin = timeline.survey_end if request.deploys else timeline.survey_begin
        skipped = max((timeline.end - begin) // self.period - _FRAMES, 0)
        self.active_span = begin + self.period * skipped, timeline.end
        self._deploys = request.deploys
        self._table: Table | None = None

    def start(self, context: RunContext) -> None:
        self._context = context

    def step(self, frame: Frame) -> None:
        drawn = [
            each.vehicle_links() for each in self._context.run.controllers if hasattr(each, "vehicle_links")
        ]
        partners = {links.name: links.partners for links in drawn if links.name not in _COLUMNS}
        if self._table is None:
            columns = _COLUMNS | {name: text(f"Its {name}") for name in partners}
            self._table = self._context.table("replay", columns, "parquet")
        partners["rsu"] = self._context.serving if self._deploys else {}
        linked = {
            name: np.array([partner.get(vehicle, "") for vehicle in frame.ids], dtype=object)
            for name, partner in partners.items()
        }
        place = {"x": frame.xy[:, 0].round(1), "y": frame.xy[:, 1].round(1), "equipped": frame.equipped}
        self._table.extend(len(frame), {"time": frame.time, "vehicle": frame.ids, **place, **linked})
