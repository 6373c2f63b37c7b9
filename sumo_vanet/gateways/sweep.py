"""A component's whole exact front, by one sweep of dynamic programming over its gateways.

A client matters only between the first and the last of its gateways in the sweep. The state is which of
those clients are already taken, and how many are connected. Radio links are local, so few matter at once.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.gateways.eligibility import NONE, Eligibility, Front

_MOST_BITS, _MOST_GATEWAYS, _MOST_CELLS = 16, 200, 1.5e7


class _Route(NamedTuple):
    """Step `s` offers `arcs[first[s]:first[s + 1]]`, whose clients hold `bits`. It frees `done[s]`."""

    first: Ints
    arcs: Ints
    bits: Ints
    done: Ints
    width: int


@kernel
def _next_gateway(
    client: Ints, by_gateway: Ints, bounds: Ints, left: Ints, bit_of: Ints, swept: Bools
) -> int:
    """Return the gateway that leaves the fewest clients open, and rather one that continues the sweep."""
    chosen, least = -1, (0, 0)
    for gateway in range(len(swept)):
        new = closed = 0
        for place in range(bounds[gateway], bounds[gateway + 1]):
            new += bit_of[client[by_gateway[place]]] < 0
            closed += left[client[by_gateway[place]]] == 1
        growth = new - closed + _MOST_BITS * (new == bounds[gateway + 1] - bounds[gateway]), new
        if not swept[gateway] and (chosen < 0 or growth < least):
            chosen, least = gateway, growth
    return chosen


@kernel
def _plan_route(client: Ints, by_gateway: Ints, bounds: Ints, left: Ints, most_work: float) -> _Route:
    """Order the gateways, given each client's arcs `left`. The width is -1 if the sweep is too much work."""
    steps, place, held, width, work = len(bounds) - 1, 0, 0, 0, 0.0
    first, done = np.zeros(steps + 1, np.int64), np.zeros(steps, np.int64)
    arcs, bits = np.zeros(len(client), np.int64), np.zeros(len(client), np.int64)
    bit_of, swept = np.full(len(left), -1), np.zeros(steps, np.bool_)
    for step in range(steps):
        gateway, options = _next_gateway(client, by_gateway, bounds, left, bit_of, swept), 1.0
        for arc in by_gateway[bounds[gateway] : bounds[gateway + 1]]:
            own = client[arc]
            options *= 1.0 if bit_of[own] < 0 else 1.5
            if bit_of[own] < 0:
                bit_of[own] = 0
                while held >> bit_of[own] & 1:
                    bit_of[own] += 1
            held, width, left[own] = held | 1 << bit_of[own], max(width, bit_of[own] + 1), left[own] - 1
            arcs[place], bits[place], place = arc, bit_of[own], place + 1
            done[step] |= 0 if left[own] else 1 << bit_of[own]
        for bit in range(width):
            options *= 1 + (held >> bit & 1)
        work += options * len(left)
        if width > _MOST_BITS or work > most_work or steps * 2**width * len(left) > _MOST_CELLS:
            return _Route(first, arcs, bits, done, -1)
        swept[gateway], first[step + 1], held = True, place, held & ~done[step]
    return _Route(first, arcs, bits, done, width)


@kernel
def _sweep(eligibility: Eligibility, client: Ints, route: _Route) -> tuple[Floats, Ints]:
    clients, states, steps = len(eligibility.traffic), 1 << route.width, len(route.done)
    costs = np.full((states, clients + 1), np.inf)
    costs[0, 0] = 0.0
    # The state before each step, and above it the bits that the step took.
    came_from = np.empty((steps, states, clients + 1), np.int64)
    size, traffic, bonus = np.zeros(states, np.int64), np.zeros(states), np.zeros(states)
    for step in range(steps):
        offered = 0
        for place in range(route.first[step], route.first[step + 1]):
            arc, bit, rest = route.arcs[place], 1 << route.bits[place], offered
            while True:
                size[rest | bit], traffic[rest | bit] = (
                    size[rest] + 1,
                    traffic[rest] + eligibility.traffic[client[arc]],
                )
                bonus[rest | bit] = bonus[rest] + eligibility.bonus[arc]
                if not rest:
                    break
                rest = (rest - 1) & offered
            offered |= bit
        after = np.full((states, clients + 1), np.inf)
        for state in range(states):
            low, high = 0, clients
            while low <= clients and costs[state, low] == np.inf:
                low += 1
            while high > low and costs[state, high] == np.inf:
                high -= 1
            taken = free = offered & ~state
            while low <= clients:
                count, target = size[taken], (state | taken) & ~route.done[step]
                extra = max(count - 1, 0) * traffic[taken] - bonus[taken]
                for connected in range(low, high + 1 if count <= eligibility.capacity else 0):
                    if costs[state, connected] + extra < after[target, connected + count]:
                        after[target, connected + count] = costs[state, connected] + extra
                        came_from[step, target, connected + count] = state | taken << _MOST_BITS
                if not taken:
                    break
                taken = (taken - 1) & free
        costs = after

    choices = np.full((clients + 1, clients), NONE)
    for row in range(clients + 1):
        state, connected = 0, row
        for step in range(steps - 1 if costs[0, row] < np.inf else -1, -1, -1):
            taken, state = divmod(int(came_from[step, state, connected]), 1 << _MOST_BITS)
            for place in range(route.first[step], route.first[step + 1]):
                if taken >> route.bits[place] & 1:
                    choices[row, client[route.arcs[place]]] = route.arcs[place]
                    connected -= 1
    return costs[0].copy(), choices


def sweep_front(eligibility: Eligibility, most_work: float) -> Front | None:
    """Return the exact front of one component, or None if it would take more than `most_work` steps."""
    degrees = np.bincount(eligibility.gateway)
    if eligibility.gateways > _MOST_GATEWAYS or degrees.max() > _MOST_BITS:
        return None
    client, by_gateway = eligibility.client, eligibility.gateway.argsort(kind="stable")
    bounds = np.concatenate(([0], degrees.cumsum()))
    route = _plan_route(client, by_gateway, bounds, eligibility.degrees, float(most_work))
    if route.width < 0:
        return None
    costs, choices = _sweep(eligibility, client, route)
    return Front(costs, choices.__getitem__, exact=True)
