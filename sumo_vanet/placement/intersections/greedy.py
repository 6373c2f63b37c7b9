"""The baseline of Guerna et al. (2021): the uncovered junction of highest priority gets the next RSU."""

import numpy as np

from sumo_vanet.placement.intersections.construction import Rules, complete, ground
from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.plan import Plan
from sumo_vanet.solving.search import Search


def greedy(problem: IntersectionProblem, search: Search) -> Plan:
    genes = np.zeros(len(problem.sites.xy), dtype=bool)
    complete(ground(problem, Rules()), np.zeros(0, np.int64), genes)
    return problem.plan(np.flatnonzero(genes))
