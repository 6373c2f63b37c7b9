"""Every edge's flow, estimated from the counted ones by a Gaussian process on the logarithm."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.roads.network import Network

_RANKS = {
    "motorway": 5.0,
    "trunk": 4.5,
    "primary": 4.0,
    "secondary": 3.0,
    "tertiary": 2.0,
    "unclassified": 1.0,
    "residential": 0.5,
    "living_street": 0.0,
    "service": 0.0,
}
_UNKNOWN_RANK = 2.0
# The slope that is expected of the log flow on each feature, and its standard deviation. A city with few
# counters keeps near these, and one with many overrules them.
_SLOPES = {
    "lanes": (0.3, 0.25),
    "lanes nearby": (0.2, 0.25),
    "speed": (0.2, 0.3),
    "rank": (0.15, 0.1),
    "centrality": (0.25, 0.2),
    "one way": (0.0, 0.2),
    "signal": (0.0, 0.1),
}
# The same for how much edges deviate together that share routes, routes either way, a street or a
# district, and for what one counter deviates alone.
_SPREADS, _DOUBT_IN_SPREADS = (0.17, 0.2, 0.2, 0.12, 0.2), 0.5
_ALONG_A_STREET, _ACROSS_A_DISTRICT = 1500.0, 600.0
# This share of the mean is added before a logarithm, so that the smallest flows do not decide the slopes.
_COUNT_OFFSET, _CENTRALITY_OFFSET = 0.15, 0.3
# Learning the spreads costs the cube of the counters, and gains little from more than these.
_MOST_TO_LEARN_FROM, _EDGES_AT_ONCE = 500, 2000


class FlowEstimator:
    """`uses` has a row for each likely route, and `shares` says how likely it is."""

    def __init__(self, network: Network, uses: csr_array, shares: Floats) -> None:
        self._xy, edges = network.junction_xy[network.edge_nodes].mean(axis=1), len(network.edge_ids)
        _, road, sharing = np.unique(
            np.sort(network.edge_nodes), axis=0, return_inverse=True, return_counts=True
        )
        self._road = road = road.ravel()
        names = [name or f"\n{own}" for name, own in zip(network.edge_names, road.tolist(), strict=True)]
        self._street = np.unique(names, return_inverse=True)[1]
        weighted = diags_array(np.sqrt(shares)) @ uses
        self._by_edge = _unit_columns(weighted)
        self._by_road = _unit_columns(weighted @ csr_array((np.ones(edges), (np.arange(edges), road))))

        centrality, lanes = shares @ uses, np.log(np.maximum(network.edge_lanes, 1))
        ranks = [
            _RANKS.get(name.removesuffix("_link"), _UNKNOWN_RANK) - name.endswith("_link")
            for name in network.edge_classes
        ]
        features = {
            "lanes": lanes,
            "lanes nearby": _along_routes(lanes, uses, shares),
            "speed": np.log(np.maximum(network.edge_speeds, 1)),
            "rank": ranks,
            "centrality": np.log(centrality + _CENTRALITY_OFFSET * centrality.mean() + 1e-12),
            "one way": sharing[road] == 1,
            "signal": network.junction_signals[network.edge_nodes[:, 1]],
        }
        table = np.column_stack([features[name] for name in _SLOPES]).astype(float)
        table -= table.mean(axis=0)
        slopes, doubts = np.array(list(_SLOPES.values())).T
        # The last column lets the city's level be anything.
        self._trend, self._features = table @ slopes, np.column_stack([table * doubts, np.full(edges, 5.0)])

    def flows(self, places: Sequence[Sequence[int]], counts: Floats) -> Floats:
        """Return veh/h on every edge. Each of `places` is a set of edges, which share its count evenly."""
        sizes = np.array([len(place) for place in places])
        edges, rates = np.concatenate(places).astype(np.int64), np.repeat(counts / sizes, sizes)
        offset = _COUNT_OFFSET * rates.mean() + 1e-6
        residuals = np.log(rates + offset) - self._trend[edges]
        level = residuals.mean()
        some = slice(None, None, -(-len(edges) // _MOST_TO_LEARN_FROM))
        variances = self._variances(edges[some], residuals[some] - level)

        def covariance(rows: Ints) -> Floats:
            shared = self._features[rows] @ self._features[edges].T
            return sum(map(np.multiply, variances[:-1], self._likeness(rows, edges)), shared)

        weights = np.linalg.solve(covariance(edges) + variances[-1] * np.eye(len(edges)), residuals - level)
        batches = np.array_split(np.arange(len(self._trend)), -(-len(self._trend) // _EDGES_AT_ONCE))
        shifted = np.exp(
            self._trend + level + np.concatenate([covariance(rows) @ weights for rows in batches])
        )
        return np.maximum(shifted - offset, 0.15 * shifted)

    def _likeness(self, rows: Ints, columns: Ints) -> list[Floats]:
        apart = np.hypot(*(self._xy[rows, None] - self._xy[columns]).transpose(2, 0, 1))

        def by_routes(uses: csr_array, first: Ints, second: Ints) -> Floats:
            return np.maximum((uses[:, first].T @ uses[:, second]).toarray(), first[:, None] == second)

        return [
            by_routes(self._by_edge, rows, columns) ** 2,
            by_routes(self._by_road, self._road[rows], self._road[columns]) ** 2,
            (self._street[rows, None] == self._street[columns]) * np.exp(-apart / _ALONG_A_STREET),
            np.exp(-apart / _ACROSS_A_DISTRICT),
        ]

    def _variances(self, edges: Ints, residuals: Floats) -> Floats:
        """Return the likeliest variance of each kind of likeness, and last of the noise."""
        parts = [*self._likeness(edges, edges), np.eye(len(edges))]
        misfit = _misfit(self._features[edges] @ self._features[edges].T, parts, residuals)
        best = minimize(misfit, np.log(_SPREADS), jac=True, method="L-BFGS-B", options={"maxiter": 15})
        return np.exp(2 * best.x)


def _misfit(
    fixed: Floats, parts: list[Floats], residuals: Floats
) -> Callable[[Floats], tuple[float, Floats]]:
    """Return the negative log posterior of the parts' log spreads, with its gradient."""

    def at(logs: Floats) -> tuple[float, Floats]:
        variances, off = np.exp(2 * logs), (logs - np.log(_SPREADS)) / _DOUBT_IN_SPREADS
        factor = cho_factor(sum(map(np.multiply, variances, parts), fixed))
        inverse = cho_solve(factor, np.eye(len(residuals)))
        weights = inverse @ residuals
        slope = inverse - np.outer(weights, weights)
        value = residuals @ weights / 2 + np.log(np.diag(factor[0])).sum() + off @ off / 2
        return value, variances * [(slope * part).sum() for part in parts] + off / _DOUBT_IN_SPREADS

    return at


def _unit_columns(matrix: csr_array) -> csr_array:
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=0))
    return (matrix @ diags_array(1 / np.maximum(lengths, 1e-12))).tocsc()


def _along_routes(values: Floats, uses: csr_array, shares: Floats) -> Floats:
    """Blur over the edges that traffic drives just before and after, since turning lanes carry no more."""
    route = np.repeat(np.arange(len(shares)), np.diff(uses.indptr))
    follows = route[1:] == route[:-1]
    pairs = uses.indices[:-1][follows], uses.indices[1:][follows]
    steps = csr_array((shares[route[1:][follows]], pairs), (len(values), len(values)))
    steps = steps + steps.T + diags_array(shares @ uses / 2 + 1e-15)
    blur = diags_array(1 / steps.sum(axis=1)) @ steps
    for _ in range(4):
        values = blur @ values
    return values
