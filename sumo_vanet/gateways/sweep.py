"""A component's whole exact front, by one sweep of dynamic programming over its gateways.

A client matters only between the first and the last of its gateways in the sweep. The state is which of
those clients are already taken, and how many are connected. Radio links are local, so few matter at once.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.arrays import Floats, Ints
from sumo_vanet.compiled import kernel
from sumo_vanet.gateways.market import NONE, Front, Market

_MOST_BITS, _MOST_GATEWAYS, _MOST_CELLS = 16, 200, 1.5e7


class _Route(NamedTuple):
    """Step `s` offers `arcs[first[s]:first[s + 1]]`, whose clients hold `bits`. It frees `done[s]`."""

    first: Ints
    arcs: Ints
    bits: Ints
    done: Ints
    width: int


def _plan_route(market: Market, most_work: float) -> _Route | None:
    """Take next the gateway that leaves the fewest clients open. Give up if that is too much work."""
    degrees = np.bincount(market.gateway)
    if market.gateways > _MOST_GATEWAYS or degrees.max() > _MOST_BITS:
        return None
    client, left = market.client.tolist(), np.diff(market.first).tolist()
    offers = [
        arcs.tolist() for arcs in np.split(np.argsort(market.gateway, kind="stable"), np.cumsum(degrees)[:-1])
    ]
    bit_of: dict[int, int] = {}
    first, arcs, bits, done, width, work = [0], [], [], [], 0, 0.0

    def growth(offer: list[int]) -> tuple[int, int]:
        new = sum(client[arc] not in bit_of for arc in offer)
        return new - sum(left[client[arc]] == 1 for arc in offer) + _MOST_BITS * (new == len(offer)), new

    while offers:
        offer = offers.pop(min(range(len(offers)), key=lambda index: growth(offers[index])))
        known = sum(client[arc] in bit_of for arc in offer)
        unused = (bit for bit in range(2 * _MOST_BITS) if bit not in bit_of.values())
        for arc in offer:
            bits.append(
                bit_of[client[arc]] if client[arc] in bit_of else bit_of.setdefault(client[arc], next(unused))
            )
            left[client[arc]] -= 1
        width = max(width, max(bit_of.values()) + 1)
        work += 2 ** len(bit_of) * 1.5**known * len(left)
        if width > _MOST_BITS or work > most_work:
            return None
        arcs += offer
        first.append(len(arcs))
        done.append(sum(1 << bit_of.pop(client[arc]) for arc in offer if not left[client[arc]]))
    if len(done) * 2**width * len(left) > _MOST_CELLS:
        return None
    return _Route(np.array(first), np.array(arcs), np.array(bits), np.array(done), width)


@kernel
def _sweep(market: Market, client: Ints, route: _Route) -> tuple[Floats, Ints]:
    clients, states, steps = len(market.traffic), 1 << route.width, len(route.done)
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
                    traffic[rest] + market.traffic[client[arc]],
                )
                bonus[rest | bit] = bonus[rest] + market.bonus[arc]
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
                for connected in range(low, high + 1 if count <= market.capacity else 0):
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


def sweep_front(market: Market, most_work: float) -> Front | None:
    """Return the exact front of one component, or None if it would take more than `most_work` steps."""
    route = _plan_route(market, most_work)
    return None if route is None else Front(*_sweep(market, market.client, route), exact=True)
