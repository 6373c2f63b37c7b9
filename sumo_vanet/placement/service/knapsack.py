"""Randomized Knapsack (Massobrio et al. 2017, section 6.3.2), as a dynamic programme over the budget.

Segment by segment, each band of cost keeps its best plan so far. A plan may take the segment with any
type at a random position, and gains what that RSU serves beyond the plan's other RSUs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import copy_into, kernel, pick
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.coverage import Coverage, cover
from sumo_vanet.placement.service.discretisation import discretise, piece_size
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.encoding import Encoding, encode
from sumo_vanet.placement.service.greedy import COST_TOLERANCE, add_greedily
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.sequential import serve_by

# Each plan draws its position from this many, drawn for the segment, whose coverage is worked out once.
_POSITIONS = 6
_BANDS_PER_RSU, _MOST_BANDS = 8, 1200


class _Table(NamedTuple):
    """One row for each band. `steps` holds (previous step, candidate): a plan is a chain from `last_step`."""

    band: float
    served: Floats
    costs: Floats
    unserved: Floats
    last_step: Ints
    steps: Ints


@kernel
def _fill_table(
    coverage: Coverage, costs: Floats, types: int, budget: float, table: _Table, seed: int
) -> None:
    np.random.seed(seed)
    for existing in range(len(costs), len(coverage.limit) // coverage.surveys):
        serve_by(coverage, table.unserved[0], existing, True)
    bands, steps = len(table.served), 0
    for gene in range(len(costs) // types // _POSITIONS):
        offer, source, offered = np.full(bands, -1), np.zeros(bands, np.int64), table.served.copy()
        for band in range(bands):
            for kind in range(types if table.served[band] >= 0 else 0):
                candidate = (gene * _POSITIONS + pick(_POSITIONS)) * types + kind
                cost = table.costs[band] + costs[candidate]
                if cost <= budget + COST_TOLERANCE:
                    target = min(int(np.ceil(cost / table.band - 1e-9)), bands - 1)
                    gain = serve_by(coverage, table.unserved[band], candidate, False)
                    if gain > 0 and target >= band and table.served[band] + gain > offered[target]:
                        offer[target], source[target], offered[target] = (
                            candidate,
                            band,
                            table.served[band] + gain,
                        )
        # Dearest first, so that each source is still the plan without this segment.
        for band in range(bands - 1, -1, -1):
            if offer[band] >= 0:
                copy_into(table.unserved[band], table.unserved[source[band]], table.unserved.shape[1])
                serve_by(coverage, table.unserved[band], offer[band], True)
                table.steps[steps, 0], table.steps[steps, 1] = table.last_step[source[band]], offer[band]
                table.served[band], table.last_step[band] = offered[band], steps
                table.costs[band] = table.costs[source[band]] + costs[offer[band]]
                steps += 1


def _budget_for_everything(problem: ServiceProblem) -> float:
    """Return a budget past which there is nothing left to serve."""
    candidates, coverage = discretise(problem)
    chosen, _ = add_greedily(
        coverage, DraftPlan(coverage, candidates.buildable).flow, candidates.costs, candidates.types, np.inf
    )
    return 1.25 * float(candidates.costs[chosen].sum())


def knapsack_genes(problem: ServiceProblem, encoding: Encoding, request: Request) -> Floats:
    """Return the plans that serve more than every cheaper one, as genes, cheapest first."""
    random, count, types = (
        np.random.default_rng(request.search.seed),
        len(encoding.segments),
        len(problem.catalogue),
    )
    fractions = random.random(count * _POSITIONS)
    drawn = encoding.site_at(np.repeat(np.arange(count), _POSITIONS), fractions)
    candidates = Candidates(problem, encoding.sites.take(drawn))
    coverage = cover(candidates, piece_size(problem))

    budget = request.budget or _budget_for_everything(problem)
    budget = min(budget, float(candidates.costs.reshape(count, -1).max(axis=1).sum()))
    band = max(candidates.costs.min() / _BANDS_PER_RSU, budget / _MOST_BANDS, 1e-9)
    bands = int(budget / band) + 2
    served, unserved = np.append(0.0, np.full(bands - 1, -1.0)), np.zeros((bands, len(coverage.supply)))
    unserved[0] = coverage.supply
    table = _Table(
        band, served, np.zeros(bands), unserved, np.full(bands, -1), np.zeros((bands * count, 2), np.int64)
    )
    _fill_table(coverage, candidates.costs, types, float(budget), table, request.search.seed)

    improving = np.flatnonzero((served >= np.maximum.accumulate(served)) & (table.last_step >= 0))
    genes = random.random((len(improving), count))
    for row, step in enumerate(table.last_step[improving]):
        while step >= 0:
            step, candidate = table.steps[step]
            genes[row, candidate // types // _POSITIONS] = (
                candidate % types + 1 + fractions[candidate // types]
            )
    return genes


def partial_plans(genes: Floats) -> Floats:
    """Return the dearest of these plans as it grew segment by segment: its first RSU, its first two, ..."""
    if not len(genes):
        return genes
    has_come = np.arange(genes.shape[1]) <= np.flatnonzero(genes[-1] >= 1)[:, None]
    return np.where(has_come, genes[-1], genes[-1] % 1)


@dataclass(frozen=True)
class Knapsack:
    """The front has the best plan at each budget or, if `partial`, the steps to the plan at the largest."""

    partial: bool = False

    def genes(self, problem: ServiceProblem, encoding: Encoding, request: Request) -> Floats:
        genes = knapsack_genes(problem, encoding, request)
        return partial_plans(genes) if self.partial else genes

    def __call__(self, problem: ServiceProblem, request: Request) -> Found:
        encoding = encode(problem)
        return Found([encoding.plan(problem, genes) for genes in self.genes(problem, encoding, request)])
