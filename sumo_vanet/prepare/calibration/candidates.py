"""The plausible routes that a fit chooses from."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.prepare.trip_ends import TripSampler

_ORIGINS, _TRIPS_AN_ORIGIN, _TRIPS_A_COUNTER = 1000, 24, 40
# Drivers misjudge each edge's time by about this share, which spreads them over similar routes.
_MISJUDGEMENT = 0.25
# Routes that are made to pass a counter are there in case no likely one does, and weigh little.
_WEIGHT_OF_A_FORCED_ROUTE, _WEIGHT_OF_A_CUT_ROUTE, _CUT_ROUTES = 0.05, 0.01, 1500

Route = tuple[int, ...]


class Candidates(NamedTuple):
    """`uses` has a row for each route and a column for each edge. `prior` adds up to 1.

    A `cut` route is part of a likely one.
    """

    routes: list[Route]
    uses: csr_array
    prior: Floats
    cut: Bools


def candidate_routes(
    sampler: TripSampler, counted: Set[int], random: np.random.Generator, ends: Ints | None = None
) -> Candidates:
    """Route random trips, or the trips between `ends`, and add some through each `counted` edge."""
    if ends is None:
        pool = sampler.draw(_ORIGINS * _TRIPS_AN_ORIGIN, random)
        fans = list(zip(pool[:_ORIGINS, 0], pool[:, 1].reshape(_ORIGINS, -1), strict=True))
    else:
        pool = ends
        fans = [(origin, ends[ends[:, 0] == origin, 1]) for origin in np.unique(ends[:, 0])]
    weights: Counter[Route] = Counter()
    for origin, destinations in fans:
        graph = sampler.graph.copy()
        graph.data *= random.lognormal(0, _MISJUDGEMENT, graph.shape[0])[graph.indices]
        before = csgraph.dijkstra(graph, indices=origin, return_predecessors=True)[1]
        weights.update(_walk(before, edge)[::-1] for edge in destinations.tolist() if before[edge] >= 0)
    prior = {route: float(times) for route, times in weights.items()}
    for route in _through(sampler, sorted(counted), pool):
        prior.setdefault(route, _WEIGHT_OF_A_FORCED_ROUTE)

    whole = set(prior)
    # Where a junction cannot pass what was counted, the last resort is a trip that starts or ends beside it.
    for route in list(prior)[:: max(len(prior) // _CUT_ROUTES, 1)]:
        for place in (place for place, edge in enumerate(route) if edge in counted):
            for first, last in product((0, max(place - 1, 0), place), (place + 1, None)):
                prior.setdefault(route[first:last], _WEIGHT_OF_A_CUT_ROUTE)
    # Programs differ on whether a trip counts on its first edge, so inside the map few start on a counted
    # one.
    has_before = np.diff(sampler.graph.tocsc().indptr) > 0
    prior = {
        route: weight * (_WEIGHT_OF_A_CUT_ROUTE if route[0] in counted and has_before[route[0]] else 1)
        for route, weight in prior.items()
    }
    routes = sorted(prior)
    bounds = np.cumsum([0, *map(len, routes)])
    uses = csr_array((np.ones(bounds[-1]), np.concatenate(routes), bounds), (len(routes), len(sampler.times)))
    shares = np.array([prior[route] for route in routes])
    return Candidates(routes, uses, shares / shares.sum(), np.array([route not in whole for route in routes]))


def _walk(towards_root: Ints, edge: int) -> Route:
    path = [edge]
    while (edge := int(towards_root[edge])) >= 0:
        path.append(edge)
    return tuple(path)


def _through(sampler: TripSampler, counted: Sequence[int], pool: Ints) -> Iterator[Route]:
    backwards = sampler.graph.T.tocsr()
    for edge in counted:
        (since, after), (until, before) = (
            csgraph.dijkstra(graph, indices=edge, return_predecessors=True)
            for graph in (backwards, sampler.graph)
        )
        trips = pool[np.isfinite(since[pool[:, 0]] + until[pool[:, 1]])][: 5 * _TRIPS_A_COUNTER]
        routes = (
            _walk(after, origin) + _walk(before, destination)[-2::-1]
            for origin, destination in trips.tolist()
        )
        yield from sorted((route for route in routes if len(set(route)) == len(route)), key=len)[
            :_TRIPS_A_COUNTER
        ]
