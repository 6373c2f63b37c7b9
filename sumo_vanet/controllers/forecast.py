"""The densities to plan for: a survey's, steadied by the flows of the long run."""

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.controllers.segment_tally import SegmentTally

# A segment's pace counts as much as its kind's once this many vehicles have been seen to pass it.
_PASSES = 4.0
# The survey's own densities keep this weight, for whatever the routes do not tell.
_OF_THE_SURVEY = 0.1


def forecast_density(tally: SegmentTally, flows: Floats, at_signals: Floats, seconds: float) -> Floats:
    """Return equipped veh/km: the `flows` at the pace that was seen, scaled to as many vehicles.

    Segments are of one kind if they have as many ends `at_signals`. The survey lasted `seconds`.
    """
    surveyed, roads = tally.segments(), tally.roads
    passes, free = tally.flow * seconds / 3600, 1 / (3.6 * np.maximum(roads.speed, 0.1))
    kind = at_signals.astype(np.int64)
    spent, at_the_limit = (
        np.bincount(kind, each * roads.lengths) for each in (tally.density, tally.flow * free)
    )
    usual = free * np.where(at_the_limit > 0, spent / np.maximum(at_the_limit, 1e-12), 1)[kind]
    hours_a_km = (tally.density * seconds / 3600 + _PASSES * usual) / (passes + _PASSES)
    density = flows * hours_a_km
    density *= surveyed.vehicles.sum() / max(density @ roads.lengths / 1000, 1e-12)
    return (1 - _OF_THE_SURVEY) * density + _OF_THE_SURVEY * surveyed.density
