"""Sending some trips around the junctions that their fastest routes would overload."""

from collections.abc import Sequence

import numpy as np

from sumo_vanet.roads.network import Network
from sumo_vanet.roads.paths import Router
from sumo_vanet.roads.turns import Turns

# Lanes are relieved to this share of their capacity. Higher leaves more routes the fastest, and more queues.
_FULL_ENOUGH = 0.5
# Each round adds this many seconds to an edge for each whole capacity by which it is over.
_TOLL, _ROUNDS, _MOST_MOVED = 60.0, 14, 0.25


def avoid_queues(
    network: Network,
    turns: Turns,
    routes: Sequence[Sequence[int]],
    classes: Sequence[str],
    seconds: float,
    random: np.random.Generator,
) -> list[Sequence[int]]:
    """Return the routes of trips that set out over `seconds`, as drivers who know the usual queues take them.

    Where there is no way around, the overload stays.
    """
    routes, router = list(routes), Router(network)
    for _ in range(_ROUNDS):
        uses = turns.uses(routes)
        saturation = turns.saturation(uses.sum(axis=0) * 3600 / seconds)
        # No detour changes where a trip starts.
        saturation[: len(network.edge_ids)] = 0
        excess = np.maximum(saturation - _FULL_ENOUGH, 0)
        if not excess.any():
            break
        tolls = np.zeros(len(network.edge_ids))
        np.maximum.at(tolls, turns.group_edges, _TOLL * np.minimum(excess, 1))
        router.usual += tolls
        too_many = (turns.groups > 0).multiply((excess / np.maximum(saturation, 1e-9))[:, None]).max(axis=0)
        chances = uses.multiply(too_many.toarray().reshape(1, -1)).max(axis=1).toarray().ravel()
        for trip in np.flatnonzero(random.random(len(routes)) < np.minimum(chances, _MOST_MOVED)).tolist():
            route = routes[trip]
            routes[trip] = router.fastest(classes[trip], route[0], route[-1], {}) or route
    return routes
