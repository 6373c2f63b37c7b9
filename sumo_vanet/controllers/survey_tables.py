"""segments.csv and junctions.csv."""

from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.controllers.segment_tally import SegmentTally
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.outputs.tables import degrees
from sumo_vanet.radio.formulas import p_connected, p_corridor, p_extended
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.roads.segments import Junctions, Segments


def write_segments(
    folder: Path,
    segmentation: Segmentation,
    tally: SegmentTally,
    measured: Floats,
    forecast: Segments | None,
    radio_range: float,
) -> None:
    network, segments = segmentation.network, tally.segments()
    middle_edges = [edges[0] for edges in segmentation.edges]
    write_csv(
        folder / "segments.csv",
        {
            "id": segments.ids,
            "from_node": segments.from_nodes,
            "to_node": segments.to_nodes,
            "road_class": [network.edge_classes[edge] for edge in middle_edges],
            "name": [network.edge_names[edge] for edge in middle_edges],
            "length": segments.lengths,
            "speed_limit": tally.roads.speed,
            "density": tally.density,
            "equipped_density": segments.density,
            "speed": tally.speed,
            "flow": tally.flow,
            "p_connected": p_connected(segments.density, segments.lengths, radio_range),
            "p_extended": p_extended(segments.density, segments.lengths, radio_range),
            "p_corridor": p_corridor(segments.density, radio_range),
            "measured_connected": measured[0],
            "measured_corridor": measured[1],
            "edges": [" ".join(network.edge_ids[edge] for edge in edges) for edges in segmentation.edges],
            "geometry": shapely.to_wkt(segments.lines, rounding_precision=4),
            "ground_speed": np.where(tally.ground_speed == tally.speed, np.nan, tally.ground_speed),
            "forecast_density": forecast.density if forecast else np.full(len(segments), np.nan),
        },
    )


def write_junctions(folder: Path, junctions: Junctions) -> None:
    write_csv(
        folder / "junctions.csv",
        {
            "id": junctions.ids,
            "x": junctions.xy[:, 0],
            "y": junctions.xy[:, 1],
            "density": junctions.density,
            "popularity": junctions.popularity,
            "popularity_source": [junctions.popularity_source] * len(junctions),
            "signal": junctions.signals,
            **degrees(junctions.xy, junctions.projection),
        },
    )
