"""The eligible pairs of clients and gateways, as the searches see them.

A choice gives each client one of its arcs, or `NONE`. Its cost is the shared traffic, less the `bonus` of
the arcs chosen. At a `rate`, its value is `rate * connected - cost`.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array

from sumo_vanet.common.arrays import Floats, Ints, expand_ranges

NONE = -1


class Eligibility(NamedTuple):
    """Client `i` may use `gateway[arc]` for the arcs from `first[i]` to `first[i + 1]`."""

    first: Ints
    gateway: Ints
    bonus: Floats
    traffic: Floats
    gateways: int
    capacity: int

    @property
    def degrees(self) -> Ints:
        """Each client's number of arcs."""
        return self.first[1:] - self.first[:-1]

    @property
    def client(self) -> Ints:
        """Each arc's client."""
        return np.arange(len(self.traffic)).repeat(self.degrees)

    def gateways_of(self, choice: Ints) -> Ints:
        return np.append(self.gateway, NONE)[choice]

    def choice_of(self, gateways: Ints) -> Ints:
        """Return each client's arc to its gateway, or `NONE` if it may not use that one."""
        choice, client = np.full(len(self.traffic), NONE), self.client
        arcs = np.flatnonzero(gateways[client] == self.gateway)
        choice[client[arcs]] = arcs
        return choice

    def cost(self, choice: Ints) -> float:
        return shared_traffic(self.gateways_of(choice), self.traffic) - float(
            self.bonus[choice[choice >= 0]].sum()
        )

    def value(self, choice: Ints, rate: float) -> float:
        return rate * int((choice >= 0).sum()) - self.cost(choice)

    def rate_of(self, weights: tuple[float, float]) -> float:
        """Return the shared traffic that one more client is worth. A weight of 0 only breaks ties."""
        connected, shared = weights
        if not shared:
            return 2 * float(len(self.traffic) * self.traffic.sum() + self.bonus.sum()) + 1
        return connected / shared or float(self.traffic[self.traffic > 0].min(initial=1)) / (
            len(self.traffic) + 1
        )

    def most_connected(self, seats: int) -> Ints:
        """Return a choice that connects as many clients as `seats` on each gateway allow."""
        degrees = np.bincount(self.gateway, minlength=self.gateways)
        if seats >= degrees.max(initial=0):
            return np.where(self.degrees > 0, self.first[:-1], NONE)
        arc, seat = expand_ranges(self.gateway * seats, np.full(len(self.gateway), seats))
        shape = len(self.traffic), self.gateways * seats
        graph = csr_array(
            (np.ones(len(arc), np.int8), seat.astype(np.int32), (self.first * seats).astype(np.int32)), shape
        )
        return self.choice_of(csgraph.maximum_bipartite_matching(graph, "column") // seats)

    def part(self, clients: Ints) -> tuple["Eligibility", Ints]:
        """Return the eligibility of just these clients, and where its arcs stand in this one."""
        counts = self.first[clients + 1] - self.first[clients]
        arcs = expand_ranges(self.first[clients], counts)[1]
        is_used = np.bincount(self.gateway[arcs]) > 0
        gateway = (np.cumsum(is_used) - 1)[self.gateway[arcs]]
        first = np.append(0, np.cumsum(counts))
        return Eligibility(
            first, gateway, self.bonus[arcs], self.traffic[clients], int(is_used.sum()), self.capacity
        ), arcs

    def components(self) -> Iterator["Component"]:
        """Yield the groups of clients that compete for no gateway with any other group."""
        clients = len(self.traffic)
        size = clients + self.gateways
        links = coo_array(
            (np.ones(len(self.gateway)), (self.client, clients + self.gateway)), shape=(size, size)
        )
        eligible = np.flatnonzero(self.degrees)
        if not len(eligible):
            return
        labels = csgraph.connected_components(links, directed=False)[1]
        label = labels[eligible]
        members = eligible[np.argsort(label, kind="stable")]
        bounds = np.append(0, np.cumsum(np.bincount(label)[np.bincount(label) > 0]))
        # In this order each component is one slice of the clients, of the arcs and of the gateways.
        counts = self.degrees[members]
        first, arcs = np.append(0, np.cumsum(counts)), expand_ranges(self.first[members], counts)[1]
        used = np.flatnonzero(np.bincount(self.gateway))
        number = np.zeros(self.gateways, np.int64)
        number[used[np.argsort(labels[clients + used], kind="stable")]] = np.arange(len(used))
        gateway, bonus, traffic, begin = (
            number[self.gateway[arcs]],
            self.bonus[arcs],
            self.traffic[members],
            0,
        )
        for low, high in pairwise(bounds.tolist()):
            own = slice(first[low], first[high])
            end = int(gateway[own].max()) + 1
            starts = first[low : high + 1] - first[low]
            eligibility = Eligibility(
                starts, gateway[own] - begin, bonus[own], traffic[low:high], end - begin, self.capacity
            )
            yield Component(members[low:high], eligibility, arcs[own])
            begin = end


class Component(NamedTuple):
    clients: Ints
    eligibility: Eligibility
    arcs: Ints

    def put(self, part: Ints, whole: Ints) -> None:
        """Write a choice in this component into the whole graph's."""
        whole[self.clients] = np.append(self.arcs, NONE)[part]

    def take(self, whole: Ints) -> Ints:
        arcs = whole[self.clients]
        return np.where(arcs >= 0, np.searchsorted(self.arcs, arcs), NONE)


class Front(NamedTuple):
    """`choice(k)` is the cheapest known that connects `k` clients. `costs[k]` is infinite where none is."""

    costs: Floats
    choice: Callable[[int], Ints]
    exact: bool


def shared_traffic(gateways: Ints, traffic: Floats) -> float:
    """Sum (clients - 1) times their total traffic over the gateways: eq. 2.2 without its diagonal."""
    used = gateways[gateways >= 0]
    return float((np.bincount(used)[used] - 1) @ traffic[gateways >= 0])
