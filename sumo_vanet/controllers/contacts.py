"""The dataset of contacts: each link with its start and its end."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Ints, match_keys
from sumo_vanet.controllers.datasets import as_in_sumos_outputs
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.dictionary import Column, real, text
from sumo_vanet.outputs.tables import write_plan
from sumo_vanet.placement.plan import Plan
from sumo_vanet.radio.links import points_in_range
from sumo_vanet.simulation.frame import Frame, vehicle_key

_COLUMNS = {
    "kind": text("v2v or v2i"),
    "vehicle": text("A vehicle's id"),
    "partner": text("The other vehicle's id, or the RSU's"),
    "start": real("s", "The first sample with the link"),
    "end": real("s", "The last sample with it"),
    "censored": Column(bool, "", "The recording's start or end cut it short"),
}


class ContactLog:
    """Writes each link when it ends."""

    def __init__(self, kind: str, context: RunContext) -> None:
        self._kind, self._context, self._table = kind, context, context.table("contacts", _COLUMNS)
        self._keys: Ints = np.zeros(0, np.int64)
        self._ends: NDArray[Any] = np.zeros((0, 2), dtype=object)
        self._starts, self._first, self._last = np.zeros(0), np.inf, np.inf
        context.at_end(lambda: self._write(np.arange(len(self._keys)), True))

    def see(self, time: float, keys: Ints, ends: NDArray[Any]) -> None:
        """`keys` tell the links apart, and `ends` holds the two ids of each."""
        time, earlier = as_in_sumos_outputs(time, self._context), match_keys(keys, self._keys)
        ended = np.ones(len(self._keys), dtype=bool)
        ended[earlier[earlier >= 0]] = False
        self._write(np.flatnonzero(ended), self._starts[ended] == self._first)
        self._keys, self._ends, self._starts = keys, ends, np.append(self._starts, time)[earlier]
        self._first, self._last = min(self._first, time), time

    def _write(self, which: Ints, censored: Any) -> None:
        times = {"start": self._starts[which], "end": self._last, "censored": censored}
        ids = {"vehicle": self._ends[which, 0], "partner": self._ends[which, 1]}
        self._table.extend(len(which), {"kind": self._kind, **ids, **times})


class RsuContacts:
    """Who hears which RSU, whether or not it has room or is awake.

    A run follows the RSUs that stand. A survey deploys none, and watches those of `placement.plan`.
    """

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        timeline, is_logged = request.setup.timeline, request.streams("contacts")
        self.period = request.scenario.survey.radio_period if is_logged else math.inf
        is_early = request.has_users_code or not request.deploys
        self.active_span = timeline.survey_begin if is_early else timeline.survey_end, timeline.end
        self._watched: Plan | None = None
        if not request.deploys:
            from sumo_vanet.controllers.placement import planner_for

            self._watched = planner_for(request.setup).given

    def start(self, context: RunContext) -> None:
        self._context = context
        if math.isfinite(self.period):
            self._log = ContactLog("v2i", context)
        if self._watched and context.folder:
            write_plan(context.folder / "plan.csv", self._watched, context.network.projection)

    def step(self, frame: Frame) -> None:
        plan, radios = self._watched or self._context.plan, frame.only(frame.equipped)
        if not plan and frame.time <= self._context.timeline.survey_end:
            return
        rsu, vehicle = points_in_range(plan.xy, plan.ranges, radios.xy, self._context.links)
        ids = np.array([each.id for each in plan], dtype=object)
        keys = np.array([vehicle_key(name, -1) for name in ids], np.int64)
        self._log.see(
            frame.time, radios.keys[vehicle] ^ keys[rsu], np.column_stack([radios.ids[vehicle], ids[rsu]])
        )
