"""NSGA-II with the encoding and operators of Massobrio et al. (2017, section 5), on pymoo."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UniformCrossover

from sumo_vanet.common.arrays import Floats
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.placement.service.knapsack import knapsack_genes
from sumo_vanet.placement.service.loci import find_loci
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.sequential import gene_scorer
from sumo_vanet.placement.service.solution import spread_out
from sumo_vanet.solving.search import require_between

Config.warnings["not_compiled"] = False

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
    """

    generations: int = 10_000
    population: int = 72
    crossover: float = 0.7
    mutation: float = 0.1
    remove: float = 0.1
    retype: float = 0.05
    sigma: float = 0.25
    workers: int = 0

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "crossover", "mutation", "remove")
        require_between(self, 0, 1 - self.remove, "retype")
        require_between(self, 0, math.inf, "generations", "sigma", "workers")
        require_between(self, 4, math.inf, "population")

    def __call__(self, problem: ServiceProblem, request: Request) -> Found:
        loci = find_loci(problem)
        seeds = knapsack_genes(problem, loci, request)
        if not len(seeds):
            return Found([])
        part = gene_scorer(problem, loci)
        workers = min(self.workers or os.cpu_count() or 1, self.population)
        with ThreadPoolExecutor(workers) as threads:

            def score(genes: Floats) -> Floats:
                return np.concatenate(
                    list(threads.map(part, np.array_split(np.ascontiguousarray(genes), workers)))
                )

            def score_and_keep(genes: Floats) -> Floats:
                scores = score(genes)
                archive.add(genes, scores)
                return scores

            length, archive = len(loci.segments), _Archive(seeds, score(seeds), request.ceiling)
            algorithm = NSGA2(
                pop_size=self.population,
                sampling=seeds[np.linspace(0, len(seeds) - 1, self.population).round().astype(int)],
                crossover=(TwoPointCrossover if length > 2 else UniformCrossover)(prob=self.crossover),
                mutation=_ThreeWayMutation(self, len(problem.catalogue)),
                eliminate_duplicates=False,
            )
            generations = round(self.generations * request.search.effort) + 1
            algorithm.setup(
                _Genes(length, score_and_keep, request.ceiling),
                termination=("n_gen", generations),
                seed=request.search.seed,
            )
            algorithm.next()
            while algorithm.has_next() and request.search.seconds_left:
                algorithm.next()
        kept = archive.genes[spread_out(archive.scores[:, 0], archive.scores[:, 1], _FRONT_SIZE)]
        return Found([loci.plan(problem, genes) for genes in kept])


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


class _Genes(Problem):  # type: ignore[misc]
    def __init__(self, length: int, score: Callable[[Floats], Floats], budget: float) -> None:
        super().__init__(n_var=length, n_obj=2, n_ieq_constr=int(budget < math.inf))
        self._score, self._budget = score, budget

    def _evaluate(self, genes: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        cost, served = self._score(genes).T
        out["F"] = np.column_stack([cost.round(6), -served])
        if self._budget < math.inf:
            out["G"] = cost - self._budget - COST_TOLERANCE


class _ThreeWayMutation(Mutation):  # type: ignore[misc]
    """Remove the RSU, give it another type (or add one), or slide it along its segment."""

    def __init__(self, settings: Nsga2, types: int) -> None:
        super().__init__(prob=1.0)
        self._settings, self._types = settings, types

    def _do(
        self, problem: Problem, genes: Floats, *_: Any, random_state: np.random.Generator, **__: Any
    ) -> Floats:
        settings, random, genes = self._settings, random_state, genes.copy()
        where = random.random(genes.shape) < settings.mutation
        kind, position = np.divmod(genes[where], 1)
        way = random.random(len(kind))
        added = random.integers(1, self._types + 1, len(kind))
        changed = (kind - 1 + random.integers(1, max(self._types, 2), len(kind))) % self._types + 1
        slides = way >= settings.remove + settings.retype
        kind = np.select([way < settings.remove, slides, kind == 0], [0, kind, added], changed)
        position = np.clip(position + slides * random.normal(0, settings.sigma, len(kind)), 0, 1 - 1e-9)
        genes[where] = kind + position
        return genes
