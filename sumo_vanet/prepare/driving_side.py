"""Telling a map's driving side from its dual carriageways and roundabouts.

OSM tags the side on countries, which an extract does not hold. But wherever two one-way roads run side
by side in opposite directions, the oncoming one lies to the left if traffic keeps right.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from sumo_vanet.inputs.osm.elements import LonLat
from sumo_vanet.radio.links import pairs_in_range
from sumo_vanet.roads.legs import Legs

_METRES_PER_DEGREE = 111_320.0
_LEG, _NARROWEST, _WIDEST = 15.0, 4.0, 30.0
_FEWEST_VOTES, _MAJORITY = 12, 0.7


def keeps_left(one_way_roads: Sequence[Sequence[LonLat]]) -> bool:
    """Return whether the roads clearly show left-hand traffic."""
    if not one_way_roads:
        return False
    scale = _METRES_PER_DEGREE * np.array([np.cos(np.radians(one_way_roads[0][0][1])), 1])
    lines = np.array([shapely.LineString(np.array(road) * scale) for road in one_way_roads], dtype=object)
    legs = Legs.along(lines, shapely.length(lines), _LEG)
    heading = legs.vectors / np.hypot(*legs.vectors.T)[:, None]
    this, other = pairs_in_range(legs.middles, _WIDEST).T
    towards = legs.middles[other] - legs.middles[this]
    to_the_left = heading[this, 0] * towards[:, 1] - heading[this, 1] * towards[:, 0]
    oncoming = (heading[this] * heading[other]).sum(axis=1) < -0.95
    abreast = np.abs(to_the_left) > np.maximum(_NARROWEST, 0.8 * np.hypot(*towards.T))
    votes = to_the_left[oncoming & abreast] < 0
    return len(votes) >= _FEWEST_VOTES and bool(votes.mean() >= _MAJORITY)
