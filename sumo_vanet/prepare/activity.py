"""Where trips begin and end: beside buildings and points of interest, on a map that has them."""

from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.inputs.buildings import read_outlines
from sumo_vanet.inputs.landmarks import buildings_path, read_landmarks
from sumo_vanet.roads.network import Network

# A point of interest draws as many trips as this many m² of building, and no building more than the second.
_A_POINT, _LARGEST = 200.0, 5000.0
_WALK = 100.0
# Maps are often filled in only in parts. With fewer places than this for each km of lane, one is ignored.
_ENOUGH_A_KM = 3.0


def edge_activity(path: Path, network: Network) -> Floats | None:
    """Share each place among the edges within a walk of it. `path` is the network's file."""
    outlines = read_outlines([*filter(Path.is_file, [buildings_path(path)])], network.projection)
    points = shapely.points(np.array(read_landmarks(path).points).reshape(-1, 2))
    places = np.concatenate([shapely.centroid(np.array(outlines, dtype=object)), points])
    if len(places) < _ENOUGH_A_KM * network.lane_km:
        return None
    sizes = np.append(np.minimum([each.area for each in outlines], _LARGEST), np.full(len(points), _A_POINT))
    place, edge = shapely.STRtree(network.edge_lines).query(places, "dwithin", _WALK)
    lengths = np.maximum(network.edge_lengths[edge], 0.1)
    shares = lengths / np.bincount(place, lengths)[place]
    return np.bincount(edge, sizes[place] * shares, len(network.edge_ids)).astype(float)
