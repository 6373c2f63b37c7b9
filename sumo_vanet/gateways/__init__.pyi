from .comparison import compare
from .methods import solve
from .problem import GatewayProblem, Rules, Vehicles, random_network
from .solution import GatewayResult, GatewaySolution, evaluate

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
