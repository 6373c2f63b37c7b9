"""Planning RSUs from the survey, and putting them into the running simulation."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.headlines import Headline, Summary, plan_headline
from sumo_vanet.outputs.tables import write_placement
from sumo_vanet.placement import service
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result
from sumo_vanet.placement.service.prediction import predict
from sumo_vanet.prepare.equipped import Equipment
from sumo_vanet.prepare.ignored_buildings import among_buildings
from sumo_vanet.prepare.planner import Planner
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.survey import Surveyed
from sumo_vanet.simulation.actions import Action, DeployPlan
from sumo_vanet.simulation.frame import Frame

_ON_THE_STREET = 50.0


def equipment_of(setup: Setup) -> Equipment | None:
    scenario = setup.scenario
    if not (scenario.placement.equipment and setup.path_loss):
        return None
    return Equipment.of(scenario.placement, scenario.channel.model_dump(), setup.path_loss)


def planner_for(setup: Setup) -> Planner:
    network, scenario = setup.segmentation.network, setup.scenario
    planner = Planner(
        scenario.placement,
        network.projection,
        lambda: network.junction_xy[network.junction_signals],
        scenario.radio.range,
        setup.links,
        equipment_of(setup),
        forecasts=True,
    )
    planner.warn_of_strays(setup.segmentation.segments.lines)
    return planner


def streets_of(plan: Plan, network: Network) -> dict[str, int]:
    """Count the new RSUs by the street that each stands on, where the map has names."""
    named = np.flatnonzero([bool(name) for name in network.edge_names])
    new = shapely.points(plan.xy[[not rsu.existing for rsu in plan]])
    nearest = shapely.STRtree(network.edge_lines[named]).query_nearest(
        new, _ON_THE_STREET, all_matches=False
    )[1]
    return dict(Counter(network.edge_names[edge] for edge in named[nearest]).most_common())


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
        settings, planner, surveyed = context.scenario.placement, self.planner, survey.surveyed()
        context.run.progress.stage("Placing RSUs")
        with context.run.watch.timing("placement"):
            problem = service.ServiceProblem(
                planner.traffic_of(surveyed),
                settings.application,
                planner.catalogue,
                links=context.links,
                relay_range=context.scenario.radio.range,
            )
            result: Result[Any]
            if problem.vehicles or planner.given or settings.other_surveys or settings.problem != "service":
                junctions = survey.junctions if settings.problem == "intersections" else None
                result = planner.solve(surveyed, junctions, self._setup.seed)
            else:
                # The survey has warned that there is no one to serve.
                result = Result(
                    "service", settings.method, service.evaluate(problem, planner.siting.standing)
                )
            plan = self._beside(context.plan, result.chosen.plan)
            result = self._foresee(problem, plan, surveyed, result)
        chosen: Any = result.chosen
        self._result = replace(result, chosen=replace(chosen, plan=plan))
        if context.folder:
            write_placement(context.folder, self._result, context.network.projection)
        return [DeployPlan(Plan((*context.plan, *plan)))]

    def _foresee(
        self, problem: service.ServiceProblem, plan: Plan, surveyed: Surveyed, result: Result[Any]
    ) -> Result[Any]:
        scenario, solved = self._setup.scenario, self.planner.service_problem
        if solved and (tested := result.notes.get("equipment")):
            problem = replace(problem, links=solved.links)
            self._context.run.rsus.links = solved.links
            missed = tested["packet_share"] - tested["model_share"]
            self._predicted = predict(problem, plan, surveyed.sightings, missed=missed)
        else:
            self._predicted = predict(problem, plan, surveyed.sightings, scenario.counted_hops)
        aimed_at = solved if solved and solved.hops > 1 else problem
        return result.noting(
            among_buildings=among_buildings(aimed_at, plan, self._setup.around, scenario.radio),
            streets=streets_of(plan, self._context.network),
        )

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
