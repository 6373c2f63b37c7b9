"""The files beside a network, and the popularity of junctions that follows from them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.network_xml import Point, parse_shape

BUS_LINE = "bus_line"

# A junction that netconvert joined from several OSM nodes lies a little off each of their ways.
_ON_THE_LINE = 20.0
_NEARBY = 150.0


def _beside(network: Path, ending: str) -> Path:
    return network.with_name(
        network.name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xml").removesuffix(".net")
        + ending
    )


def buildings_path(network: Path) -> Path:
    return _beside(network, ".poly.xml")


def landmarks_path(network: Path) -> Path:
    return _beside(network, ".poi.xml")


class Landmarks(NamedTuple):
    """Parts of bus lines with their names, and points of interest."""

    line_names: list[str]
    lines: list[shapely.LineString]
    points: list[Point]


def read_landmarks(network: Path) -> Landmarks:
    found = Landmarks([], [], [])

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "poly" and attributes.get("type") == BUS_LINE:
            found.line_names.append(attributes.get("name", attributes["id"]))
            found.lines.append(shapely.LineString(parse_shape(attributes["shape"])))
        elif tag == "poi" and "x" in attributes:
            found.points.append((float(attributes["x"]), float(attributes["y"])))

    if landmarks_path(network).is_file():
        scan_xml(landmarks_path(network), "landmarks", note)
    return found


def junction_popularity(network: Path, xy: Floats) -> tuple[Floats, str]:
    """Count the bus lines through each junction or, on a map without any, the points of interest nearby.

    Returns
    -------
    The counts, and which of the two they are: `bus lines`, `points of interest` or `none`.
    """
    line_names, lines, points = read_landmarks(network)
    junctions = shapely.STRtree(shapely.points(xy))
    if lines:
        part, junction = junctions.query(lines, "dwithin", _ON_THE_LINE)
        if len(part):
            line = np.unique(line_names, return_inverse=True)[1][part]
            return np.bincount(np.unique([junction, line], axis=1)[0], minlength=len(xy)).astype(
                float
            ), "bus lines"
    if points:
        junction = junctions.query(shapely.points(points), "dwithin", _NEARBY)[1]
        return np.bincount(junction, minlength=len(xy)).astype(float), "points of interest"
    return np.zeros(len(xy)), "none"
