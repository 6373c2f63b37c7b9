"""One simulation from warm-up to the end, and what it leaves in the run folder."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sumo_vanet.common.progress import Progress
from sumo_vanet.control.controller import Controller, Driver, Shift
from sumo_vanet.control.link_survey import LinkSurvey
from sumo_vanet.control.plugins import RunContext
from sumo_vanet.control.traffic_survey import TrafficSurvey
from sumo_vanet.inputs.landmarks import junction_popularity
from sumo_vanet.outputs import tables
from sumo_vanet.outputs.run_folder import REPLAY
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.prepare.sumo_folder import SumoFolder
from sumo_vanet.roads.segments import Junctions
from sumo_vanet.simulation.session import Simulation
from sumo_vanet.workflows.recording import Recording
from sumo_vanet.workflows.stopwatch import Stopwatch
from sumo_vanet.workflows.traffic_figures import connectivity_summary, traffic_summary
from sumo_vanet.workflows.window import Window

if TYPE_CHECKING:
    from sumo_vanet.control.gateway_selection import GatewayController
    from sumo_vanet.placement.plan import Plan
    from sumo_vanet.workflows.deployment import Deployment


class LiveRun:
    """Holds everything measured so far, so that a run cut short can still be written."""

    def __init__(
        self,
        setup: Setup,
        deployment: "Deployment | None",
        controllers: Mapping[str, Controller],
        watch: Stopwatch,
        gateways: "GatewayController | None" = None,
    ) -> None:
        self._setup, self._deployment, self._controllers, self._watch = setup, deployment, controllers, watch
        scenario = setup.scenario
        model = None if setup.is_meso else setup.links
        self._survey = TrafficSurvey(
            setup.segmentation.segments, scenario.radio.range, scenario.survey.period, model
        )
        self._links = LinkSurvey(scenario.radio.range, scenario.survey.radio_period, setup.links)
        self._recording: Recording | None = None
        self._watched = None
        if scenario.placement.plan and not deployment:
            from sumo_vanet.workflows.deployment import planner_for

            self._watched = planner_for(setup).given
        self._counters: list[dict[str, float]] = []
        self._junctions: Junctions | None = None
        self._gateways, self._data = gateways, deployment.data if deployment else None
        self._simulation: Simulation | None = None
        self._window: Window | None = None

    def survey(self, simulation: Simulation, progress: Progress, screenshot: Path | None = None) -> Driver:
        """Start every controller, and run to the survey's end."""
        self._simulation = simulation
        setup, timeline = self._setup, self._setup.timeline
        surveying: list[Controller] = [self._survey] if setup.is_meso else [self._survey, self._links]
        driver = Driver(
            simulation,
            [Shift.during(each, timeline.survey_begin, timeline.survey_end) for each in surveying],
            progress,
        )
        self._counters = driver.counters
        if self._recording:
            self._recording.start(driver, self._links)
            if not (self._deployment or setup.is_meso):
                self._recording.replay(driver, timeline.survey_begin, setup.scenario.survey.period, None)
            if self._watched:
                self._recording.watch_rsus(driver, self._watched, timeline.survey_begin)
        if self._gateways:
            driver.shifts.append(Shift.during(self._gateways, timeline.survey_begin, timeline.end))
        if simulation.gui:
            self._window = Window(setup, simulation, driver, self._survey)
            if self._deployment:
                self._window.show_vehicles(self._gateways)
            if screenshot:
                self._window.photograph(screenshot)
        context = RunContext(
            setup.scenario, timeline, setup.segmentation.network, setup.segmentation.segments, simulation.api
        )
        for controller in self._controllers.values():
            if hasattr(controller, "start"):
                controller.start(context)
            driver.last_shifts.append(Shift.during(controller, timeline.begin, timeline.end))

        with self._watch.timing("simulation"):
            driver.run_until(timeline.survey_begin, "Warming up")
            driver.run_until(timeline.survey_end, "Surveying")
        return driver

    def place(self, progress: Progress) -> "Plan":
        assert self._deployment
        progress.stage("Placing RSUs")
        with self._watch.timing("placement"):
            return self._deployment.decide(self._survey.segments(), self.junctions())

    def drive(
        self, simulation: Simulation, progress: Progress, folder: Path, screenshot: Path | None
    ) -> None:
        setup, timeline = self._setup, self._setup.timeline
        self._recording = Recording(setup, folder)
        driver = self.survey(simulation, progress, screenshot)
        if self._deployment:
            service = self._deployment.deploy(self.place(progress), simulation, driver, self._recording)
            replay = self._recording.replay(driver, timeline.survey_end, 2 * service.period, self._gateways)
            replay.service = service
            if self._window:
                self._window.show_rsus(service, self._data)
        with self._watch.timing("simulation"):
            if self._deployment:
                driver.run_until(timeline.end, "Measuring the service")
            if setup.runs_until_empty:
                # Bounded, because a gridlock without teleports never empties.
                driver.run_until(
                    2 * timeline.end - timeline.begin + 3600,
                    "Letting the last vehicles arrive",
                    while_vehicles_remain=True,
                )

    def timing(self) -> dict[str, float]:
        deciding = {
            "gateway_decision": self._gateways.seconds_deciding if self._gateways else [],
            "scheduling_decision": self._data.scheduler.seconds_deciding if self._data else [],
        }
        # The first decision also loads the compiled code.
        decision = {
            name: round(float(np.mean(seconds[1:] or seconds)), 6)
            for name, seconds in deciding.items()
            if seconds
        }
        stepping = {"sumo_steps": round(self._simulation.seconds_stepping, 3)} if self._simulation else {}
        return self._watch.summary() | stepping | decision

    def junctions(self) -> Junctions:
        if self._junctions is None:
            network, indices = self._setup.segmentation.network, self._setup.segmentation.junctions
            ids, xy = tuple(network.junction_ids[index] for index in indices), network.junction_xy[indices]
            crossings = self._survey.crossings_per_hour()
            popularity, source = junction_popularity(self._setup.network_path, xy)
            density = np.array([crossings[name] for name in ids])
            self._junctions = Junctions(
                ids, xy, density, popularity, source, network.junction_signals[indices], network.projection
            )
        return self._junctions

    def summary(self) -> dict[str, Any]:
        setup = self._setup
        return {
            "seed": setup.seed,
            "scenario": setup.scenario.model_dump(mode="json") | {"seed": setup.seed},
            "timeline": asdict(setup.timeline),
            "network": setup.segmentation.summary(),
            "traffic": traffic_summary(self._counters, setup.timeline),
            "connectivity": connectivity_summary(self._survey, self._links)
            if self._survey.frames and not setup.is_meso
            else None,
            "placement": self._deployment.summary() if self._deployment else None,
            "gateways": self._gateways.summary() if self._gateways else None,
            "scheduling": self._data.summary() if self._data else None,
            "controllers": {
                name: each.summary()
                for name, each in self._controllers.items()
                if hasattr(each, "summary") and self._counters
            },
        }

    def write_files(self, folder: Path, sumo: SumoFolder) -> None:
        if self._recording:
            self._recording.close()
        if self._watched:
            tables.write_plan(folder / "plan.csv", self._watched, self._setup.segmentation.network.projection)
        if self._survey.frames:
            tables.write_segments(folder / "segments.csv", self._setup.segmentation, self._survey)
            tables.write_junctions(folder / "junctions.csv", self.junctions())
        gateways = self._gateways.tally.series if self._gateways else []
        for name, rows in (("traffic", self._counters), ("gateways", gateways)):
            if rows:
                tables.write_series(folder / f"{name}.parquet", rows)
        shapes = self._deployment.write_files(folder, sumo.live.parent) if self._deployment else None
        sumo.write_replay(folder / REPLAY, shapes)
