"""Open sites so that their cost, plus each client's cost at its best open site, is least."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Bools, Floats, Ints

TOLERANCE = 1e-7


class Facilities(NamedTuple):
    """Site `i` can serve `client[arc]` at `cost[arc]`, for the arcs from `start[i]` to `start[i + 1]`.

    Attributes
    ----------
    fallback
        A client's cost without any site. It is infinite where the client must be served.
    sizes, capacity
        The open sites' sizes may not add up to more than the capacity.
    spacing
        The least distance between two open sites.
    """

    opening: Floats
    start: Ints
    client: Ints
    cost: Floats
    fallback: Floats
    xy: Floats
    sizes: Floats
    capacity: float
    spacing: float

    @property
    def site(self) -> Ints:
        """Each arc's site."""
        return np.repeat(np.arange(len(self.opening)), np.diff(self.start))

    def sites_by_client(self) -> tuple[Ints, Ints]:
        """Return `first` and `sites`: client `j` can use `sites[first[j] : first[j + 1]]`."""
        order = np.argsort(self.client, kind="stable")
        return np.searchsorted(self.client[order], np.arange(len(self.fallback) + 1)), self.site[order]

    def client_costs(self, chosen: Ints) -> Floats:
        costs, is_open = self.fallback.copy(), np.isin(np.arange(len(self.opening)), chosen)
        arcs = np.repeat(is_open, np.diff(self.start))
        np.minimum.at(costs, self.client[arcs], self.cost[arcs])
        return costs

    def objective(self, chosen: Ints) -> float:
        return float(self.opening[chosen].sum() + self.client_costs(chosen).sum())

    def conflicts(self) -> Ints:
        """Return the pairs of sites that are too close to be open together."""
        if not self.spacing:
            return np.zeros((0, 2), np.int64)
        return cKDTree(self.xy).query_pairs(self.spacing - TOLERANCE, output_type="ndarray")

    def nearby(self, most: int = 40) -> Ints:
        """Return each site's nearest sites."""
        ranks = list(range(1, min(most, len(self.xy)) + 1))
        return np.ascontiguousarray(cKDTree(self.xy).query(self.xy, ranks)[1], dtype=np.int64)

    def with_arcs(self, kept: Bools) -> "Facilities":
        start = np.append(0, np.cumsum(kept))[self.start]
        return self._replace(start=start, client=self.client[kept], cost=self.cost[kept])


def facilities(
    opening: Floats,
    arcs: tuple[Ints, Ints, Floats],
    fallback: Floats,
    xy: Floats,
    *,
    sizes: Floats | None = None,
    capacity: float = np.inf,
    spacing: float = 0.0,
) -> Facilities:
    """Build the model from (site, client, cost) arcs sorted by site. Arcs no better than the fallback go."""
    site, client, cost = arcs
    start = np.searchsorted(site, np.arange(len(opening) + 1))
    model = Facilities(
        opening=opening.astype(float),
        start=start,
        client=client.astype(np.int64),
        cost=cost.astype(float),
        fallback=fallback.astype(float),
        xy=np.ascontiguousarray(xy, dtype=float),
        sizes=np.zeros(len(opening)) if sizes is None else sizes.astype(float),
        capacity=float(capacity),
        spacing=float(spacing),
    )
    return model.with_arcs(model.cost < model.fallback[model.client])
