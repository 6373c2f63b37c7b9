"""`best`: every allowed site is a candidate. Exact at the paper's sizes, with a bound beyond them."""

import numpy as np

from sumo_vanet.placement.delay.problem import DelayProblem
from sumo_vanet.placement.delay.reach import as_facilities
from sumo_vanet.placement.facility.solve import solve
from sumo_vanet.placement.siting import Built
from sumo_vanet.solving.search import Search


def best(problem: DelayProblem, search: Search) -> Built:
    model = as_facilities(problem, problem.sites)
    chosen, bound = solve(model, float(np.median(model.opening)), search)
    return Built(problem.siting.build(problem.sites, chosen, problem.rsu_type), bound)
