"""How finely the searches cut a map into sites and pieces of road."""

import numpy as np

from sumo_vanet.placement.service.candidates import Candidates, road_sites
from sumo_vanet.placement.service.coverage import Coverage, cover
from sumo_vanet.placement.service.problem import ServiceProblem

# About this many sites and pieces keep a city within seconds and a few hundred megabytes.
_SITES, _PIECES = 19_000, 12_000


def piece_size(problem: ServiceProblem) -> float:
    longest_range = max(kind.range for kind in problem.catalogue)
    return float(np.clip(problem.segments.lengths.sum() / _PIECES, longest_range / 16, longest_range / 8))


def discretise(problem: ServiceProblem) -> tuple[Candidates, Coverage]:
    """Offer sites every 20 m in a district, and up to every 80 m in a large city, at the default ranges."""
    longest_range = max(kind.range for kind in problem.catalogue)
    spacing = float(np.clip(problem.segments.lengths.sum() / _SITES, longest_range / 25, longest_range / 6))
    candidates = Candidates(problem, road_sites(problem, spacing))
    return candidates, cover(candidates, piece_size(problem))
