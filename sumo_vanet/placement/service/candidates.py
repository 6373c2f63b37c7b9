"""The finite set of RSUs that the searches choose from: each allowed site with each type."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints, expand_ranges
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.siting import Sites
from sumo_vanet.roads.segments import Segments


def points_along(segments: Segments, spacing: float) -> tuple[Ints, Floats]:
    """Return (segment, coordinates) of points at most `spacing` metres apart, both ends included."""
    steps = np.maximum(np.ceil(segments.lengths / spacing), 1).astype(np.int64)
    segment, step = expand_ranges(np.zeros_like(steps), steps + 1)
    return segment, segments.points_at(segment, step / steps[segment]).round(2)


def road_sites(problem: ServiceProblem, spacing: float) -> Sites:
    """Return the allowed sites. Along the roads that is the cheapest point in each square of `spacing`."""
    segment, xy = points_along(problem.segments, spacing / 2)
    costs = problem.segments.site_costs
    sites = problem.siting.choose_from(xy, None if costs is None else costs[segment])
    if problem.siting.sites is not None:
        return sites
    square = np.floor(sites.xy / spacing)
    off_centre = np.hypot(*(sites.xy / spacing - square - 0.5).T)
    order = np.lexsort((off_centre, sites.costs))
    kept = order[np.unique(square[order], axis=0, return_index=True)[1]]
    return sites.take(kept)


@dataclass(frozen=True)
class Candidates:
    """Candidate `site * types + type` is that type at that site. The existing RSUs come after them all."""

    problem: ServiceProblem
    sites: Sites

    @property
    def types(self) -> int:
        return len(self.problem.catalogue)

    @property
    def buildable(self) -> int:
        return len(self.sites.xy) * self.types

    def __len__(self) -> int:
        return self.buildable + len(self.problem.siting.existing)

    def _by_candidate(self, of_types: list[float], of_existing: Floats) -> Floats:
        return np.concatenate([np.tile(of_types, len(self.sites.xy)), of_existing])

    @cached_property
    def xy(self) -> Floats:
        return np.concatenate([np.repeat(self.sites.xy, self.types, axis=0), self.problem.siting.existing.xy])

    @cached_property
    def ranges(self) -> Floats:
        return self._by_candidate(
            [kind.range for kind in self.problem.catalogue], self.problem.siting.existing.ranges
        )

    @cached_property
    def limits(self) -> Floats:
        problem = self.problem
        standing = problem.limits_of(rsu.type for rsu in problem.siting.existing)
        return self._by_candidate(problem.limits_of(problem.catalogue).tolist(), standing)

    @cached_property
    def costs(self) -> Floats:
        """The cost of each buildable candidate."""
        return (self.sites.costs[:, None] + [kind.cost for kind in self.problem.catalogue]).ravel()

    def plan(self, chosen: Ints) -> Plan:
        """Return the existing RSUs and the chosen candidates."""
        site, kind = np.divmod(chosen, self.types)
        places = zip(
            self.sites.xy[site].tolist(), kind.tolist(), self.sites.costs[site].tolist(), strict=True
        )
        built = (Rsu(x, y, self.problem.catalogue[kind], site_cost=cost) for (x, y), kind, cost in places)
        return Plan.of([*self.problem.siting.standing, *built])
