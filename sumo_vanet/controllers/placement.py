"""Planning RSUs from the survey, and putting them into the running simulation."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.headlines import Headline, Summary, plan_headline
from sumo_vanet.outputs.tables import write_placement
from sumo_vanet.placement import service
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.prepare.planner import Planner
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.simulation.actions import Action, DeployPlan
from sumo_vanet.simulation.frame import Frame


def planner_for(setup: Setup) -> Planner:
    network, scenario = setup.segmentation.network, setup.scenario
    planner = Planner(
        scenario.placement,
        network.projection,
        lambda: network.junction_xy[network.junction_signals],
        scenario.radio.range,
        setup.links,
    )
    planner.warn_of_strays(setup.segmentation.segments.lines)
    return planner


class Installer:
    """Deploys a plan that was made elsewhere, at `time`."""

    period, reads_only = 1.0, True

    def __init__(self, plan: Plan, time: float) -> None:
        self._plan, self.active_span = plan, (time - self.period, time)

    def step(self, frame: Frame) -> list[Action]:
        return [DeployPlan(self._plan)]


class Placement:
    """Runs once, as the survey ends. RSUs change no traffic, so SUMO may step on while it plans."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._setup, self.planner = request.setup, planner_for(request.setup)
        self.active_span = request.setup.timeline.survey_begin, request.setup.timeline.survey_end
        self.period = self.active_span[1] - self.active_span[0]
        self._result: Result[Any] | None = None

    def start(self, context: RunContext) -> None:
        self._context = context

    def step(self, frame: Frame) -> list[Action]:
        context, survey = self._context, self._context.run.built_in["survey"]
        settings, planner, segments = context.scenario.placement, self.planner, survey.tally.segments()
        context.run.progress.stage("Placing RSUs")
        with context.run.watch.timing("placement"):
            problem = service.ServiceProblem(
                segments, settings.application, planner.catalogue, links=context.links
            )
            result: Result[Any]
            if problem.vehicles or planner.given or settings.other_surveys or settings.problem != "service":
                junctions = survey.junctions if settings.problem == "intersections" else None
                result = planner.solve(segments, junctions, self._setup.seed)
            else:
                # The survey has warned that there is no one to serve.
                result = Result(
                    "service", settings.method, service.evaluate(problem, planner.siting.standing)
                )
            plan = self._beside(context.plan, result.chosen.plan)
            qos, vehicles = problem.qos(plan), problem.vehicles or float("nan")
            self._predicted = {"qos": qos, "vehicles": problem.vehicles, "served_share": qos / vehicles}
            self._predicted["in_range_share"] = problem.vehicles_in_range(plan) / vehicles
        chosen: Any = result.chosen
        self._result = replace(result, chosen=replace(chosen, plan=plan))
        if context.folder:
            write_placement(context.folder, self._result, context.network.projection)
        return [DeployPlan(Plan((*context.plan, *plan)))]

    @staticmethod
    def _beside(standing: Plan, planned: Plan) -> Plan:
        """The RSUs that a user's controller has put up stay, and keep their ids."""
        taken = {rsu.id for rsu in standing}
        named = Plan.of([*standing, *(replace(rsu, id="") if rsu.id in taken else rsu for rsu in planned)])
        return Plan(named.rsus[len(standing) :])

    def summary(self) -> dict[str, Any] | None:
        if self._result is None:
            return None
        application = self._setup.scenario.placement.application
        return {
            **self._result.summary(),
            "application": application,
            "predicted": self._predicted,
            "measured": None,
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [plan_headline(summary["placement"])] if "chosen" in summary["placement"] else []

    @staticmethod
    def charts(summary: Summary, folder: Path) -> list[Chart]:
        placement = summary["placement"]
        if "front" not in placement:
            return []
        costs, served, bounds = (
            [each[key] for each in placement["front"]] for key in ("cost", "qos", "bound")
        )
        chosen = placement["chosen"]
        series = [
            Series("plans", costs, served, "both"),
            Series("bound", costs, bounds, "dashed"),
            Series("chosen", [chosen["cost"]], [chosen["qos"]], "points"),
        ]
        if (measured := placement.get("measured")) and not summary.get("deployed"):
            series.append(Series("measured", [chosen["cost"]], [measured["qos"]], "points"))
        note = "No plan on the sites considered lies above the bound."
        return [Chart("Cost against QoS", "cost ($)", "vehicles served (QoS)", series, note)]
