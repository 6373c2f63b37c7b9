"""How many vehicles were wanted, entered and arrived."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.progress import log
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.inputs.trip_info import finished_trips
from sumo_vanet.outputs.charts import Chart
from sumo_vanet.outputs.dictionary import TIME, now, real, so_far
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.simulation.frame import Frame

_TELEPORTS_OF_A_JAM, _BACKLOG_OF_A_JAM = 0.02, 0.05
_COLUMNS = {
    **TIME,
    **so_far(inserted="Vehicles that entered"),
    **now(waiting="Vehicles that have not found room to enter", running="Vehicles in the network"),
    **so_far(teleported="Teleports", arrived="Vehicles that finished"),
    "mean_travel_time": real("s", "Of those that finished"),
    "mean_time_loss": real("s", "Of those that finished"),
}


class Totals:
    """Needs no frame. SUMO counts a removed vehicle as ended too; its trip information tells which."""

    period, reads_only = math.inf, True

    def __init__(self, request: RunRequest) -> None:
        self._timeline = request.setup.timeline

    def start(self, context: RunContext) -> None:
        self._run, self._table = context.run, context.table("traffic", _COLUMNS, "parquet")
        context.at_end(self._finish)

    def step(self, frame: Frame) -> None:
        return

    def _finish(self) -> None:
        rows = self._run.totals
        if not rows:
            return
        self._series = series = {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}
        # SUMO names a step by its start, so a trip belongs to the first row after its end.
        ends, was_removed, seconds, lost = np.array([*finished_trips(self._run.config)]).reshape(-1, 4).T
        row, size = np.searchsorted(series["time"], ends + 0.0005), len(rows)

        def running_sum(weights: Any) -> Any:
            return np.cumsum(np.bincount(row, weights, size + 1))[:size]

        series["removed"], self._timed = running_sum(was_removed), running_sum(1 - was_removed)
        series["arrived"] = series["inserted"] - series["running"] - series["removed"]
        for name, values in (("mean_travel_time", seconds), ("mean_time_loss", lost)):
            series[name] = running_sum(values * (1 - was_removed)) / np.maximum(self._timed, 1)
        self._table.extend(size, series)
        if self._run.is_complete:
            _warn_of_losses(self.summary())

    def summary(self) -> dict[str, Any]:
        """Totals cover the whole run; `mean_vehicles` leaves out the warm-up."""
        series, timeline = self._series, self._timeline
        last = {key: values[-1] for key, values in series.items()}
        running = series["running"][
            (series["time"] > timeline.survey_begin) & (series["time"] <= timeline.end)
        ]
        means = ("mean_travel_time", "mean_time_loss")
        return {
            "wanted": int(last["inserted"] + last["waiting"] + last["discarded"]),
            **{key: int(last[key]) for key in ("inserted", "arrived", "teleported", "discarded", "removed")},
            "mean_vehicles": float(running.mean()) if len(running) else None,
            "peak_vehicles": int(series["running"].max()),
            **{key: float(last[key]) if self._timed[-1] else None for key in means},
            "driven_until": float(last["time"]),
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        rare = ("discarded", "removed")
        return [figures("Traffic", {k: v for k, v in summary["traffic"].items() if v or k not in rare})]

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        if not (traffic := read_series(folder / "traffic.parquet")):
            return []
        timeline = summary["timeline"]
        note = f"The survey is from {timeline['survey_begin']:g} s to {timeline['survey_end']:g} s."
        series = over_time(traffic, running="on the road", waiting="waiting to enter")
        return [
            Chart("Traffic", "time (s)", "vehicles", series, f"{note} A count that keeps rising means a jam.")
        ]


def _warn_of_losses(traffic: Mapping[str, Any]) -> None:
    wanted, inserted, teleported = traffic["wanted"], traffic["inserted"], traffic["teleported"]
    if teleported > _TELEPORTS_OF_A_JAM * inserted:
        log.warning(
            "Gridlock: SUMO teleported vehicles %d times among %d. Lower the demand.", teleported, inserted
        )
    many = max(_BACKLOG_OF_A_JAM * wanted, 5)
    if (waiting := wanted - inserted - traffic["discarded"]) > many:
        log.warning("Gridlock: %d of %d vehicles found no room to enter. Lower the demand.", waiting, wanted)
    if traffic["discarded"] > many:
        log.warning(
            "SUMO gave up on %d of %d vehicles before they entered. See sumo/sumo.log, and the option "
            "max-depart-delay.",
            *(traffic["discarded"], wanted),
        )
