"""The tables that a run streams into its folder."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sumo_vanet.control.controller import Driver, Shift
from sumo_vanet.control.link_survey import LinkSurvey
from sumo_vanet.control.recorders import ContactLog, RsuContacts, SegmentSeries, Sink, TrajectoryRecorder
from sumo_vanet.control.replay import FRAMES, ReplayRecorder
from sumo_vanet.files.row_writer import TIMES, RowWriter
from sumo_vanet.outputs.dictionary import column_types
from sumo_vanet.placement.plan import Plan
from sumo_vanet.prepare.setup import Setup

if TYPE_CHECKING:
    from sumo_vanet.control.gateway_selection import GatewayController


class Recording:
    """`close` finishes every table, so that a run cut short keeps what it has."""

    def __init__(self, setup: Setup, folder: Path) -> None:
        self._setup, self._folder, self._open = setup, folder, ExitStack()
        self._contacts: RowWriter | None = None

    def table(self, name: str, ending: str | None = None) -> RowWriter:
        writer = RowWriter(
            self._folder / f"{name}.{ending or self._setup.scenario.datasets.format}", column_types(name)
        )
        self._open.callback(writer.close)
        return writer

    def start(self, driver: Driver, links: LinkSurvey) -> None:
        scenario, segmentation, timeline = (
            self._setup.scenario,
            self._setup.segmentation,
            self._setup.timeline,
        )
        settings, window = scenario.datasets, (timeline.survey_begin, timeline.end)
        wanted = settings.tables or ()
        if "segment_series" in wanted:
            sink = self.table("segment_series").extend
            series = SegmentSeries(
                segmentation.segments, scenario.survey.period, settings.interval, window[0], sink
            )
            self._open.callback(series.finish)
            driver.shifts.append(Shift.during(series, *window))
        if "trajectories" in wanted:
            period = settings.period or scenario.survey.period
            recorder = TrajectoryRecorder(segmentation, period, self._sink(self.table("trajectories")))
            driver.shifts.append(Shift.during(recorder, *window))
        if "links" in wanted:
            graph = self.table("links")
            links.sink = lambda row: graph.add(self._as_in_sumos_outputs(row))
        if "contacts" in wanted:
            self._contacts = self.table("contacts")
            links.contacts = self._contact_log("v2v", self._contacts)

    def watch_rsus(self, driver: Driver, plan: Plan, begin: float) -> None:
        if self._contacts:
            period, log = self._setup.scenario.survey.radio_period, self._contact_log("v2i", self._contacts)
            recorder = RsuContacts(plan, self._setup.links, period, log)
            driver.shifts.append(Shift.during(recorder, begin, self._setup.timeline.end))

    def replay(
        self, driver: Driver, begin: float, period: float, gateways: "GatewayController | None"
    ) -> ReplayRecorder:
        """Record the run's last frames, of those that are read anyway."""
        end, recorder = (
            self._setup.timeline.end,
            ReplayRecorder(period, self.table("replay", "parquet").extend, gateways),
        )
        driver.last_shifts.append(
            Shift.during(recorder, begin + period * max((end - begin) // period - FRAMES, 0), end)
        )
        return recorder

    def _as_in_sumos_outputs(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """TraCI names a step by its end, and SUMO's own files by its start.

        Datasets are joined with those.
        """
        step = self._setup.config.step_length
        return {
            name: np.round(value - step, 3) if name in TIMES else value for name, value in columns.items()
        }

    def _sink(self, table: RowWriter) -> Sink:
        return lambda count, columns: table.extend(count, self._as_in_sumos_outputs(columns))

    def _contact_log(self, kind: str, table: RowWriter) -> ContactLog:
        log = ContactLog(kind, self._sink(table))
        self._open.callback(log.finish)
        return log

    def close(self) -> None:
        self._open.close()
