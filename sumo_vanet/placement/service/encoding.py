"""The paper's encoding of a position: a segment, and a fraction of the way along it."""

from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.candidates import Candidates, points_along
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.siting import Sites
from sumo_vanet.radio.models import DISC


class Encoding(NamedTuple):
    """Gene `i` picks among the allowed sites `first[i]` to `first[i + 1]`, in order along `segments[i]`."""

    segments: Ints
    first: Ints
    sites: Sites

    def site_at(self, gene: Ints, fraction: Floats) -> Ints:
        count = np.diff(self.first)[gene]
        return self.first[gene] + np.minimum((fraction * count).astype(np.int64), count - 1)

    def plan(self, problem: ServiceProblem, genes: Floats) -> Plan:
        """Decode genes: the whole part is the type, from 1, and the rest is the position."""
        gene = np.flatnonzero(genes >= 1)
        kind, fraction = np.divmod(genes[gene], 1)
        chosen = self.site_at(gene, fraction) * len(problem.catalogue) + kind.astype(np.int64) - 1
        return Candidates(problem, self.sites).plan(chosen)


def encode(problem: ServiceProblem, *, tenths: bool = False) -> Encoding:
    """Offer a position every 2 m (20 m unless links are discs), or each tenth.

    A planner's own sites go to the nearest segment.
    """
    segments = problem.segments
    if tenths:
        segment = np.repeat(np.arange(len(segments)), 10)
        xy = segments.points_at(segment, np.tile(np.arange(10) / 10, len(segments))).round(2)
    else:
        segment, xy = points_along(segments, 2.0 if problem.links == DISC else 20.0)
    sites = problem.siting.choose_from(
        xy, None if segments.site_costs is None else segments.site_costs[segment]
    )
    if problem.siting.sites is None:
        segment = segment[sites.origin]
    else:
        points = shapely.points(sites.xy)
        segment = shapely.STRtree(segments.lines).nearest(points)
        order = np.lexsort((shapely.line_locate_point(segments.lines[segment], points), segment))
        segment, sites = segment[order], sites.take(order)
    used, first = np.unique(segment, return_index=True)
    return Encoding(used, np.append(first, len(segment)), sites)
