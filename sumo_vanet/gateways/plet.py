"""PLET, the paper's baseline: the gateway in range whose link is predicted to last longest."""

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.gateways.eligibility import NONE
from sumo_vanet.gateways.problem import GatewayProblem
from sumo_vanet.gateways.request import Found, Weights
from sumo_vanet.solving.search import Search


def link_lifetimes(offset: Floats, velocity: Floats, reach: float) -> Floats:
    """Return the seconds until a point at `offset`, moving at `velocity`, is `reach` from the origin."""
    squared_speed, closing = (velocity**2).sum(axis=1), (offset * velocity).sum(axis=1)
    moving = squared_speed > 1e-12
    room = np.maximum(reach**2 - (offset**2).sum(axis=1), 0)[moving]
    lifetimes = np.full(len(offset), np.inf)
    lifetimes[moving] = (
        np.sqrt(closing[moving] ** 2 + squared_speed[moving] * room) - closing[moving]
    ) / squared_speed[moving]
    return lifetimes


def plet(problem: GatewayProblem, weights: Weights | None, search: Search) -> Found:
    """No rule but the distance applies. Among equal lifetimes the nearest gateway wins."""
    clients, gateways, reach = problem.clients, problem.gateways, problem.rules.distance
    client, gateway = problem.in_range
    offset = gateways.xy[gateway] - clients.xy[client]
    lifetimes = link_lifetimes(
        offset, gateways.velocity[gateway] - clients.velocity[client], np.inf if reach is None else reach
    )
    order = np.lexsort((np.hypot(*offset.T), -lifetimes, client))
    served, first = np.unique(client[order], return_index=True)
    assignment = np.full(len(clients), NONE)
    assignment[served] = gateway[order][first]
    return Found([assignment])
