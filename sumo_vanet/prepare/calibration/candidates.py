"""The plausible routes that a fit chooses from."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.prepare.trip_ends import TripSampler

#: A trip of fewer edges is a stub, which meets a counter and says nothing of the city.
FEWEST_EDGES = 3

_ORIGINS, _TRIPS_AN_ORIGIN, _TRIPS_A_COUNTER = 900, 20, 40
_NEARBY_SECONDS = 120.0
# Drivers misjudge each edge's time by about this share, which spreads them over similar routes.
_MISJUDGEMENT = 0.35
# Routes that are made to pass a counter are there in case no likely one does, and weigh little.
_WEIGHT_OF_A_FORCED_ROUTE = 0.05
# Programs differ on whether a trip counts on its first edge, so inside the map few start on a counted one.
_WEIGHT_OF_A_COUNTED_START = 0.05

Route = tuple[int, ...]


class Candidates(NamedTuple):
    """`prior` adds up to 1."""

    routes: list[Route]
    prior: Floats


def likely_routes(sampler: TripSampler, random: np.random.Generator, ends: Ints | None = None) -> Candidates:
    """Route random trips, or the trips between `ends`."""
    if ends is None:
        pool = sampler.draw(_ORIGINS * _TRIPS_AN_ORIGIN, random)
        fans = list(zip(pool[:_ORIGINS, 0], pool[:, 1].reshape(_ORIGINS, -1), strict=True))
    else:
        fans = [(origin, ends[ends[:, 0] == origin, 1]) for origin in np.unique(ends[:, 0])]
    weights: Counter[Route] = Counter()
    graph = sampler.graph.copy()
    for origin, destinations in fans:
        graph.data = sampler.graph.data * random.lognormal(0, _MISJUDGEMENT, graph.shape[0])[graph.indices]
        before = csgraph.dijkstra(graph, indices=origin, return_predecessors=True)[1].tolist()
        weights.update(_walk(before, edge)[::-1] for edge in destinations.tolist() if before[edge] >= 0)
    if ends is None:
        # A map may be too small for anything but stubs.
        weights = Counter({r: n for r, n in weights.items() if len(r) >= FEWEST_EDGES}) or weights
    return _sorted(dict(weights))


def with_routes_through(likely: Candidates, sampler: TripSampler, counted: Set[int]) -> Candidates:
    """Add some trips through each `counted` edge, mostly between places near it."""
    prior = dict(zip(likely.routes, likely.prior.tolist(), strict=True))
    rare = _WEIGHT_OF_A_FORCED_ROUTE * likely.prior.min(initial=1)
    for route in _through(sampler, sorted(counted)):
        prior.setdefault(route, rare)
    has_before = np.diff(sampler.graph.tocsc().indptr) > 0
    return _sorted(
        {
            route: weight
            * (_WEIGHT_OF_A_COUNTED_START if route[0] in counted and has_before[route[0]] else 1)
            for route, weight in prior.items()
        }
    )


def _sorted(weights: dict[Route, float]) -> Candidates:
    routes = sorted(weights)
    shares = np.array([weights[route] for route in routes], dtype=float)
    return Candidates(routes, shares / shares.sum())


def edge_uses(routes: Sequence[Sequence[int]], edges: int) -> csr_array:
    """Return routes by edges."""
    bounds = np.cumsum([0, *map(len, routes)])
    columns = np.fromiter((edge for route in routes for edge in route), np.int64, bounds[-1])
    return csr_array((np.ones(bounds[-1]), columns, bounds), (len(routes), edges))


def _walk(towards_root: list[int], edge: int) -> Route:
    path = [edge]
    while (edge := towards_root[edge]) >= 0:
        path.append(edge)
    return tuple(path)


def _through(sampler: TripSampler, counted: Sequence[int]) -> Iterator[Route]:
    backwards, random = sampler.graph.T.tocsr(), np.random.default_rng(0)
    for edge in counted:
        halves = []
        for graph, weights in zip((backwards, sampler.graph), sampler.weights, strict=True):
            seconds, towards = csgraph.dijkstra(graph, indices=edge, return_predecessors=True)
            chances = weights * np.exp(-seconds / _NEARBY_SECONDS)
            if chances.sum() > 0:
                ends, tree = (
                    random.choice(len(chances), _TRIPS_A_COUNTER, p=chances / chances.sum()),
                    towards.tolist(),
                )
                halves.append([_walk(tree, end) for end in ends.tolist()])
        for there, onwards in zip(*halves, strict=True) if len(halves) == 2 else ():
            route = there + onwards[-2::-1]
            if len(set(route)) == len(route) >= FEWEST_EDGES:
                yield route
