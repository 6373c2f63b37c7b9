"""Origin-destination tables, and the edges that their zones stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.files.column_names import INDEX
from sumo_vanet.files.grid import MARGINS, TOTALS
from sumo_vanet.files.sources import split_layer
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.counts.columns import Columns, require_named
from sumo_vanet.inputs.counts.ids import respelled
from sumo_vanet.inputs.counts.positions import read_positions, require_position
from sumo_vanet.inputs.counts.records import read_records
from sumo_vanet.inputs.counts.times import DAY
from sumo_vanet.inputs.formats import is_xml
from sumo_vanet.inputs.geometry import POINTS, POLYGONS, read_geometries, refuse_degrees
from sumo_vanet.inputs.points import no_projection
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe

# A zone that is a point has the roads within this many metres.
_AROUND_A_POINT = 300.0
_ROW_NUMBERS, _ZONE_NAMES = (INDEX, "index", "fid", "ogc_fid", "objectid"), ("id", "zone", "taz", "name")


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
    columns = Columns(recipe.od, "origin-destination table", named, None, _could_be_trips)
    require_named(named, columns)
    columns.keep_where(where)
    table = columns.table
    zones = _read_zones(recipe.zones, network, recipe.crs) if recipe.zones else _own_zones(network)
    if "origin" in columns and "destination" in columns:
        rows, spans, rates = read_records(columns, None, period)
        origins, destinations = (
            np.array(table.texts(columns.of[role]), dtype=object)[rows].tolist()
            for role in ("origin", "destination")
        )
    else:
        first, *others = _matrix_columns(columns, zones)
        origins = [name for _ in others for name in table.texts(first)]
        destinations = [columns.title(name) for name in others for _ in range(len(table))]
        trips = [table.numbers(name, required=False, minimum=0, counted=True) for name in others]
        rates = np.nan_to_num(np.ravel(trips)) * 3600 / (period or 3600)
        spans = np.tile((0, DAY) if (period or 0) >= DAY * 3600 else (np.nan, np.nan), (len(rates), 1))
    if not rates.any():
        raise InputError(f"{recipe.od}: it has no trips.")
    origins, destinations = respelled(origins, zones), respelled(destinations, zones)
    if unknown := [name for name in dict.fromkeys(origins + destinations) if name not in zones]:
        known = (
            f"in {recipe.zones}"
            if recipe.zones
            else "edges or junctions of the network. Give their areas with --zones"
        )
        raise InputError(f"{recipe.od}: the zones {list_some(unknown)} are not {known}.")
    if roadless := [name for name in dict.fromkeys(origins + destinations) if not any(map(len, zones[name]))]:
        log.warning(
            "%s: the zones %s are far from every road. Are they in this network's coordinates?",
            *(recipe.zones, list_some(roadless)),
        )
    return OdTable(origins, destinations, rates, spans, zones)


def _could_be_trips(roles: set[str]) -> bool:
    return {"origin", "destination"} <= roles or roles.isdisjoint(("geometry", "x", "lon", "point"))


def _matrix_columns(columns: Columns, zones: Mapping[str, Zone]) -> list[str]:
    """Return the column of origins and then those of trips, without row numbers and totals."""
    names = list(columns.table.columns)
    titles = dict(zip(names, respelled([columns.title(name) for name in names], zones), strict=True))
    while len(names) > 2 and names[0] in _ROW_NUMBERS and titles[names[1]] not in zones:
        if not set(respelled(columns.table.texts(names[1], required=False), zones)) <= set(zones):
            break
        names.pop(0)
    if (
        len(names) > 2
        and titles[names[-1]] not in zones
        and names[-1].replace("_", " ") in (*TOTALS, MARGINS)
    ):
        names.pop()
    return names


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


def _could_be_zones(roles: set[str]) -> bool:
    return not roles.isdisjoint(_ZONE_NAMES) and not roles.isdisjoint(("geometry", "x", "lon", "point"))


def _read_zones(path: Path, network: Network, crs: str | None) -> dict[str, Zone]:
    file, _ = split_layer(path)
    if file.suffix.lower() not in (".kml", ".gml") and is_xml(file, "zones"):
        return _sumo_zones(path, network)
    columns = Columns(
        path, "list of zones", {}, network.projection, _could_be_zones, shapes=(*POLYGONS, *POINTS), crs=crs
    )
    table, middles = columns.table, shapely.line_interpolate_point(network.edge_lines, 0.5, normalized=True)
    name = next((name for name in _ZONE_NAMES if name in table), INDEX if table.index_labels else None)
    if name is None:
        raise InputError(f"{path}: a list of zones needs a column id, zone or name. It has {columns.listed}.")
    if "geometry" in table and ("x" not in table or "POLYGON" in table.columns["geometry"][0].upper()):
        if columns.unplaced:
            raise no_projection(table)
        shapes = read_geometries(table, POLYGONS)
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
