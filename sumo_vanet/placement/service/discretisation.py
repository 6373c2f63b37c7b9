"""How finely the searches cut a map into sites and pieces of road."""

import numpy as np

from sumo_vanet.placement.service.candidates import Candidates, road_sites
from sumo_vanet.placement.service.coverage import Coverage, cover
from sumo_vanet.placement.service.problem import ServiceProblem

# About this many sites and pieces keep a city within seconds and a few hundred megabytes.
_SITES, _PIECES = 19_000, 12_000
# With relays each site reaches far more, in every frame. The search takes about this many pairs of the two.
_RELAYED_ARCS, _RELAYED_PIECE, _PILOT_SITES = 9e6, 0.5, 60


def piece_size(problem: ServiceProblem) -> float:
    longest_range = max(kind.range for kind in problem.catalogue)
    return float(np.clip(problem.segments.lengths.sum() / _PIECES, longest_range / 16, longest_range / 8))


def discretise(problem: ServiceProblem) -> tuple[Candidates, Coverage]:
    """Offer sites every 20 m in a district, and up to every 80 m in a large city, at the default ranges."""
    longest_range = max(kind.range for kind in problem.catalogue)
    spacing = float(np.clip(problem.segments.lengths.sum() / _SITES, longest_range / 25, longest_range / 6))
    sites, size = road_sites(problem, spacing), piece_size(problem)
    if problem.hops > 1:
        size = _RELAYED_PIECE * min(problem.relay_range, longest_range)
        pilot = Candidates(
            problem, sites.take(np.arange(0, len(sites.xy), len(sites.xy) // _PILOT_SITES + 1))
        )
        bearable = _RELAYED_ARCS * len(pilot.sites.xy) / max(len(cover(pilot, size).piece), 1)
        while len(sites.xy) > max(bearable, _PILOT_SITES) and problem.siting.sites is None:
            spacing *= max((len(sites.xy) / bearable) ** 0.5, 1.1)
            sites = road_sites(problem, spacing)
    candidates = Candidates(problem, sites)
    return candidates, cover(candidates, size)
