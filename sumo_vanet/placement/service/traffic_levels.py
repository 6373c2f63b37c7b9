"""The paper's low and high traffic (Massobrio et al. 2017, section 6.2.2)."""

import numpy as np

from sumo_vanet.common.errors import require_choice
from sumo_vanet.roads.segments import Segments

LEVELS = {"low": -0.2, "normal": 0.0, "high": 0.2}


def at_traffic_level(segments: Segments, level: str, seed: int = 1) -> Segments:
    """Scale each segment's density by its own random 0 to 20%, down for `low` and up for `high`."""
    require_choice("traffic level", level, LEVELS)
    change = LEVELS[level] * np.random.default_rng(seed).random(len(segments))
    return segments.with_density(segments.density * (1 + change))
