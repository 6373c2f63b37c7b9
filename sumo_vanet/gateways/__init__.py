"""Mobile gateway selection (Retal and Idrissi 2019)."""

from sumo_vanet.gateways.comparison import compare
from sumo_vanet.gateways.problem import GatewayProblem, Rules, Vehicles, random_network
from sumo_vanet.gateways.solution import GatewayResult, GatewaySolution, evaluate
from sumo_vanet.gateways.solve import solve

__all__ = [
    "GatewayProblem",
    "GatewayResult",
    "GatewaySolution",
    "Rules",
    "Vehicles",
    "compare",
    "evaluate",
    "random_network",
    "solve",
]
