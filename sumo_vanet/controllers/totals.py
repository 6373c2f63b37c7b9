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
from sumo_vanet.outputs.counts_report import fit_charts, fit_headlines
from sumo_vanet.outputs.dictionary import TIME, now, real, so_far
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.simulation.frame import Frame

_TELEPORTS_OF_A_JAM, _BACKLOG_OF_A_JAM = 0.02, 0.05
# A drift is large from this share on, and from this many standard errors of counting random trips.
_LARGE_DRIFT, _STANDARD_ERRORS = 0.1, 3.0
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
        self._timeline = timeline = request.setup.timeline
        self._has_measurement = timeline.survey_begin < timeline.survey_end < timeline.end
        halfway = (timeline.survey_begin + timeline.end) / 2
        self._middle = timeline.survey_end if self._has_measurement else halfway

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
        ends, was_removed, whole, seconds, lost = np.array(finished_trips(self._run.config)).reshape(-1, 5).T
        row, size = np.searchsorted(series["time"], ends + 0.0005), len(rows)

        def running_sum(weights: Any) -> Any:
            return np.cumsum(np.bincount(row, weights, size + 1))[:size]

        series["removed"], self._timed = running_sum(was_removed), running_sum(whole)
        series["arrived"] = series["inserted"] - series["running"] - series["removed"]
        for name, values in (("mean_travel_time", seconds), ("mean_time_loss", lost)):
            series[name] = running_sum(values * whole) / np.maximum(self._timed, 1)
        self._table.extend(size, series)
        if self._run.is_complete:
            _warn_of_losses(self.summary())
            self._warn_of_drift()

    def _mean_running(self, since: float, until: float) -> float | None:
        running = self._series["running"][(self._series["time"] > since) & (self._series["time"] <= until)]
        return float(running.mean()) if len(running) else None

    def _drift(self) -> dict[str, float | None]:
        """Compare the survey with the measurement or, where there is none, the survey's two halves."""
        early = self._mean_running(self._timeline.survey_begin, self._middle)
        late = self._mean_running(self._middle, self._timeline.end)
        drift = late / early - 1 if early and late is not None else None
        return {"early_vehicles": early, "late_vehicles": late, "drift": drift}

    def _warn_of_drift(self) -> None:
        early, late, drift = self._drift().values()
        if drift is None:
            return
        series, timeline = self._series, self._timeline
        bounds = np.array([timeline.survey_begin, self._middle, timeline.end])
        inserted, running = (
            np.interp(bounds, series["time"], series[key]) for key in ("inserted", "running")
        )
        # Each part's mean rests on the vehicles that drove in it.
        noise = math.sqrt((1 / np.maximum(running[:2] + np.diff(inserted), 1)).sum())
        if abs(drift) > max(_LARGE_DRIFT, _STANDARD_ERRORS * noise):
            first, second, result = (
                ("the survey", "the measurement", "So the plan was made for other traffic than it met")
                if self._has_measurement
                else ("the first half", "the second", "So means over the whole time mix different traffic")
            )
            log.warning(
                "The traffic drifts by %s: %s vehicles in %s, and %s in %s. %s. Unless the demand is meant "
                "to change, raise --warmup or lower the demand.",
                *(f"{drift:+.0%}", f"{early:,.0f}", first, f"{late:,.0f}", second, result),
            )

    def summary(self) -> dict[str, Any]:
        """Totals cover the whole run; `mean_vehicles` leaves out the warm-up."""
        series, timeline = self._series, self._timeline
        last = {key: values[-1] for key, values in series.items()}
        means = ("mean_travel_time", "mean_time_loss")
        return {
            "wanted": int(last["inserted"] + last["waiting"] + last["discarded"]),
            **{key: int(last[key]) for key in ("inserted", "arrived", "teleported", "discarded", "removed")},
            "mean_vehicles": self._mean_running(timeline.survey_begin, timeline.end),
            "peak_vehicles": int(series["running"].max()),
            **{key: float(last[key]) if self._timed[-1] else None for key in means},
            "driven_until": float(last["time"]),
            **self._drift(),
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        rare = ("discarded", "removed")
        traffic = figures("Traffic", {k: v for k, v in summary["traffic"].items() if v or k not in rare})
        return [traffic, *(fit_headlines(fit) if (fit := _fit_of(summary)) else ())]

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        if not (traffic := read_series(folder / "traffic.parquet")):
            return []
        timeline = summary["timeline"]
        note = f"The survey is from {timeline['survey_begin']:g} s to {timeline['survey_end']:g} s."
        series = over_time(traffic, running="on the road", waiting="waiting to enter")
        return [
            Chart(
                "Traffic", "time (s)", "vehicles", series, f"{note} A count that keeps rising means a jam."
            ),
            *(fit_charts(fit) if (fit := _fit_of(summary)) else ()),
        ]


def _fit_of(summary: Summary) -> Summary | None:
    demand = summary.get("demand")
    return demand if demand and "matches" in demand else None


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
