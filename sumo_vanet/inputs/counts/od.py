"""Origin-destination tables, and the edges that their zones stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.counts.columns import Columns, require_named
from sumo_vanet.inputs.counts.positions import read_positions, require_position
from sumo_vanet.inputs.counts.records import read_records
from sumo_vanet.inputs.counts.times import DAY
from sumo_vanet.inputs.formats import is_xml
from sumo_vanet.inputs.points import read_table_onto
from sumo_vanet.inputs.tables import read_geometries, refuse_degrees
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe

# A zone that is a point has the roads within this many metres.
_AROUND_A_POINT = 300.0


class Zone(NamedTuple):
    """The edges on which trips can start, and those on which they can end."""

    sources: Ints
    sinks: Ints


class OdTable(NamedTuple):
    """Trips an hour between two zones, over `spans` of hours, which are NaN for any time."""

    origins: list[str]
    destinations: list[str]
    rates: Floats
    spans: Floats
    zones: Mapping[str, Zone]


def read_od(recipe: DemandRecipe, network: Network) -> OdTable:
    """Read rows of origin, destination and trips, or a matrix with the origins in its first column."""
    assert recipe.od
    # Beside counts, the options for columns and rows are theirs.
    named, where, period = (
        ({}, {}, None) if recipe.counts else (recipe.columns, recipe.where, recipe.count_period)
    )
    columns = Columns(recipe.od, "origin-destination table", named, None)
    require_named(named, columns)
    columns.keep_where(where)
    table = columns.table
    if "origin" in columns and "destination" in columns:
        rows, spans, rates = read_records(columns, None, period)
        origins, destinations = (
            np.array(table.texts(columns.of[role]), dtype=object)[rows].tolist()
            for role in ("origin", "destination")
        )
    else:
        first, *others = table.columns
        origins = [name for _ in others for name in table.texts(first)]
        destinations = [columns.title(name) for name in others for _ in range(len(table))]
        trips = [table.numbers(name, required=False, minimum=0, counted=True) for name in others]
        rates = np.nan_to_num(np.ravel(trips)) * 3600 / (period or 3600)
        spans = np.tile((0, DAY) if (period or 0) >= DAY * 3600 else (np.nan, np.nan), (len(rates), 1))
    if not rates.any():
        raise InputError(f"{recipe.od}: it has no trips.")
    zones = _read_zones(recipe.zones, network, recipe.crs) if recipe.zones else _own_zones(network)
    if unknown := [name for name in dict.fromkeys(origins + destinations) if name not in zones]:
        known = (
            f"in {recipe.zones}"
            if recipe.zones
            else "edges or junctions of the network. Give their areas with --zones"
        )
        raise InputError(f"{recipe.od}: the zones {list_some(unknown)} are not {known}.")
    return OdTable(origins, destinations, rates, spans, zones)


def _own_zones(network: Network) -> dict[str, Zone]:
    leaving, entering = (
        np.split(
            np.argsort(nodes, kind="stable"),
            np.cumsum(np.bincount(nodes, minlength=len(network.junction_ids)))[:-1],
        )
        for nodes in network.edge_nodes.T
    )
    junctions = dict(zip(network.junction_ids, map(Zone, leaving, entering), strict=True))
    return junctions | {
        name: Zone(np.array([edge]), np.array([edge])) for edge, name in enumerate(network.edge_ids)
    }


def _read_zones(path: Path, network: Network, crs: str | None) -> dict[str, Zone]:
    if is_xml(path, "zones"):
        return _sumo_zones(path, network)
    columns = Columns(path, "list of zones", {}, network.projection)
    table, middles = columns.table, shapely.line_interpolate_point(network.edge_lines, 0.5, normalized=True)
    name = next((name for name in ("id", "zone", "taz", "name") if name in table), None)
    if name is None:
        raise InputError(f"{path}: a list of zones needs a column id, zone or name. It has {columns.listed}.")
    if "geometry" in table and "x" not in table:
        shapes = read_geometries(
            read_table_onto(network.projection, path, "list of zones", ["geometry"]),
            ["Polygon", "MultiPolygon"],
        )
        refuse_degrees(
            path, shapely.get_coordinates(shapes), "Save the zones as GeoJSON, which carries a CRS."
        )
        shapes = shapely.make_valid(shapes)
    else:
        require_position(columns)
        points = shapely.points(np.nan_to_num(read_positions(columns, network, crs), nan=1e12, posinf=1e12))
        shapes = shapely.buffer(points, _AROUND_A_POINT)
    tree = shapely.STRtree(middles)
    zones: dict[str, Zone] = {}
    for zone, shape in zip(table.texts(name), shapes, strict=True):
        edges = np.sort(tree.query(shape, "intersects"))
        if not len(edges):
            edges = np.flatnonzero(shapely.intersects(shape, network.edge_lines))
        edges = np.union1d(edges, zones[zone].sources) if zone in zones else edges
        zones[zone] = Zone(edges, edges)
    return zones


def _sumo_zones(path: Path, network: Network) -> dict[str, Zone]:
    index = {name: edge for edge, name in enumerate(network.edge_ids)}
    listed: list[tuple[str, list[str], list[str]]] = []

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "taz":
            listed.append(
                (attributes["id"], attributes.get("edges", "").split(), attributes.get("edges", "").split())
            )
        elif tag in ("tazSource", "tazSink"):
            (listed[-1][1] if tag == "tazSource" else listed[-1][2]).append(attributes["id"])

    scan_xml(path, "zones", note)
    return {
        name: Zone(*(np.array([index[edge] for edge in edges if edge in index], np.int64) for edges in sides))
        for name, *sides in listed
    }
