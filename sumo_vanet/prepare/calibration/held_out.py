"""Hiding whole streets from a fit, and the plain guess that it must beat on them."""

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.roads.network import Network


def hidden_parts(targets: Targets, share: float, folds: int, random: np.random.Generator) -> list[Bools]:
    """Return the targets that each further fit must not see: every street once, or about a `share` of all.

    A counter beside a known one on the same street would be no test.
    """
    names, street = np.unique(targets.streets, return_inverse=True)
    rank = random.permutation(len(names))[street]
    if len(names) < 2:
        return []
    if folds:
        return [rank % folds == fold for fold in range(min(folds, len(names)))]
    sizes = np.cumsum(np.bincount(rank))[:-1]
    wanted = round(share * len(rank))
    return [rank <= np.abs(sizes - wanted).argmin()] if wanted else []


def guess(targets: Targets, network: Network, known: Bools) -> Floats:
    """Return, for every target and interval, the median known count a lane of its class, times its lanes."""
    lanes = targets.sums @ network.edge_lanes
    classes = np.array([network.edge_classes[edges[0]] for edges in targets.edges])
    guessed = np.zeros_like(targets.rates)
    for interval, per_lane in enumerate((targets.rates / lanes[:, None]).T):
        seen = known & np.isfinite(per_lane)
        for name in set(classes.tolist()) if seen.any() else ():
            alike = seen & (classes == name)
            guessed[classes == name, interval] = np.median(per_lane[alike if alike.any() else seen])
    return guessed * lanes[:, None]
