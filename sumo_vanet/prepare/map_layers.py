"""Buildings and landmarks as SUMO additional files, beside the network that they belong to."""

from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.inputs.landmarks import BUS_LINE, buildings_path, landmarks_path
from sumo_vanet.inputs.osm.elements import LonLat
from sumo_vanet.prepare.osm_features import OsmFeatures
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.outlines import as_one_ring, as_shape

# Buildings this far outside the roads can still stand between two radios.
_MARGIN = 200.0


def write_map_layers(network_path: Path, network: Network, features: OsmFeatures, *, buildings: bool) -> None:
    """Write the layers that have anything near the network."""
    projection = network.projection
    if projection is None:
        return
    west, south, east, north = shapely.total_bounds(network.edge_lines)
    low, high = np.array([west, south]) - _MARGIN, np.array([east, north]) + _MARGIN

    def near(line: list[LonLat] | Floats) -> Floats | None:
        xy = projection.to_metres(np.array(line))
        return xy if ((xy >= low) & (xy <= high)).all(axis=1).any() else None

    outlines = [
        element(
            "poly",
            {
                "id": name,
                "type": "building",
                "color": "225,220,212",
                "fill": 1,
                "layer": -1,
                "shape": as_shape(xy),
            },
        )
        for name, outline in features.buildings.items()
        if buildings and (xy := near(as_one_ring(outline))) is not None
    ]
    landmarks = [
        element(
            "poly",
            {"id": f"line{index}", "type": BUS_LINE, "name": name, "color": "blue", "shape": as_shape(xy)},
        )
        for index, (name, line) in enumerate(features.bus_lines)
        if (xy := near(line)) is not None
    ] + [
        element("poi", {"id": name, "color": "blue", "x": f"{xy[0, 0]:.2f}", "y": f"{xy[0, 1]:.2f}"})
        for name, point in features.points_of_interest.items()
        if (xy := near([point])) is not None
    ]
    for path, elements in (
        (buildings_path(network_path), outlines),
        (landmarks_path(network_path), landmarks),
    ):
        if elements:
            write_text(path, document("additional", "".join(elements)))
