"""The constructive PageRank heuristic (Massobrio et al. 2017, section 6.3.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.coverage import cover
from sumo_vanet.placement.service.discretisation import piece_size
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.encoding import encode
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.solving.search import require_between


def segment_ranks(nodes: Ints, vehicles: Floats, damping: float) -> Floats:
    """Return the sum of the weighted PageRank (eq. 3) of each segment's ends. Roads link both ways."""
    size = nodes.max() + 1
    links = coo_array(
        (np.tile(vehicles, 2), (nodes.T.ravel(), nodes[:, ::-1].T.ravel())), shape=(size, size)
    ).tocsr()
    outgoing = np.maximum(links.sum(axis=0), 1e-300)
    rank = np.full(size, damping)
    for _ in range(1000):
        rank, before = 1 - damping + damping * (links @ (rank / outgoing)), rank
        if np.abs(rank - before).max() < 1e-10:
            break
    return rank[nodes].sum(axis=1)


@dataclass(frozen=True)
class PageRank:
    """Visit segments by rank. Build the best of each one's 30 options if it adds `least_gain` of QoS."""

    damping: float = 0.85
    least_gain: float = 0.01

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "damping", "least_gain")

    def __call__(self, problem: ServiceProblem, request: Request) -> Found:
        encoding = encode(problem, tenths=True)
        candidates = Candidates(problem, encoding.sites)
        draft = DraftPlan(cover(candidates, piece_size(problem)), candidates.buildable)
        ranks = segment_ranks(problem.segments.nodes, problem.segments.vehicles, self.damping)
        plans, left = [], request.ceiling
        for gene in np.argsort(-ranks[encoding.segments], kind="stable"):
            options = np.arange(*encoding.first[gene : gene + 2] * candidates.types)
            options = options[candidates.costs[options] <= left + COST_TOLERANCE]
            if not len(options):
                continue
            gains = draft.changes(options)
            winner = np.lexsort((candidates.costs[options], -gains.round(4)))[0]
            if gains[winner] > 0 and gains[winner] >= self.least_gain * draft.qos:
                draft.add(options[winner])
                left -= candidates.costs[options[winner]]
                plans.append(candidates.plan(draft.chosen))
        return Found(plans)
