"""Whole RSUs from the parts of RSUs that the relaxation builds."""

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.greedy import COST_TOLERANCE


def round_parts(candidates: Candidates, parts: Floats, budget: float, random: np.random.Generator) -> Ints:
    """Build where the parts lie thickest, use up one RSU's worth of them nearby, and repeat.

    Annealing slides RSUs well, but rarely moves one across town. This gives each district the number of
    RSUs that the relaxation does.
    """
    support = np.flatnonzero(parts > 1e-4)
    if not len(support):
        return support
    xy, left = candidates.xy[support], parts[support]
    tree = cKDTree(xy)
    close = tree.sparse_distance_matrix(
        tree, np.median(candidates.ranges[support]) / 3, output_type="coo_matrix"
    )
    close.data[:] = 1
    close = close.tocsr()
    chosen: dict[int, int] = {}
    while left.sum() > 0.3:
        place = np.argmax((close @ left) * left**0.1 * random.uniform(1, 1.1, len(left)))
        candidate = int(support[place])
        if (
            candidates.costs[candidate] <= budget + COST_TOLERANCE
            and candidate // candidates.types not in chosen
        ):
            chosen[candidate // candidates.types] = candidate
            budget -= candidates.costs[candidate]
        nearest = np.argsort(np.hypot(*(xy - xy[place]).T), kind="stable")
        left[nearest] = np.clip(np.cumsum(left[nearest]) - 1, 0, left[nearest])
    return np.array(list(chosen.values()), dtype=np.int64)
