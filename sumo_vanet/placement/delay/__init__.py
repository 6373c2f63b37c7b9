"""Placement for delay: the problem of ODEL (Mehar et al. 2015)."""

from sumo_vanet.placement.delay.problem import DelayProblem, DelaySolution, evaluate
from sumo_vanet.placement.delay.solve import solve

__all__ = ["DelayProblem", "DelaySolution", "evaluate", "solve"]
