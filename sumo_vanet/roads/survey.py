"""All that one survey tells a planner."""

from typing import NamedTuple

from sumo_vanet.roads.segments import Segments
from sumo_vanet.roads.sightings import Sightings


class Surveyed(NamedTuple):
    """The `forecast` is the same segments with the traffic to plan for. A plain table has only `segments`."""

    segments: Segments
    forecast: Segments | None = None
    sightings: Sightings | None = None
