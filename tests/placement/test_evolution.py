from functools import partial
from itertools import islice

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.optimize import minimize

from sumo_vanet.placement.service import ServiceProblem, sequential, solve
from sumo_vanet.placement.service.encoding import encode
from sumo_vanet.placement.service.evolution import generations
from sumo_vanet.placement.service.knapsack import Knapsack
from sumo_vanet.placement.service.nsga2 import Nsga2
from sumo_vanet.placement.service.request import Request
from tests.support import random_grid


@pytest.mark.parametrize(("size", "length", "budget"), [(12, 9, np.inf), (7, 9, 8), (8, 2, 2), (6, 9, -1)])
def test_the_generations_are_pymoos(size, length, budget):
    mutate = partial(Nsga2(mutation=0.3, remove=0.3, retype=0.3).mutate, 3)
    start = np.random.default_rng(size).uniform(0, 4, (size, length))

    def score(genes):
        cost = np.floor(genes).sum(axis=1)
        return np.column_stack([cost, -np.sqrt(genes).sum(axis=1).round(1), np.maximum(cost - budget, 0)])

    class Scored(Problem):
        def _evaluate(self, genes, out, *_, **__):
            out["F"], out["G"] = np.hsplit(score(genes), [2])

    class Mutated(Mutation):
        def _do(self, _, genes, *__, random_state, **___):
            return mutate(genes, random_state)

    crossover = (TwoPointCrossover if length > 2 else UniformCrossover)(prob=0.7)
    plain = NSGA2(size, start, crossover=crossover, mutation=Mutated(), eliminate_duplicates=False)
    expected = minimize(Scored(length, 2, 1), plain, ("n_gen", 21), seed=5).pop.get("X")
    [ours] = islice(generations(start, score, 0.7, mutate, 5), 20, 21)
    assert np.array_equal(ours.genes, expected)


def test_listed_discs_score_as_those_worked_out_on_use(monkeypatch):
    problem = ServiceProblem(random_grid(1, spacing=600, most_density=100))
    genes, scores = np.random.default_rng(1).uniform(0, 4, (20, 12)), []
    for most in (0, 20_000, 10**7):
        monkeypatch.setattr(sequential, "_MOST_LISTED", most)
        scores.append(sequential.gene_scorer(problem, encode(problem))(genes).tolist())
    assert scores[0] == scores[1] == scores[2]


def test_the_papers_nsga2_starts_from_large_plans_and_answers_with_its_population():
    problem = ServiceProblem(random_grid(1, spacing=600, most_density=100))
    ours, papers = (
        solve(problem, Nsga2(generations=0, population=4, **options)).front
        for options in ({}, {"seed_share": 0.5, "archive": False})
    )
    assert len(papers) <= 4 < len(ours)
    assert papers[0].cost > 3 * ours[0].cost


def test_knapsacks_partial_solutions_grow_into_its_largest_plan():
    problem = ServiceProblem(random_grid(1, spacing=600, most_density=100))
    whole, steps = (Knapsack(partial)(problem, Request()).plans for partial in (False, True))
    assert [plan.xy.tolist() for plan in steps] == [
        whole[-1].xy[: count + 1].tolist() for count in range(len(whole[-1]))
    ]
