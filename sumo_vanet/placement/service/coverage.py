"""How many vehicles of each piece of road each candidate reaches, as sparse rows.

A piece is the road in one grid square. A row holds the exact share of each piece that lies in range. So
this model never serves fewer vehicles than the evaluator does, and a bound on it is a true bound. It
errs only where two range boundaries cross inside one piece.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from sumo_vanet.common.arrays import Floats, Ints, Unsigned
from sumo_vanet.common.compiled import kernel
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.relayed import Relayed
from sumo_vanet.radio.models import DISC
from sumo_vanet.roads.legs import Legs
from sumo_vanet.roads.segments import Segments

_UNITS_IN_ALL = 2**30
_COLUMN = 2**32
_CANDIDATES_AT_ONCE = 200


class Coverage(NamedTuple):
    """Row `candidate * surveys + survey` reaches `amount[arc]` of `piece[arc]` for its arcs from `start`.

    Vehicles are counted in whole units, rounded up. One unit adds `unit` to the QoS.
    """

    start: Unsigned
    piece: Unsigned
    amount: NDArray[np.int32]
    limit: Ints
    supply: Ints
    surveys: int
    unit: float


class Pieces(NamedTuple):
    """Legs grouped by grid square. `keys` number the squares column by column, and are sorted."""

    size: float
    keys: Ints
    first_leg: Ints
    starts: Floats
    vectors: Floats
    weights: Floats
    vehicles: Floats


def cut_into_pieces(survey: Segments, size: float) -> Pieces:
    legs = Legs.along(survey.lines, survey.vehicles, max_length=size / 2)
    column, row = np.floor(legs.middles / size).astype(np.int64).T
    key = column * _COLUMN + row
    order = np.argsort(key, kind="stable")
    keys, first, piece = np.unique(key[order], return_index=True, return_inverse=True)
    weights = legs.weights[order]
    vehicles = np.bincount(piece, weights).astype(float)
    return Pieces(
        float(size),
        keys,
        np.append(first, len(key)),
        legs.starts[order],
        legs.vectors[order],
        weights,
        vehicles,
    )


@kernel
def vehicles_in_disc(
    pieces: Pieces, x: float, y: float, radius: float, found: NDArray[Any], amounts: Floats
) -> int:
    """List the pieces that a disc reaches and their vehicles inside it. Return how many there are."""
    size, keys, first_leg, starts, vectors, weights, vehicles = pieces
    # A leg is at most half a square long and has its middle in the square.
    overhang = size * (0.5 * 2**0.5 + 0.25)
    reach, count = radius + overhang, 0
    for column in range(int(np.floor((x - reach) / size)), int(np.floor((x + reach) / size)) + 1):
        across = (column + 0.5) * size - x
        half = np.sqrt(max(reach**2 - across**2, 0.0))
        piece = np.searchsorted(keys, column * _COLUMN + int(np.floor((y - half) / size)))
        last = column * _COLUMN + int(np.floor((y + half) / size))
        while piece < len(keys) and keys[piece] <= last:
            inside = vehicles[piece]
            if np.hypot(across, (keys[piece] - column * _COLUMN + 0.5) * size - y) + overhang > radius:
                inside = 0.0
                for leg in range(first_leg[piece], first_leg[piece + 1]):
                    dx, dy, vx, vy = starts[leg, 0] - x, starts[leg, 1] - y, vectors[leg, 0], vectors[leg, 1]
                    squared_length = vx * vx + vy * vy
                    nearest = -(dx * vx + dy * vy) / squared_length
                    squared_chord = (radius**2 - dx * dx - dy * dy) / squared_length + nearest**2
                    if squared_chord > 0:
                        chord = np.sqrt(squared_chord)
                        inside += weights[leg] * max(
                            min(nearest + chord, 1.0) - max(nearest - chord, 0.0), 0.0
                        )
            if inside > 0:
                found[count], amounts[count] = piece, inside
                count += 1
            piece += 1
    return count


@kernel
def _rows(
    pieces: Pieces, xy: Floats, ranges: Floats, unit: float
) -> tuple[Ints, NDArray[np.int32], NDArray[np.int32]]:
    found, amounts = np.empty(len(pieces.keys), np.int64), np.empty(len(pieces.keys))
    start = np.zeros(len(ranges) + 1, np.int64)
    piece, amount = np.empty(1024, np.int32), np.empty(1024, np.int32)
    for row in range(len(ranges)):
        count = vehicles_in_disc(pieces, xy[row, 0], xy[row, 1], ranges[row], found, amounts)
        start[row + 1] = start[row] + count
        while start[row + 1] > len(piece):
            piece, amount = np.concatenate((piece, piece)), np.concatenate((amount, amount))
        for index in range(count):
            piece[start[row] + index] = found[index]
            amount[start[row] + index] = np.ceil(amounts[index] / unit)
    return start, piece[: start[-1]], amount[: start[-1]]


def cover(candidates: Candidates, piece_size: float) -> Coverage:
    """Return the coverage of pieces `piece_size` metres wide."""
    vehicles_per_unit = _vehicles_per_unit(candidates)
    layers = mean_layers(candidates, piece_size, vehicles_per_unit)
    return stack_layers(layers, candidates.limits, vehicles_per_unit)


def mean_layers(candidates: Candidates, piece_size: float, unit: float) -> list["Layer"]:
    """Return a layer for each survey, in units of so many vehicles."""
    problem, layers = candidates.problem, []
    if problem.links != DISC or problem.hops > 1:
        return [
            as_layer(*_heard(legs, candidates, piece_size), unit)
            if isinstance(legs, Legs)
            else as_layer(*_relayed(legs, candidates, piece_size), unit)
            for legs in problem.legs
        ]
    for survey in problem.surveys:
        pieces = cut_into_pieces(survey, piece_size)
        start, piece, amount = _rows(pieces, candidates.xy, candidates.ranges, unit)
        layers.append(Layer(np.diff(start), piece, amount, np.ceil(pieces.vehicles / unit)))
    return layers


def _heard(legs: Legs, candidates: Candidates, piece_size: float) -> tuple[csr_array, Floats]:
    """Add up the evaluator's own legs by piece, since a link model gives ranges any shape."""
    piece_of = np.unique(np.floor(legs.middles / piece_size), axis=0, return_inverse=True)[1].ravel()
    supply = np.bincount(piece_of, legs.weights)
    blocks = [csr_array((0, len(supply)))]
    for first in range(0, len(candidates), _CANDIDATES_AT_ONCE):
        xy, ranges = (
            values[first : first + _CANDIDATES_AT_ONCE] for values in (candidates.xy, candidates.ranges)
        )
        disc, leg, enter, leave = legs.inside(xy, ranges)
        blocks.append(
            csr_array(((leave - enter) * legs.weights[leg], (disc, piece_of[leg])), (len(xy), len(supply)))
        )
    return vstack(blocks, format="csr"), supply.astype(float)


def _relayed(relayed: Relayed, candidates: Candidates, piece_size: float) -> tuple[csr_array, Floats]:
    """A piece is one square in one frame, since the relays differ from frame to frame."""
    seen = relayed.sightings
    squares = np.column_stack([seen.frame, np.floor(seen.xy / piece_size)])
    piece_of = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    supply = np.bincount(piece_of, relayed.weights, 1).astype(float)
    return relayed.reached(candidates.xy, candidates.ranges, piece_of), supply


def as_layer(rows: csr_array, supply: Floats, unit: float) -> "Layer":
    amounts = np.minimum(np.ceil(rows.data / unit), np.ceil(supply / unit)[rows.indices])
    return Layer(np.diff(rows.indptr).astype(np.int64), rows.indices, amounts, np.ceil(supply / unit))


def cover_exactly(candidates: Candidates, wanted: Ints) -> Coverage:
    """Return the coverage of the evaluator's own zones, by the sorted `wanted` candidates only.

    Zones multiply with the candidates, so this is for a few. Rounding is down, so it never overstates.
    """
    vehicles_per_unit = _vehicles_per_unit(candidates)
    layers = []
    for legs in candidates.problem.legs:
        vehicles, disc, zone = legs.zones(candidates.xy[wanted], candidates.ranges[wanted])
        supply = np.floor(vehicles / vehicles_per_unit)
        layers.append(Layer(np.bincount(wanted[disc], minlength=len(candidates)), zone, supply[zone], supply))
    return stack_layers(layers, candidates.limits, vehicles_per_unit)


def _vehicles_per_unit(candidates: Candidates) -> float:
    return candidates.problem.vehicles * len(candidates.problem.surveys) / _UNITS_IN_ALL


class Layer(NamedTuple):
    """One survey's part of a `Coverage`. `counts` is each candidate's number of arcs."""

    counts: Ints
    piece: NDArray[Any]
    amount: NDArray[Any]
    supply: NDArray[Any]


def stack_layers(layers: Sequence[Layer], limits: Floats, vehicles_per_unit: float) -> Coverage:
    surveys, counts = len(layers), np.column_stack([layer.counts for layer in layers])
    survey_of_arc = np.repeat(np.tile(np.arange(surveys, dtype=np.int16), len(limits)), counts.ravel())
    piece, amount = np.empty((2, len(survey_of_arc)), np.int32)
    first_piece = 0
    for survey, layer in enumerate(layers):
        piece[survey_of_arc == survey], amount[survey_of_arc == survey] = (
            layer.piece + first_piece,
            layer.amount,
        )
        first_piece += len(layer.supply)
    limit = np.repeat(np.ceil(np.minimum(limits / vehicles_per_unit, 2 * _UNITS_IN_ALL)), surveys).astype(
        np.int64
    )
    supply = np.concatenate([layer.supply for layer in layers]).astype(np.int64)
    start = np.append(0, np.cumsum(counts)).astype(np.uint32)
    return Coverage(start, piece.view(np.uint32), amount, limit, supply, surveys, vehicles_per_unit / surveys)
