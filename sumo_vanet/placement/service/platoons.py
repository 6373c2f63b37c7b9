"""Allowing for platoons: an RSU that the mean traffic just fills is overrun in some frames.

The search sees half of the survey's frames, and the other half chooses among its plans.
"""

from collections.abc import Sequence

import numpy as np

from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.coverage import Coverage, Layer, as_layer, mean_layers, stack_layers
from sumo_vanet.placement.service.discretisation import piece_size
from sumo_vanet.placement.service.prediction import count_in_frames
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.relayed import Relayed
from sumo_vanet.placement.service.solution import ServiceSolution
from sumo_vanet.roads.sightings import Sightings

# Frames that follow each other are much alike, so the halves take turns in this many stretches.
_STRETCHES = 6
_SIGHTINGS, _FEWEST_FRAMES, _MOST_FRAMES = 32_000, 8, 24
# Limits matter where the frames lose this share of the vehicles in range to them.
_WORTH_IT = 0.01
#: A plan may give up mean service for the frames' as long as its gap stays below this.
MOST_GAP = 0.0195


def halves(problem: ServiceProblem) -> tuple[Sightings, Sightings] | None:
    """Return the frames for the search and those for the choice, if the problem has them."""
    seen = problem.sightings[0] if problem.sightings else None
    if seen is None or seen.frames < 2 * _FEWEST_FRAMES or problem.hops > 1 or problem.other_surveys:
        return None
    turn = np.arange(seen.frames) * _STRETCHES // seen.frames % 2
    first, second = (seen.only(np.flatnonzero(turn == half)) for half in (0, 1))
    return first.thinned(_SIGHTINGS, _FEWEST_FRAMES, _MOST_FRAMES), second.thinned(
        2 * _SIGHTINGS, _FEWEST_FRAMES
    )


def limits_bind(problem: ServiceProblem, solution: ServiceSolution, seen: Sightings) -> bool:
    _, served, in_range, _ = count_in_frames(problem, solution.plan, seen).sum(axis=1)
    return bool(served < (1 - _WORTH_IT) * in_range)


def cover_frames(candidates: Candidates, seen: Sightings, of_the_means: float) -> Coverage:
    """Return a layer for each frame, and one for the means that has this share of the weight."""
    problem = candidates.problem
    unit = problem.vehicles / 2**28
    units = [unit / of_the_means, *[unit * seen.frames / (1 - of_the_means)] * seen.frames]
    weights = seen.weights(problem.segments) * seen.frames
    reached = Relayed(seen, weights, 1, problem.relay_range, problem.links).reached(
        candidates.xy, candidates.ranges
    )
    layers: list[Layer] = mean_layers(candidates, piece_size(problem), units[0])
    layers += [as_layer(reached[:, own], weights[own], units[1]) for own in seen.each_frame()]
    limits = np.ceil(np.minimum(candidates.limits, problem.vehicles * 4)[:, None] / units).astype(np.int64)
    return stack_layers(layers, candidates.limits, unit)._replace(limit=limits.ravel(), unit=unit)


def steadiest(
    problem: ServiceProblem, solutions: Sequence[ServiceSolution], bound: float
) -> tuple[ServiceSolution, float] | None:
    """Return the one that serves most in the frames kept back, and by what share more than the first."""
    first, *others = solutions
    allowed = [each for each in others if each.qos >= min((1 - MOST_GAP) * bound, first.qos)]
    if not (allowed and (frames := halves(problem))):
        return None
    served = [count_in_frames(problem, each.plan, frames[1])[1].sum() for each in (first, *allowed)]
    best = int(np.argmax(served))
    return (allowed[best - 1], float(served[best] / served[0] - 1)) if best else None
