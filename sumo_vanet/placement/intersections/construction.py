"""What the published methods share: building a plan site by site, and comparing plans."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.facility.annealing import too_close
from sumo_vanet.placement.facility.model import TOLERANCE, Facilities
from sumo_vanet.placement.intersections.problem import IntersectionProblem


class Rules(NamedTuple):
    """Where a method may be stronger than the paper's, or read it in another way.

    Attributes
    ----------
    drop_idle
        Leave out an RSU that covers nothing of its own. The paper's methods never do.
    skip_covered
        Put no RSU on a junction that is already covered (its sections 3.1 and 4.2.1).
    by_mean_priority
        Rank plans by the paper's eq. 3, and not by the problem's own aims.
    """

    drop_idle: bool = True
    skip_covered: bool = False
    by_mean_priority: bool = False


class Ground(NamedTuple):
    """The model with its priorities. `own` is the junction that a site stands on, or -1."""

    model: Facilities
    site_priorities: Floats
    junction_priorities: Floats
    own: Ints
    by_priority: Ints
    limited: bool
    rules: Rules

    def merit(self, genes: Bools) -> tuple[float, ...]:
        """Rank a plan as the rules ask: higher is better."""
        return self.merits(genes[None])[0]

    def merits(self, population: Bools) -> list[tuple[float, ...]]:
        covered = _covered(self.model, population)
        first = covered @ self.junction_priorities if self.limited else covered.sum(axis=1)
        columns = (first, -(population @ self.model.opening), population @ self.site_priorities)
        if self.rules.by_mean_priority:
            columns = (first * (not self.limited), self.mean_priorities(population), columns[1])
        return list(map(tuple, np.column_stack(columns).round(9).tolist()))

    def mean_priorities(self, population: Bools) -> Floats:
        return population @ self.site_priorities / np.maximum(population.sum(axis=1), 1)


def ground(problem: IntersectionProblem, rules: Rules) -> Ground:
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
        Rules(*map(bool, rules)),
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

    A site is taken only if it fits and, unless the rules keep all that are wanted, covers something new. The
    filling first takes only sites whose own junction is uncovered, as the paper's greedy does.
    """
    model, rules = ground.model, ground.rules
    times, plan = np.zeros(len(model.fallback), np.int64), np.zeros(len(genes), np.int64)
    size, used, left = 0, 0.0, len(times)
    genes[:] = False
    for turn in range(len(wanted) + 2 * len(genes)):
        rank = turn - len(wanted)
        site = wanted[turn] if rank < 0 else ground.by_priority[rank % len(genes)]
        as_it_is = rank < 0 and not rules.drop_idle and not rules.skip_covered
        if not left and not as_it_is:
            break
        if genes[site] or (0 <= rank < len(genes) and (ground.own[site] < 0 or times[ground.own[site]])):
            continue
        if rank < 0 and rules.skip_covered and ground.own[site] >= 0 and times[ground.own[site]]:
            continue
        if (as_it_is or _alone_on(model, times, site, 0)) and fits(model, plan, size, used, site):
            plan[size], genes[site], used = site, True, used + model.sizes[site]
            size += 1
            for arc in range(model.start[site], model.start[site + 1]):
                left -= times[model.client[arc]] == 0
                times[model.client[arc]] += 1
    for index in range(size - 1, -1, -1):
        if rules.drop_idle and not _alone_on(model, times, plan[index], 1):
            genes[plan[index]] = False
            for arc in range(model.start[plan[index]], model.start[plan[index] + 1]):
                times[model.client[arc]] -= 1


@kernel
def complete_each(ground: Ground, first: Ints, wanted: Ints, population: Bools) -> None:
    """Do as `complete` for each row, which wants `wanted[first[row] : first[row + 1]]`."""
    for row in range(len(population)):
        complete(ground, wanted[first[row] : first[row + 1]], population[row])


@kernel
def _alone_on(model: Facilities, times: Ints, site: int, count: int) -> bool:
    """Return whether any junction in the site's range is covered exactly `count` times."""
    for arc in range(model.start[site], model.start[site + 1]):  # noqa: SIM110
        if times[model.client[arc]] == count:
            return True
    return False
