"""Compiling the kernels of live selection ahead of time."""

import numpy as np

from sumo_vanet.gateways.problem import GatewayProblem, random_network
from sumo_vanet.gateways.tracking import Tracker


def precompile() -> None:
    for size in (8, 150):
        eligibility, unlinked = (
            GatewayProblem(*random_network(size, size // 2)).eligibility,
            np.full(size, -1),
        )
        Tracker().decide(eligibility, unlinked, unlinked)
