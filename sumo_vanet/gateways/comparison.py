"""The paper's comparison of methods by Pareto dominance (section 2.2)."""

from collections.abc import Sequence

import numpy as np

from sumo_vanet.gateways.solution import GatewayResult


def relation(one: Sequence[float], other: Sequence[float]) -> str:
    """Return how `one` stands to `other`, where more is better in every place."""
    better, worse = np.greater(one, other), np.less(one, other)
    if better.any() and worse.any():
        return "incomparable"
    if better.any():
        return "strictly dominates" if better.all() else "dominates"
    if worse.any():
        return "strictly dominated" if worse.all() else "dominated"
    return "weakly dominates"


def compare(results: Sequence[GatewayResult], *, with_time: bool = False) -> dict[str, dict[str, str]]:
    """Return how each method's choice stands to each other's, on both objectives and perhaps run time.

    Each pair gets the strongest relation that holds. So only equal solutions just weakly dominate.
    """
    merits = {
        each.method: (each.chosen.connected, -each.chosen.shared_traffic, -each.seconds)[: 2 + with_time]
        for each in results
    }
    return {
        name: {other: relation(merit, merits[other]) for other in merits if other != name}
        for name, merit in merits.items()
    }
