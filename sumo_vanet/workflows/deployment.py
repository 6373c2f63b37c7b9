"""The RSUs of a run: planned from the survey, put into the running simulation, and measured."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_vanet.control.controller import Driver, Shift
from sumo_vanet.control.rsu_service import RsuService
from sumo_vanet.control.sleep import SleepController
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.row_writer import RowWriter
from sumo_vanet.outputs import tables
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.placement.service import ServiceProblem
from sumo_vanet.prepare.planner import Planner, warn_if_adrift
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.roads.segments import Junctions, Segments
from sumo_vanet.simulation.actions import DeployRsu
from sumo_vanet.simulation.session import Simulation
from sumo_vanet.simulation.view import plan_shapes
from sumo_vanet.workflows.recording import Recording

if TYPE_CHECKING:
    from sumo_vanet.control.data_service.controller import DataService


def data_service_for(setup: Setup) -> "DataService | None":
    if not setup.scenario.scheduling.enabled:
        return None
    from sumo_vanet.control.data_service.controller import DataService

    return DataService(setup.scenario, setup.segmentation.network, setup.seed)


class Installation:
    """A plan at work from now to the end, with its sleep controller and its data service, if any."""

    def __init__(
        self,
        plan: Plan,
        setup: Setup,
        simulation: Simulation,
        driver: Driver,
        data: "DataService | None" = None,
        log: RowWriter | None = None,
    ) -> None:
        scenario, end = setup.scenario, setup.timeline.end
        application, now = scenario.placement.application, simulation.time
        simulation.apply(DeployRsu(rsu) for rsu in plan)
        self.service = RsuService(plan, application, scenario.radio, scenario.placement.period, setup.links)
        self.sleep = (
            SleepController(self.service, application, scenario.sleep, now)
            if scenario.sleep.enabled
            else None
        )
        if data:
            data.start(self.service, simulation.api, now, log.add if log else None)
        # Sleep first, so that no vehicle is left with an RSU that has just been switched off.
        driver.shifts += [
            Shift.during(controller, now, end)
            for controller in (self.sleep, self.service, data)
            if controller
        ]

    def summary(self) -> dict[str, Any]:
        if not self.service.series:
            return {"measured": None}
        return {"measured": self.service.summary(), **({"sleep": self.sleep.summary()} if self.sleep else {})}


def planner_for(setup: Setup) -> Planner:
    network, scenario = setup.segmentation.network, setup.scenario
    planner = Planner(
        scenario.placement,
        network.projection,
        lambda: network.junction_xy[network.junction_signals],
        scenario.radio.range,
        setup.links,
    )
    if planner.given:
        warn_if_adrift(planner.given, setup.segmentation.segments)
    return planner


class Deployment:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._planner = setup, planner_for(setup)
        self._application = setup.scenario.placement.application
        self._result: Result[Solution] | None = None
        self._installation: Installation | None = None
        self._predicted: dict[str, float] = {}
        self.data, self.given = data_service_for(setup), self._planner.given

    def decide(self, segments: Segments, junctions: Junctions) -> Plan:
        result = self._planner.solve(segments, junctions, self._setup.seed)
        problem, plan = (
            ServiceProblem(segments, self._application, self._planner.catalogue, links=self._setup.links),
            result.chosen.plan,
        )
        qos, vehicles = problem.qos(plan), problem.vehicles or float("nan")
        self._predicted = {"qos": qos, "vehicles": problem.vehicles, "served_share": qos / vehicles}
        self._predicted["in_range_share"] = problem.vehicles_in_range(plan) / vehicles
        self._result = result
        return plan

    def deploy(self, plan: Plan, simulation: Simulation, driver: Driver, recording: Recording) -> RsuService:
        log = recording.table("operations") if self.data else None
        recording.watch_rsus(driver, plan, simulation.time)
        self._installation = Installation(plan, self._setup, simulation, driver, self.data, log)
        return self._installation.service

    def summary(self) -> dict[str, Any] | None:
        if self._result is None:
            return None
        measured = self._installation.summary() if self._installation else {"measured": None}
        return {
            **self._result.summary(),
            "application": self._application,
            "predicted": self._predicted,
            **measured,
        }

    def write_files(self, folder: Path, sumo_folder: Path) -> Path | None:
        """Write the plan and its measurements. Return the file that shows the plan in `sumo-gui`."""
        if self._result is None:
            return None
        tables.write_placement(folder, self._result, self._setup.segmentation.network.projection)
        if self._installation and self._installation.service.series:
            tables.write_series(folder / "service.parquet", self._installation.service.series)
        if self.data and self.data.series:
            tables.write_series(folder / "scheduling.parquet", self.data.series)
        write_text(sumo_folder / "rsus.add.xml", plan_shapes(self._result.chosen.plan))
        return sumo_folder / "rsus.add.xml"
