"""AC-RDV (Guerna et al. 2021, section 4.2): an ant colony system."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import kernel, pick
from sumo_vanet.placement.intersections.construction import Ground, Rules, complete, fits, ground
from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.plan import Plan
from sumo_vanet.solving.search import Search, require_between

# A site of priority 0 may be the only one that covers some junction.
_LEAST_PRIORITY = 1e-3


@kernel
def _walk(
    base: Ground,
    by_client: tuple[Ints, Ints],
    worth: Floats,
    appeal: Floats,
    pheromone: Floats,
    rules: tuple[float, float],
    seed: int,
) -> Ints:
    """Return one ant's sites, chosen by pheromone * (newly covered worth * appeal) ** alpha (eqs. 7-9)."""
    np.random.seed(seed)
    model, (first, covering), (alpha, explore) = base.model, by_client, rules
    sites = len(appeal)
    fresh, attraction, stale = np.zeros(sites), np.zeros(sites), np.ones(sites, np.bool_)
    waiting = np.zeros(sites, np.int64)
    for site in range(sites):
        waiting[site] = model.start[site + 1] - model.start[site]
        for arc in range(model.start[site], model.start[site + 1]):
            fresh[site] += worth[model.client[arc]]
    covered, plan, size, used = np.zeros(len(worth), np.bool_), np.zeros(sites, np.int64), 0, 0.0
    site = pick(sites)
    while True:
        if waiting[site] and fits(model, plan, size, used, site):
            plan[size], used, size = site, used + model.sizes[site], size + 1
            for arc in range(model.start[site], model.start[site + 1]):
                client = model.client[arc]
                for index in range(first[client], first[client] if covered[client] else first[client + 1]):
                    fresh[covering[index]] -= worth[client]
                    waiting[covering[index]] -= waiting[covering[index]] > 0
                    stale[covering[index]] = True
                covered[client] = True
        waiting[site], stale[site] = 0, True
        total = 0.0
        for other in range(sites):
            if stale[other]:
                if base.rules.skip_covered and base.own[other] >= 0 and covered[base.own[other]]:
                    waiting[other] = 0
                heuristic = max(fresh[other], 0.0) * appeal[other]
                attraction[other] = (
                    max(pheromone[other] * heuristic**alpha, 1e-300) if waiting[other] else 0.0
                )
                stale[other] = False
            if attraction[other] and used + model.sizes[other] > model.capacity + 1e-7:
                attraction[other], waiting[other] = 0.0, 0
            total += attraction[other]
        if not total:
            return plan[:size]
        site = int(attraction.argmax())
        if np.random.random() < explore:
            ticket = np.random.random() * total
            for other in range(sites):
                ticket -= attraction[other]
                if ticket < 0:
                    site = other
                    break


@dataclass(frozen=True)
class AcRdv:
    """The paper's settings: `explore` is its q0, `local_decay` its φ and `evaporation` its ρ.

    As printed, eqs. 9 and 12 divide by priority and so favour unimportant junctions. By default the
    heuristic multiplies by it, and the ants deposit by their rank. `as_printed` gives the printed form.
    The last three options are those of `Rules`.
    """

    iterations: int = 100
    ants: int = 10
    alpha: float = 5.0
    explore: float = 0.1
    initial_pheromone: float = 0.6
    local_decay: float = 0.1
    evaporation: float = 0.1
    as_printed: bool = False
    drop_idle: bool = True
    skip_covered: bool = False
    by_mean_priority: bool = False

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "explore", "local_decay", "evaporation")
        require_between(self, 1, math.inf, "iterations", "ants")
        require_between(self, 0, 30, "alpha")
        require_between(self, 1e-9, math.inf, "initial_pheromone")

    def __call__(self, problem: IntersectionProblem, search: Search) -> Plan:
        base = ground(problem, Rules(self.drop_idle, self.skip_covered, self.by_mean_priority))
        random = np.random.default_rng(search.seed)
        by_client, priorities = (
            base.model.sites_by_client(),
            np.maximum(base.site_priorities, _LEAST_PRIORITY),
        )
        appeal = (1 / priorities if self.as_printed else priorities) / base.model.opening
        worth = np.ones(len(base.junction_priorities))
        if base.limited and not self.as_printed:
            # Under a limit the aim is the priority of what is covered, not of where the RSU stands.
            worth, appeal = base.junction_priorities, 1 / base.model.sizes
        pheromone = np.full(len(appeal), float(self.initial_pheromone))
        champions: list[Bools] = []
        for _ in range(math.ceil(self.iterations * search.effort)):
            colony = np.zeros((self.ants, len(appeal)), dtype=bool)
            for genes in colony:
                rules = float(self.alpha), float(self.explore)
                complete(
                    base,
                    _walk(base, by_client, worth, appeal, pheromone, rules, int(random.integers(2**31))),
                    genes,
                )
                pheromone[genes] += self.local_decay * (self.initial_pheromone - pheromone[genes])
            ranked = sorted([*champions[:1], *colony], key=base.merit, reverse=True)
            champions = ranked[:1]
            if self.as_printed:
                deposit = ranked[0] / max(priorities[ranked[0]].sum(), _LEAST_PRIORITY)
            else:
                deposit = sum(
                    genes / rank for rank, genes in enumerate(ranked[: self.ants // 2 + 1], start=1)
                )
            pheromone += self.evaporation * (deposit - pheromone)
            if not search.seconds_left:
                break
        return problem.plan(np.flatnonzero(champions[0]))


@dataclass(frozen=True)
class PrintedAcRdv(AcRdv):
    """Algorithm 3 as printed. It leaves open which plan is the best, and here that is by eq. 3."""

    as_printed: bool = True
    drop_idle: bool = False
    skip_covered: bool = True
    by_mean_priority: bool = True
