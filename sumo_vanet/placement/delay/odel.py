"""ODEL (Mehar et al. 2015): poorly connected segments as candidates, then a genetic algorithm."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import kernel, pick
from sumo_vanet.placement.delay.problem import DelayProblem
from sumo_vanet.placement.delay.reach import as_facilities, require_reachable
from sumo_vanet.placement.facility.model import Facilities
from sumo_vanet.placement.genetics import roulette
from sumo_vanet.placement.siting import Built, Sites
from sumo_vanet.solving.search import Search, require_between


@kernel
def _repair_and_score(model: Facilities, first: Ints, sites: Ints, population: Bools, seed: int) -> Floats:
    """Switch on a random candidate for each segment over the threshold, and return each objective."""
    np.random.seed(seed)
    scores = np.zeros(len(population))
    for row in range(len(population)):
        costs = model.fallback.copy()
        for turn in range(len(model.opening) + len(costs)):
            site, client = turn, turn - len(model.opening)
            if client >= 0 and costs[client] == np.inf:
                site = sites[first[client] + pick(first[client + 1] - first[client])]
                population[row, site] = True
            elif client >= 0 or not population[row, site]:
                continue
            scores[row] += model.opening[site]
            for arc in range(model.start[site], model.start[site + 1]):
                costs[model.client[arc]] = min(costs[model.client[arc]], model.cost[arc])
        scores[row] += costs.sum()
    return scores


@dataclass(frozen=True)
class Odel:
    """Algorithm 1, with the settings of the paper's Table II.

    Attributes
    ----------
    connected_above
        Step 1 takes the segments whose `p_corridor` is below this.
    mutated_genes, sigma
        How many genes of a child get Gaussian noise on average, and its spread. Genes round back to bits.
    permutation
        The chance that two genes of a child swap places.
    """

    iterations: int = 1000
    population: int = 50
    connected_above: float = 0.9
    crossover: float = 0.5
    mutated_genes: float = 3.0
    sigma: float = 1.0
    permutation: float = 0.8

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "crossover", "permutation")
        require_between(self, 0, math.inf, "iterations", "connected_above", "mutated_genes", "sigma")
        require_between(self, 2, math.inf, "population")

    def candidates(self, problem: DelayProblem) -> Sites:
        """Step 1. A planner's own site counts with the segment whose midpoint is nearest."""
        sites = problem.sites
        segment = (
            sites.origin if problem.siting.sites is None else cKDTree(problem.midpoints).query(sites.xy)[1]
        )
        return sites.take(problem.connectivity[segment] < self.connected_above)

    def __call__(self, problem: DelayProblem, search: Search) -> Built:
        sites = self.candidates(problem)
        whose = f"ODEL's {len(sites.xy):,} candidates (p_corridor below {self.connected_above:g})"
        require_reachable(problem, sites, whose, "The method `best` may use every site.")
        chosen = self._evolve(as_facilities(problem, sites), search) if len(sites.xy) else sites.origin
        return Built(problem.siting.build(sites, chosen, problem.rsu_type))

    def _evolve(self, model: Facilities, search: Search) -> Ints:
        random, genes = np.random.default_rng(search.seed), len(model.opening)
        by_client = model.sites_by_client()

        def score(population: Bools) -> Floats:
            return _repair_and_score(model, *by_client, population, int(random.integers(2**31)))

        # Each individual has its own share of RSUs, so that sparse plans are there from the start.
        population = random.random((self.population, genes)) < random.random((self.population, 1)) ** 2
        scores = score(population)
        for _ in range(round(self.iterations * search.effort)):
            if not search.seconds_left:
                break
            children = self._vary(
                population[roulette(scores.max() - scores, self.population, random)], random
            )
            scores = np.append(scores, score(children))
            kept = np.argsort(scores, kind="stable")[: self.population]
            population, scores = np.concatenate([population, children])[kept], scores[kept]
        return np.flatnonzero(population[scores.argmin()])

    def _vary(self, parents: Bools, random: np.random.Generator) -> Bools:
        (count, genes), children = parents.shape, parents.copy()
        mothers = 2 * np.flatnonzero(random.random(count // 2) < self.crossover)
        swapped = random.random((len(mothers), genes)) < 0.5
        children[mothers] = np.where(swapped, parents[mothers + 1], parents[mothers])
        children[mothers + 1] = np.where(swapped, parents[mothers], parents[mothers + 1])

        rows = np.repeat(np.arange(count), random.poisson(self.mutated_genes, count))
        where = rows, random.integers(genes, size=len(rows))
        children[where] = children[where] + random.normal(0, self.sigma, len(rows)) > 0.5

        rows = np.flatnonzero(random.random(count) < self.permutation)
        one, other = random.integers(genes, size=(2, len(rows)))
        children[rows, one], children[rows, other] = children[rows, other], children[rows, one]
        return children
