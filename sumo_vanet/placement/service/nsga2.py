"""NSGA-II with the encoding and operators of Massobrio et al. (2017, section 5)."""

import math
import os
from dataclasses import dataclass
from functools import partial

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.placement.service.encoding import Encoding, encode
from sumo_vanet.placement.service.evolution import generations
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.placement.service.knapsack import Knapsack
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.sequential import gene_scorer
from sumo_vanet.placement.service.solution import spread_out
from sumo_vanet.solving.search import require_between

_FRONT_SIZE = 400


@dataclass(frozen=True)
class Nsga2:
    """The paper's settings. It leaves out `remove` (its πA), `retype` (πB) and `sigma`, which are tuned.

    Attributes
    ----------
    mutation
        The chance that each gene mutates.
    workers
        Threads that score the population; 0 is one for each core.
    seed_share
        The share of Knapsack's plans, from the dearest down, that seed it. The paper takes the large ones.
    partial_seeds
        Take them from Knapsack's `partial` front.
    archive
        Answer with the undominated of all plans scored. The paper answers with its last population.
    """

    generations: int = 10_000
    population: int = 72
    crossover: float = 0.7
    mutation: float = 0.1
    remove: float = 0.1
    retype: float = 0.05
    sigma: float = 0.25
    workers: int = 0
    seed_share: float = 1.0
    partial_seeds: bool = False
    archive: bool = True

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "crossover", "mutation", "remove", "seed_share")
        require_between(self, 0, 1 - self.remove, "retype")
        require_between(self, 0, math.inf, "generations", "sigma", "workers")
        require_between(self, 4, math.inf, "population")

    def __call__(self, problem: ServiceProblem, request: Request) -> Found:
        encoding = encode(problem)
        evolved = self.evolve(problem, encoding, request)
        return Found(
            [encoding.plan(problem, genes) for genes in evolved["archive" if self.archive else "last"]]
        )

    def evolve(self, problem: ServiceProblem, encoding: Encoding, request: Request) -> dict[str, Floats]:
        """Return the genes of the `last` population, and of the `archive`."""
        seeds = Knapsack(self.partial_seeds).genes(problem, encoding, request)
        if not len(seeds):
            return {"last": seeds, "archive": seeds}
        seeds = seeds[-max(math.ceil(self.seed_share * len(seeds)), 1) :]
        part = gene_scorer(problem, encoding)
        workers = min(self.workers or os.cpu_count() or 1, self.population)
        with Threads(workers) as threads:

            def score(genes: Floats) -> Floats:
                parts = np.array_split(np.ascontiguousarray(genes), workers)
                return np.concatenate(list((threads.map if workers > 1 else map)(part, parts)))

            def score_and_keep(genes: Floats) -> Floats:
                scores = score(genes)
                archive.add(genes, scores)
                overspent = np.maximum(scores[:, 0] - request.ceiling - COST_TOLERANCE, 0)
                return np.column_stack([scores[:, 0].round(6), -scores[:, 1], overspent])

            archive = _Archive(seeds, score(seeds), request.ceiling)
            populations = generations(
                seeds[np.linspace(0, len(seeds) - 1, self.population).round().astype(int)],
                score_and_keep,
                self.crossover,
                partial(self.mutate, len(problem.catalogue)),
                request.search.seed,
            )
            last = next(populations)
            for _ in range(round(self.generations * request.search.effort)):
                if not request.search.seconds_left:
                    break
                last = next(populations)
        kept = spread_out(archive.scores[:, 0], archive.scores[:, 1], _FRONT_SIZE)
        return {"last": last.genes, "archive": archive.genes[kept]}

    def mutate(self, types: int, genes: Floats, random: np.random.Generator) -> Floats:
        """Remove the RSU, give it another type (or add one), or slide it along its segment."""
        genes, where = genes.copy(), random.random(genes.shape) < self.mutation
        kind, position = np.divmod(genes[where], 1)
        way = random.random(len(kind))
        added = random.integers(1, types + 1, len(kind))
        changed = (kind - 1 + random.integers(1, max(types, 2), len(kind))) % types + 1
        slides = way >= self.remove + self.retype
        kind = np.select([way < self.remove, slides, kind == 0], [0, kind, added], changed)
        position = np.clip(position + slides * random.normal(0, self.sigma, len(kind)), 0, 1 - 1e-9)
        genes[where] = kind + position
        return genes


class _Archive:
    """The undominated of all plans scored, cheapest first. A population of 72 cannot hold a whole front."""

    def __init__(self, genes: Floats, scores: Floats, budget: float) -> None:
        self.genes, self.scores, self._budget = genes[:0], scores[:0], budget + COST_TOLERANCE
        self.add(genes, scores)

    def add(self, genes: Floats, scores: Floats) -> None:
        costs, served = self.scores.T
        standing = np.append(0, served)[np.searchsorted(costs, scores[:, 0] + COST_TOLERANCE)]
        better = (scores[:, 1] > standing) & (scores[:, 0] <= self._budget)
        if better.any():
            genes, scores = np.vstack([self.genes, genes[better]]), np.vstack([self.scores, scores[better]])
            order = np.lexsort((-scores[:, 1], scores[:, 0].round(6)))
            rising = scores[order, 1] > np.maximum.accumulate(np.append(0, scores[order, 1]))[:-1]
            self.genes, self.scores = genes[order[rising]], scores[order[rising]]
