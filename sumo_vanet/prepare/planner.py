"""From placement settings to a solved problem: the one path for `place`, `evaluate` and `run`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InfeasibleError, InputError
from sumo_vanet.common.progress import log
from sumo_vanet.inputs.plan_tables import read_catalogue, read_plan
from sumo_vanet.inputs.siting_files import read_areas, read_sites
from sumo_vanet.inputs.surveys import read_survey
from sumo_vanet.placement import delay, intersections, service
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.placement.service.solve import check_request
from sumo_vanet.placement.siting import Siting
from sumo_vanet.prepare.equipped import Equipment
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE, Catalogue, RsuType
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection
from sumo_vanet.roads.segments import Junctions, Segments
from sumo_vanet.roads.sightings import Sightings
from sumo_vanet.roads.survey import Surveyed
from sumo_vanet.scenario.equipment import UNIT, UPKEEP
from sumo_vanet.scenario.placement import SIGNALS, Placement
from sumo_vanet.solving.search import Search, find_method

_DRAWN_FRAMES = 48


def catalogue_of(settings: Placement) -> Catalogue:
    if settings.equipment:
        # Only its price is known before the map is.
        return (RsuType(settings.equipment, UNIT + UPKEEP * settings.years, DEFAULT_RANGE),)
    return read_catalogue(settings.catalogue) if settings.catalogue else DEFAULT_CATALOGUE


def check_settings(settings: Placement) -> None:
    """Refuse, before any long work, what is wrong whatever the map and the traffic."""
    find_method(
        settings.method,
        import_module(f"sumo_vanet.placement.{settings.problem}.solve").METHODS,
        settings.options,
    )
    catalogue = catalogue_of(settings)
    for kind in catalogue:
        kind.user_limit(settings.application)
    if settings.problem == "service":
        request = service.Request(settings.budget, settings.target_qos)
        check_request(catalogue, request, settings.stages, has_existing=bool(settings.existing))
    elif settings.budget is not None and settings.budget < settings.rsu_cost:
        raise InfeasibleError(
            f"A budget of ${settings.budget:,.2f} buys no RSU: one costs ${settings.rsu_cost:,.2f}."
        )


class Planner:
    """Reads the planner's files at once, so that a bad one is known before there is traffic to plan for."""

    def __init__(
        self,
        settings: Placement,
        projection: Projection | None,
        signals: Callable[[], Floats],
        radio_range: float = DEFAULT_RANGE,
        links: LinkModel = DISC,
        equipment: Equipment | None = None,
        *,
        forecasts: bool = False,
    ) -> None:
        """`forecasts` says whether to plan on a survey's forecast where the settings leave it open."""
        self._settings, self._projection, self.links = settings, projection, links
        self.equipment, self._signals = equipment, signals
        usually = forecasts or settings.hops > 1 or bool(equipment)
        self._forecasts = usually if settings.forecast is None else settings.forecast
        self._range = settings.range or radio_range
        self.siting = Siting(
            self._read_plan(settings.existing) if settings.existing else Plan(),
            read_areas(settings.forbidden, projection) if settings.forbidden else None,
            *self._sites(signals),
        )
        self.given = self._read_plan(settings.plan) if settings.plan else None
        self._other_surveys = [
            read_survey(path, projection, frames=settings.hops > 1) for path in settings.other_surveys
        ]
        self._strays_told = False
        #: The one that was last solved, with the link model that the packets corrected.
        self.service_problem: service.ServiceProblem | None = None

    @cached_property
    def catalogue(self) -> Catalogue:
        return (self.equipment.rsu_type,) if self.equipment else catalogue_of(self._settings)

    def _read_plan(self, path: Path) -> Plan:
        plain = (
            None
            if self._settings.problem == "service"
            else RsuType("rsu", self._settings.rsu_cost, self._range)
        )
        return read_plan(path, self.catalogue, self._projection, default_type=plain)

    def _sites(self, signals: Callable[[], Floats]) -> tuple[Floats | None, Floats | None]:
        if self._settings.sites is None:
            return None, None
        if self._settings.sites != SIGNALS:
            return read_sites(Path(self._settings.sites), self._projection)
        poles = signals()
        if not len(poles):
            raise InfeasibleError(
                "Only signal poles are allowed, but the map has no signals. Give a file of sites instead."
            )
        return poles, None

    def warn_of_strays(self, roads: Geometries) -> None:
        """Tell, once, of what the planner's files put out of every RSU's range of the `roads`."""
        if self._strays_told:
            return
        self._strays_told, settings, siting = True, self._settings, self.siting
        reach = max(kind.range for kind in self.catalogue) if settings.problem == "service" else self._range
        tree = shapely.STRtree(roads)
        for plan, path in ((self.given, settings.plan), (siting.existing, settings.existing)):
            if plan:
                _warn_if_far(path, "RSUs", shapely.points(plan.xy), plan.ranges, tree)
        if siting.sites is not None and settings.sites != SIGNALS:
            _warn_if_far(settings.sites, "sites", shapely.points(siting.sites), reach, tree)
        if siting.forbidden is not None:
            _warn_if_far(
                settings.forbidden, "forbidden areas", shapely.get_parts(siting.forbidden), reach, tree
            )

    def traffic_of(self, survey: Surveyed) -> Segments:
        """Return the segments that a plan for service is made on."""
        return survey.forecast if self._forecasts and survey.forecast is not None else survey.segments

    def solve(self, survey: Surveyed | None, junctions: Junctions | None, seed: int) -> Result[Solution]:
        """Solve the settings' problem or, if they name a plan, only score that."""
        settings = self._settings
        if survey is not None:
            self.warn_of_strays(survey.segments.lines)
        elif junctions is not None:
            self.warn_of_strays(shapely.points(junctions.xy))
        if settings.problem == "intersections":
            assert junctions is not None
            limits = settings.model_dump(
                include={"max_rsus", "budget", "no_overlap", "density_weight", "rsu_cost"}
            )
            roads = survey.segments if survey else None
            crossings = intersections.IntersectionProblem(
                junctions, self._range, siting=self.siting, roads=roads, links=self.links, **limits
            )
            return self._solved(crossings, seed)
        assert survey is not None
        return (
            self._for_delay(survey.segments, seed)
            if settings.problem == "delay"
            else self._for_service(survey, seed)
        )

    def _solved(self, problem: Any, seed: int, **request: Any) -> Result[Any]:
        settings = self._settings
        module = import_module(f"sumo_vanet.placement.{settings.problem}")
        if self.given is None:
            search = Search(seed, settings.effort, settings.time_limit)
            return module.solve(problem, settings.method, options=settings.options, search=search, **request)
        standing = (replace(rsu, id="") for rsu in self.siting.standing)
        return Result(settings.problem, "given", module.evaluate(problem, Plan.of([*self.given, *standing])))

    def _for_delay(self, segments: Segments, seed: int) -> Result[Solution]:
        settings, wants_measured = self._settings, self._settings.connectivity == "measured"
        assert settings.threshold is not None
        problem = delay.DelayProblem(
            *(segments, settings.threshold, self._range, settings.rsu_cost, self.siting),
            links=self.links,
            measured=wants_measured,
        )
        if wants_measured and segments.corridors and not problem.uses_measurements:
            log.warning(
                "The connectivity was measured at another range or density, so the formula is used. "
                "It is too hopeful behind signals. To measure at this range, survey with radio.range=%g.",
                self._range,
            )
        source = "measured" if problem.uses_measurements else "formula"
        return self._solved(problem, seed).noting(connectivity_source=source)

    def _for_service(self, survey: Surveyed, seed: int) -> Result[Solution]:
        settings, surveys = self._settings, (survey, *self._other_surveys)
        first, *others = (
            service.at_traffic_level(self.traffic_of(each), settings.traffic, seed) for each in surveys
        )
        self._check_surveys_overlap(first)
        if settings.forecast and any(each.forecast is None and each.sightings is None for each in surveys):
            log.warning(
                "A table has neither a forecast nor sampled frames, so the plan is made on its density."
            )
        if (settings.hops > 1 or self.equipment) and any(each.sightings is None for each in surveys):
            log.warning(
                "A table has no sampled frames beside it, so vehicles are scattered at its densities, "
                "without platoons. For the measured ones, pass the folder of a new survey."
            )
        problem = service.ServiceProblem(
            *(first, settings.application, self.catalogue, self.siting, others, self.links),
            *(
                settings.hops,
                self._range,
                [each.sightings for each in surveys if self._forecasts or settings.hops > 1],
            ),
        )
        request = settings.model_dump(include={"budget", "target_qos", "stages"})
        if self.equipment:
            problem = replace(problem, siting=self.equipment.siting(self.siting, first, self._any_signals()))
            seen = survey.sightings or Sightings.drawn(first, _DRAWN_FRAMES, seed)
            problem, result, tested = self.equipment.plan(
                problem, seen, lambda each: self._solved(each, seed, **request), seed
            )
            result = result.noting(equipment=tested)
        else:
            result = self._solved(problem, seed, **request)
        self.service_problem = problem
        on = "forecast" if self._forecasts and survey.forecast is not None else "survey"
        return result.noting(
            planned_on=on, relays=_relays(problem, result.chosen) if settings.hops > 1 else None
        )

    def _any_signals(self) -> Floats:
        with suppress(InputError):
            return self._signals()
        if self.siting.sites is None and self.given is None:
            log.warning("No junctions.csv shows the signals, so every site needs a new cabinet and line.")
        return np.zeros((0, 2))

    def _check_surveys_overlap(self, segments: Segments) -> None:
        area = shapely.box(*shapely.total_bounds(segments.lines)).buffer(1)
        for path, other in zip(self._settings.other_surveys, self._other_surveys, strict=True):
            if not shapely.intersects(area, other.segments.lines).any():
                raise InputError(
                    f"{path}: these roads lie elsewhere. All surveys must be of the same network."
                )


def _relays(problem: service.ServiceProblem, chosen: service.ServiceSolution) -> dict[str, Any]:
    carried = problem.qos_within_limits(chosen.plan)
    if carried < 0.9 * chosen.qos:
        log.warning(
            "Messages of %s vehicles reach an RSU within %d hops, but the user limits for %s would let "
            "only %s of them stream at once.",
            *(f"{chosen.qos:,.0f}", problem.hops, problem.application, f"{carried:,.0f}"),
        )
    return {"hops": problem.hops, "range": problem.relay_range, "qos_within_limits": carried}


def _warn_if_far(
    source: object, what: str, shapes: Geometries, reach: Floats | float, roads: shapely.STRtree
) -> None:
    (found, _), distances = roads.query_nearest(shapes, return_distance=True, all_matches=False)
    far = distances[distances > np.broadcast_to(reach, len(shapes))[found]]
    if len(far):
        log.warning(
            "%s: %d of its %d %s are far from every road: they have no road in range, and the nearest is "
            "%s m away. Check its projection, and the order of its coordinates.",
            *(source, len(far), len(shapes), what, f"{far.min():,.0f}"),
        )
