"""Placement at intersections: the problem of AC-RDV (Guerna et al. 2021)."""

from sumo_vanet.placement.intersections.problem import IntersectionProblem
from sumo_vanet.placement.intersections.solution import IntersectionSolution, evaluate
from sumo_vanet.placement.intersections.solve import solve

__all__ = ["IntersectionProblem", "IntersectionSolution", "evaluate", "solve"]
