"""From placement settings to a solved problem: the one path for `place`, `evaluate` and `run`."""

from collections.abc import Callable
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
from sumo_vanet.inputs.road_tables import read_segments
from sumo_vanet.inputs.siting_files import read_areas, read_sites
from sumo_vanet.placement import delay, intersections, service
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.result import Result, Solution
from sumo_vanet.placement.service.solve import check_request
from sumo_vanet.placement.siting import Siting
from sumo_vanet.radio.catalogue import DEFAULT_CATALOGUE, Catalogue, RsuType
from sumo_vanet.radio.formulas import DEFAULT_RANGE
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.roads.network import Geometries
from sumo_vanet.roads.projection import Projection
from sumo_vanet.roads.segments import Junctions, Segments
from sumo_vanet.scenario.placement import SIGNALS, Placement
from sumo_vanet.solving.search import Search, find_method


def catalogue_of(settings: Placement) -> Catalogue:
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
    ) -> None:
        self._settings, self._projection, self.links = settings, projection, links
        self._range = settings.range or radio_range
        self.siting = Siting(
            self._read_plan(settings.existing) if settings.existing else Plan(),
            read_areas(settings.forbidden, projection) if settings.forbidden else None,
            *self._sites(signals),
        )
        self.given = self._read_plan(settings.plan) if settings.plan else None
        self._other_surveys = [read_segments(path, projection) for path in settings.other_surveys]
        self._strays_told = False

    @cached_property
    def catalogue(self) -> Catalogue:
        return catalogue_of(self._settings)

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

    def solve(self, segments: Segments | None, junctions: Junctions | None, seed: int) -> Result[Solution]:
        """Solve the settings' problem or, if they name a plan, only score that."""
        settings = self._settings
        if segments is not None:
            self.warn_of_strays(segments.lines)
        elif junctions is not None:
            self.warn_of_strays(shapely.points(junctions.xy))
        common: dict[str, Any] = {
            "options": settings.options,
            "search": Search(seed, settings.effort, settings.time_limit),
        }
        problem: Any
        if settings.problem == "intersections":
            assert junctions is not None
            limits = settings.model_dump(
                include={"max_rsus", "budget", "no_overlap", "density_weight", "rsu_cost"}
            )
            problem = intersections.IntersectionProblem(
                junctions, self._range, siting=self.siting, roads=segments, links=self.links, **limits
            )
        elif settings.problem == "delay":
            assert segments is not None
            assert settings.threshold is not None
            problem = delay.DelayProblem(
                segments, settings.threshold, self._range, settings.rsu_cost, self.siting, links=self.links
            )
        else:
            assert segments is not None
            first, *others = (
                service.at_traffic_level(survey, settings.traffic, seed)
                for survey in (segments, *self._other_surveys)
            )
            problem = service.ServiceProblem(
                first, settings.application, self.catalogue, self.siting, others, self.links
            )
            common |= settings.model_dump(include={"budget", "target_qos", "stages"})
            self._check_surveys_overlap(first)
        module = import_module(f"sumo_vanet.placement.{settings.problem}")
        if self.given is None:
            return module.solve(problem, settings.method, **common)
        standing = (replace(rsu, id="") for rsu in self.siting.standing)
        return Result(settings.problem, "given", module.evaluate(problem, Plan.of([*self.given, *standing])))

    def _check_surveys_overlap(self, segments: Segments) -> None:
        area = shapely.box(*shapely.total_bounds(segments.lines)).buffer(1)
        for path, other in zip(self._settings.other_surveys, self._other_surveys, strict=True):
            if not shapely.intersects(area, other.lines).any():
                raise InputError(
                    f"{path}: these roads lie elsewhere. All surveys must be of the same network."
                )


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
