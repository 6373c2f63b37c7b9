"""Placement for service: RSU-DP (Massobrio et al. 2017)."""

from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.solution import ServiceSolution, evaluate, relative_hypervolumes
from sumo_vanet.placement.service.solve import solve
from sumo_vanet.placement.service.traffic_levels import at_traffic_level

__all__ = [
    "Found",
    "Request",
    "ServiceProblem",
    "ServiceSolution",
    "at_traffic_level",
    "evaluate",
    "relative_hypervolumes",
    "solve",
]
