"""GICA and HGA (Guerna et al. 2021, section 3.2): one genetic algorithm with two starts."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_vanet.common.arrays import Bools, Ints
from sumo_vanet.placement.genetics import roulette
from sumo_vanet.placement.intersections.construction import Ground, Rules, complete, complete_each, ground
from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.plan import Plan
from sumo_vanet.solving.search import Search, require_between


@dataclass(frozen=True)
class Gica:
    """A random start, two-point crossover, bit flips, and a next generation of children and elite parents.

    The last three options are those of `Rules`.
    """

    generations: int = 100
    population: int = 100
    crossover: float = 0.9
    mutation: float = 0.01
    elite: float = 0.2
    drop_idle: bool = True
    skip_covered: bool = False
    by_mean_priority: bool = False

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "crossover", "mutation", "elite")
        require_between(self, 0, math.inf, "generations")
        require_between(self, 2, math.inf, "population")

    def first_sites(self, base: Ground, random: np.random.Generator) -> Ints:
        sites = random.permutation(len(base.own))
        # Where every site that is asked for stays, a random individual is a random bit for each.
        return sites if self.drop_idle else sites[random.random(len(sites)) < 0.5]

    def __call__(self, problem: IntersectionProblem, search: Search) -> Plan:
        base = ground(problem, Rules(self.drop_idle, self.skip_covered, self.by_mean_priority))
        random = np.random.default_rng(search.seed)
        population = np.zeros((self.population, len(base.own)), dtype=bool)
        for genes in population:
            complete(base, self.first_sites(base, random), genes)
        population = _best_first(base, population)
        champion, elite = population[0], round(self.elite * self.population)
        for _ in range(round(self.generations * search.effort)):
            if not search.seconds_left:
                break
            children = _best_first(base, self._children(base, population, random))
            champion = max(champion, children[0], key=base.merit)
            # The problem's aims rank plans without measuring them on one scale, so the wheel goes by rank.
            by_rank = np.arange(self.population, 0.0, -1)
            fitness = base.mean_priorities(children) if self.by_mean_priority else by_rank
            drawn = roulette(fitness, self.population - elite, random)
            population = _best_first(base, np.concatenate([population[:elite], children[drawn]]))
        return problem.plan(np.flatnonzero(champion))

    def _children(self, base: Ground, population: Bools, random: np.random.Generator) -> Bools:
        parents = random.permutation(population)
        children = parents.copy()
        for mother in 2 * np.flatnonzero(random.random(len(parents) // 2) < self.crossover):
            low, high = np.sort(random.integers(parents.shape[1] + 1, size=2))
            children[mother : mother + 2, low:high] = parents[[mother + 1, mother], low:high]
        flipped = random.random(children.shape) < self.mutation
        wanted = []
        for genes, flips in zip(children ^ flipped, flipped, strict=True):
            sites = random.permutation(genes.nonzero()[0])
            # Where not all can stay, a gene that mutation switched on must have its chance.
            in_any_order = (base.limited or self.skip_covered) and random.random() < 0.5
            wanted.append(sites if in_any_order else sites[flips[sites].argsort(kind="stable")])
        complete_each(base, np.cumsum([0, *map(len, wanted)]), np.concatenate(wanted), children)
        return children


@dataclass(frozen=True)
class Hga(Gica):
    """Algorithm 2's start: a random site of the top quarter by priority, and then the greedy."""

    def first_sites(self, base: Ground, random: np.random.Generator) -> Ints:
        return random.choice(base.by_priority[: len(base.own) // 4 + 1], 1)


@dataclass(frozen=True)
class PrintedGica(Gica):
    """Algorithm 1 as printed: eq. 3 is the fitness, and no RSU is taken out of an individual."""

    drop_idle: bool = False
    by_mean_priority: bool = True


@dataclass(frozen=True)
class PrintedHga(PrintedGica, Hga):
    """The same with Algorithm 2's start."""


def _best_first(base: Ground, population: Bools) -> Bools:
    merits = base.merits(population)
    return population[sorted(range(len(merits)), key=merits.__getitem__, reverse=True)]
