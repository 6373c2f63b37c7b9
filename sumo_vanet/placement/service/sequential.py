"""The paper's cheap QoS (section 5.3.2): RSUs take, one after another, the vehicles not yet served."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.coverage import Coverage, Pieces, cover, cut_into_pieces, vehicles_in_disc
from sumo_vanet.placement.service.discretisation import piece_size
from sumo_vanet.placement.service.encoding import Encoding
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.radio.models import DISC

# Trades memory for speed: this many entries take 100 MB. Discs beyond them are worked out on each use.
_MOST_LISTED = 8_000_000


class Layout(NamedTuple):
    """The encoding and the catalogue as arrays."""

    first: Ints
    xy: Floats
    site_costs: Floats
    prices: Floats
    ranges: Floats
    limits: Floats


class Traffic(NamedTuple):
    """One survey's pieces, and the vehicles on each that the existing RSUs leave unserved."""

    pieces: Pieces
    unserved: Floats


class Discs(NamedTuple):
    """Disc `site * types + kind` reaches `amounts` of the pieces `found`, from its `start` to the next."""

    start: Ints
    found: NDArray[np.int32]
    amounts: Floats


@kernel
def serve(
    unserved: Floats, found: NDArray[Any], amounts: NDArray[Any], count: int, limit: float, really: bool
) -> float:
    """Return how many an RSU serves of the pieces `found`. At its limit it takes the same share of each."""
    waiting = 0.0
    for index in range(count):
        waiting += min(unserved[found[index]], amounts[index])
    if really and waiting > 0:
        share = min(limit / waiting, 1.0)
        for index in range(count):
            unserved[found[index]] -= share * min(unserved[found[index]], amounts[index])
    return min(waiting, limit)


@kernel
def serve_by(coverage: Coverage, unserved: Floats, candidate: int, really: bool) -> float:
    """Do as `serve` with a candidate's rows of a coverage."""
    gain = 0.0
    for row in range(candidate * coverage.surveys, (candidate + 1) * coverage.surveys):
        low, high = coverage.start[row], coverage.start[row + 1]
        gain += serve(
            unserved,
            coverage.piece[low:high],
            coverage.amount[low:high],
            high - low,
            coverage.limit[row],
            really,
        )
    return gain


@kernel
def _score_covered(coverage: Coverage, first: Ints, costs: Floats, types: int, genes: Floats) -> Floats:
    """Do as `_score_discs`, on ranges that were worked out beforehand."""
    scores, left = np.zeros((len(genes), 2)), coverage.supply.astype(np.float64)
    for existing in range(len(costs), len(coverage.limit) // coverage.surveys):
        serve_by(coverage, left, existing, True)
    for row in range(len(genes)):
        unserved = left.copy()
        for gene in range(genes.shape[1]):
            kind, sites = int(genes[row, gene]) - 1, first[gene + 1] - first[gene]
            if kind >= 0:
                candidate = (first[gene] + min(int(genes[row, gene] % 1 * sites), sites - 1)) * types + kind
                scores[row, 0] += costs[candidate]
                scores[row, 1] += serve_by(coverage, unserved, candidate, True) * coverage.unit
    return scores


def gene_scorer(problem: ServiceProblem, encoding: Encoding) -> Callable[[Floats], Floats]:
    """Return the function that gives each row of genes its cost, and the vehicles that it adds."""
    if problem.links != DISC:
        candidates = Candidates(problem, encoding.sites)
        coverage = cover(candidates, piece_size(problem))
        return partial(_score_covered, coverage, encoding.first, candidates.costs, candidates.types)
    layout, traffic = _lay_out(problem, encoding)
    discs = [_list_discs(survey.pieces, layout, _MOST_LISTED // len(traffic)) for survey in traffic]
    return lambda genes: np.mean(
        [_score_discs(survey, layout, listed, genes) for survey, listed in zip(traffic, discs, strict=True)],
        axis=0,
    )


@kernel
def _list_discs(pieces: Pieces, layout: Layout, most: int) -> Discs:
    """Work out the discs in order, until they fill `most` entries."""
    types, room = len(layout.ranges), len(pieces.keys)
    start = np.zeros(len(layout.xy) * types + 1, np.int64)
    most = min(most, len(start) * room)
    found, amounts, disc = np.empty(most + room, np.int32), np.empty(most + room), 0
    while disc < len(start) - 1 and start[disc] < most:
        site, at = disc // types, start[disc]
        x, y, radius = layout.xy[site, 0], layout.xy[site, 1], layout.ranges[disc % types]
        start[disc + 1] = at + vehicles_in_disc(pieces, x, y, radius, found[at:], amounts[at:])
        disc += 1
    return Discs(start[: disc + 1], found, amounts)


@kernel
def _score_discs(traffic: Traffic, layout: Layout, discs: Discs, genes: Floats) -> Floats:
    scores = np.zeros((len(genes), 2))
    found, amounts = np.empty(len(traffic.unserved), np.int32), np.empty(len(traffic.unserved))
    for row in range(len(genes)):
        unserved = traffic.unserved.copy()
        for gene in range(genes.shape[1]):
            kind, sites = int(genes[row, gene]) - 1, layout.first[gene + 1] - layout.first[gene]
            if kind >= 0:
                site = layout.first[gene] + min(int(genes[row, gene] % 1 * sites), sites - 1)
                scores[row, 0] += layout.prices[kind] + layout.site_costs[site]
                disc, limit = site * len(layout.ranges) + kind, layout.limits[kind]
                if disc + 1 < len(discs.start):
                    low, high = discs.start[disc], discs.start[disc + 1]
                    scores[row, 1] += serve(
                        unserved, discs.found[low:high], discs.amounts[low:high], high - low, limit, True
                    )
                else:
                    x, y = layout.xy[site, 0], layout.xy[site, 1]
                    count = vehicles_in_disc(traffic.pieces, x, y, layout.ranges[kind], found, amounts)
                    scores[row, 1] += serve(unserved, found, amounts, count, limit, True)
    return scores


def _lay_out(problem: ServiceProblem, encoding: Encoding) -> tuple[Layout, list[Traffic]]:
    kinds = np.array(
        [(kind.cost, kind.range, kind.user_limit(problem.application)) for kind in problem.catalogue],
        dtype=float,
    )
    layout = Layout(encoding.first, encoding.sites.xy, encoding.sites.costs, *np.ascontiguousarray(kinds.T))
    traffic = []
    for survey in problem.surveys:
        pieces = cut_into_pieces(survey, piece_size(problem))
        unserved, found, amounts = (
            pieces.vehicles.copy(),
            np.zeros(len(pieces.keys), np.int64),
            np.zeros(len(pieces.keys)),
        )
        for rsu in problem.siting.existing:
            count = vehicles_in_disc(
                pieces, float(rsu.x), float(rsu.y), float(rsu.type.range), found, amounts
            )
            serve(unserved, found, amounts, count, float(rsu.type.user_limit(problem.application)), True)
        traffic.append(Traffic(pieces, unserved))
    return layout, traffic
