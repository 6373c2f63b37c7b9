"""The fast method for large components: annealing that moves a client, and perhaps one that it displaces."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import copy_into, kernel, quick_pick
from sumo_vanet.gateways.eligibility import NONE, Eligibility, Front
from sumo_vanet.solving.search import Search

# First and last temperatures, as shares of a client's mean traffic.
COLD_START, WARM_START = (0.7, 0.03), (0.15, 0.02)
_MOVES_PER_CLIENT, _MOVES_PER_SECOND, _RATES = 2000, 1e7, 24


class _Seating(NamedTuple):
    """Gateway `g` has the clients `members[first[g]:][:size[g]]`, with a total traffic of `load[g]`."""

    choice: Ints
    size: Ints
    load: Floats
    first: Ints
    members: Ints
    place: Ints


@kernel
def _anneal(
    eligibility: Eligibility,
    seating: _Seating,
    start: Ints,
    rate: float,
    heat: tuple[float, float],
    moves: int,
    seed: int,
) -> Ints:
    first, gateway_of, bonus, traffic, _, capacity = eligibility
    choice, size, load, first_member, members, place = seating
    random = np.full(1, seed, np.uint64)

    def shift(client: int, old: int, arc: int) -> float:
        """Count the client on this arc instead of the old one, and return the value gained."""
        gain, own = 0.0, traffic[client]
        if old != NONE:
            gateway = gateway_of[old]
            size[gateway] -= 1
            load[gateway] -= own
            gain += load[gateway] + size[gateway] * own - rate - bonus[old]
        if arc != NONE:
            gateway = gateway_of[arc]
            gain += rate + bonus[arc] - load[gateway] - size[gateway] * own
            size[gateway] += 1
            load[gateway] += own
        return gain

    def seat(client: int, arc: int) -> None:
        """Do as `shift` and keep the lists of members too. Few moves get this far."""
        old, choice[client] = choice[client], arc
        if old != NONE:
            last = members[place[client]] = members[first_member[gateway_of[old]] + size[gateway_of[old]] - 1]
            place[last] = place[client]
        shift(client, old, arc)
        if arc != NONE:
            place[client] = first_member[gateway_of[arc]] + size[gateway_of[arc]] - 1
            members[place[client]] = client

    for client in range(len(start)):
        seat(client, start[client])
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / max(0.9 * moves, 1))
    for number in range(moves):
        temperature = temperature * cooling if number < 0.9 * moves else 0.0
        client = quick_pick(random, len(start))
        old, arc = choice[client], first[client] + quick_pick(random, first[client + 1] - first[client])
        # Drawing its own arc stands for leaving.
        arc = NONE if arc == old else arc
        other = other_old = other_arc = NONE
        if arc != NONE and size[gateway_of[arc]] and (size[gateway_of[arc]] >= capacity or number % 3):
            other = members[first_member[gateway_of[arc]] + quick_pick(random, size[gateway_of[arc]])]
            other_old = choice[other]
            other_arc = first[other] + quick_pick(random, first[other + 1] - first[other])
            for option in range(first[other], first[other + 1] if old != NONE and number % 2 else 0):
                other_arc = option if gateway_of[option] == gateway_of[old] else other_arc
            other_arc = NONE if other_arc == other_old or (old == NONE and number % 2) else other_arc
        gain = shift(client, old, arc)
        overfull = False
        if other != NONE:
            gain += shift(other, other_old, other_arc)
            overfull = other_arc != NONE and size[gateway_of[other_arc]] > capacity
            shift(other, other_arc, other_old)
        shift(client, arc, old)
        if overfull or gain < -8 * temperature:
            continue
        if gain > 1e-9 + temperature * np.log((quick_pick(random, 2**30) + 1) / 2**30):
            seat(client, arc)
            if other != NONE:
                seat(other, other_arc)
    result = np.empty_like(start)
    copy_into(result, choice, len(start))
    return result


def anneal(
    eligibility: Eligibility, start: Ints, rate: float, heat: tuple[float, float], moves: float, seed: int
) -> Ints:
    """Return a choice whose value at `rate` is no lower than that of `start`. Every client needs an arc."""
    degrees, clients = np.bincount(eligibility.gateway, minlength=eligibility.gateways), len(start)
    seating = _Seating(
        choice=np.full(clients, NONE),
        size=np.zeros(eligibility.gateways, np.int64),
        load=np.zeros(eligibility.gateways),
        first=np.cumsum(degrees) - degrees,
        members=np.zeros(len(eligibility.gateway), np.int64),
        place=np.zeros(clients, np.int64),
    )
    scale = float(eligibility.traffic.mean()) or 1.0
    found = _anneal(
        eligibility, seating, start, float(rate), (heat[0] * scale, heat[1] * scale), int(moves), seed
    )
    return max(start, found, key=lambda choice: eligibility.value(choice, rate))


def moves_for(eligibility: Eligibility, search: Search, share: float = 1.0) -> float:
    return search.work(share * _MOVES_PER_CLIENT * len(eligibility.traffic), _MOVES_PER_SECOND, 0.5 * share)


def best_at(eligibility: Eligibility, rate: float, search: Search) -> Ints:
    """Anneal from the better of connecting all that can be, and of giving each gateway one client."""
    start = max(
        (eligibility.most_connected(seats) for seats in (eligibility.capacity, 1)),
        key=lambda choice: eligibility.value(choice, rate),
    )
    return anneal(eligibility, start, rate, COLD_START, moves_for(eligibility, search), search.seed)


def _savings(eligibility: Eligibility, choice: Ints) -> Floats:
    """Return the shared traffic that disconnecting each client would save."""
    gateway, connected = eligibility.gateways_of(choice), choice >= 0
    size, load = (
        np.bincount(gateway[connected], weights, eligibility.gateways)[gateway]
        for weights in (None, eligibility.traffic[connected])
    )
    return np.where(connected, load + (size - 2) * eligibility.traffic, -np.inf)


def approximate_front(eligibility: Eligibility, search: Search) -> Front:
    """Anneal at falling rates, and reach the points between by disconnecting the dearest client each time."""
    costs = np.full(len(eligibility.traffic) + 1, np.inf)
    anchors = [best_at(eligibility, eligibility.rate_of((1, 0)), search)]
    for rate in _savings(eligibility, anchors[0]).max() * np.linspace(1, 0, _RATES + 1)[1:-1] ** 2:
        anchors.append(
            anneal(
                eligibility, anchors[-1], rate, COLD_START, moves_for(eligibility, search, 0.25), search.seed
            )
        )
    # A point is kept as an anchor and the order in which its clients went: a choice each would be quadratic.
    ways: dict[int, tuple[Ints, list[int]]] = {}
    for anchor in (*anchors, eligibility.most_connected(1)):
        choice, cost = anchor.copy(), eligibility.cost(anchor)
        dropped: list[int] = []
        for connected in range(int((anchor >= 0).sum()), -1, -1):
            if cost >= costs[connected] or cost < -1e-9:
                break
            costs[connected], ways[connected] = max(cost, 0), (anchor, dropped)
            if cost <= 1e-9:
                break
            savings = _savings(eligibility, choice)
            dropped.append(int(savings.argmax()))
            choice[dropped[-1]], cost = NONE, cost - savings[dropped[-1]]

    def choice_for(connected: int) -> Ints:
        anchor, dropped = ways[connected]
        choice = anchor.copy()
        choice[dropped[: (anchor >= 0).sum() - connected]] = NONE
        return choice

    return Front(costs, choice_for, exact=False)
