"""What the published methods share: building a plan site by site, and comparing plans."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.facility.annealing import too_close
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities
from sumo_vanet.placement.intersections.problem import IntersectionProblem


class Ground(NamedTuple):
    """The model with its priorities. `own` is the junction that a site stands on, or -1."""

    model: Facilities
    site_priorities: Floats
    junction_priorities: Floats
    own: Ints
    by_priority: Ints
    limited: bool

    def merit(self, genes: Bools) -> tuple[float, ...]:
        """Rank a plan by the problem's own objectives: higher is better."""
        return self.merits(genes[None])[0]

    def merits(self, population: Bools) -> list[tuple[float, ...]]:
        covered = _covered(self.model, population)
        first = covered @ self.junction_priorities if self.limited else covered.sum(axis=1)
        columns = (first, -(population @ self.model.opening), population @ self.site_priorities)
        return list(map(tuple, np.column_stack(columns).round(9).tolist()))


def ground(problem: IntersectionProblem) -> Ground:
    own = np.full(len(problem.sites.xy), -1)
    if problem.siting.sites is None:
        client = np.full(len(problem.junctions), -1)
        client[problem.uncovered] = np.arange(len(problem.uncovered))
        own = client[problem.sites.origin]
    priorities = problem.site_priorities
    return Ground(
        problem.model,
        priorities,
        problem.priorities[problem.uncovered],
        own,
        np.argsort(-priorities, kind="stable"),
        problem.limited,
    )


@kernel
def _covered(model: Facilities, population: Bools) -> Bools:
    covered = np.zeros((len(population), len(model.fallback)), np.bool_)
    for row in range(len(population)):
        for site in range(population.shape[1]):
            for arc in range(model.start[site], model.start[site + 1] if population[row, site] else 0):
                covered[row, model.client[arc]] = True
    return covered


@kernel
def fits(model: Facilities, plan: Ints, size: int, used: float, site: int) -> bool:
    """Return whether the limit and the spacing let `site` join the first `size` sites of `plan`."""
    return used + model.sizes[site] <= model.capacity + TOLERANCE and not too_close(model, plan, size, site)


@kernel
def complete(ground: Ground, wanted: Ints, genes: Bools) -> None:
    """Make `genes` a plan: the `wanted` sites in their order, and then by priority what is still needed.

    A site is taken only if it fits and covers something new. The filling first takes only sites whose own
    junction is uncovered, as the paper's greedy does. At the end, sites that others have made idle go.
    """
    model = ground.model
    times, plan = np.zeros(len(model.fallback), np.int64), np.zeros(len(genes), np.int64)
    size, used, left = 0, 0.0, len(times)
    genes[:] = False
    for turn in range(len(wanted) + 2 * len(genes)):
        rank = turn - len(wanted)
        site = wanted[turn] if rank < 0 else ground.by_priority[rank % len(genes)]
        if not left:
            break
        if genes[site] or (0 <= rank < len(genes) and (ground.own[site] < 0 or times[ground.own[site]])):
            continue
        if _alone_on(model, times, site, 0) and fits(model, plan, size, used, site):
            plan[size], genes[site], used = site, True, used + model.sizes[site]
            size += 1
            for arc in range(model.start[site], model.start[site + 1]):
                left -= times[model.client[arc]] == 0
                times[model.client[arc]] += 1
    for index in range(size - 1, -1, -1):
        if not _alone_on(model, times, plan[index], 1):
            genes[plan[index]] = False
            for arc in range(model.start[plan[index]], model.start[plan[index] + 1]):
                times[model.client[arc]] -= 1


@kernel
def _alone_on(model: Facilities, times: Ints, site: int, count: int) -> bool:
    """Return whether any junction in the site's range is covered exactly `count` times."""
    for arc in range(model.start[site], model.start[site + 1]):  # noqa: SIM110
        if times[model.client[arc]] == count:
            return True
    return False
