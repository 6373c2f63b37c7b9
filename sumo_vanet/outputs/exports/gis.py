"""GeoJSON and GeoPackage, for QGIS."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.plain_paths import plain_output
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.tables import read_geometries, read_table
from sumo_vanet.outputs.dictionary import TABLES
from sumo_vanet.outputs.exports.source import Source


def to_geojson(source: Source, target: Path) -> None:
    for name, layer in _layers(source).items():
        with plain_output(target / f"{name}.geojson") as path:
            layer.to_file(path, layer=name, driver="GeoJSON", RFC7946="YES")


def to_geopackage(source: Source, target: Path) -> None:
    with plain_output(target / "layers.gpkg") as path:
        for name, layer in _layers(source).items():
            layer.to_file(path, layer=name, driver="GPKG")


def _layers(source: Source) -> dict[str, Any]:
    import geopandas

    projection, plan = source.require_projection("a geographic export"), source.plan
    layers: dict[str, tuple[Any, Any]] = {}
    if (path := source.folder / "segments.csv").exists():
        table = read_table(path, "segments table", ["geometry"])[0]
        layers["segments"] = _typed(table, "segments"), read_geometries(table, ["LineString"])
    if (path := source.folder / "junctions.csv").exists():
        table = read_table(path, "junctions table", ["x", "y"])[0]
        layers["junctions"] = (
            _typed(table, "junctions"),
            shapely.points(table.numbers("x"), table.numbers("y")),
        )
    if len(plan):
        loads = ((source.summary.get("placement") or {}).get("measured") or {}).get("mean_load", {})
        rows = [row | ({"mean_load": loads.get(row["id"])} if loads else {}) for row in plan.summary()]
        layers["rsus"] = rows, shapely.points(plan.xy)
        layers["ranges"] = rows, shapely.buffer(shapely.points(plan.xy), plan.ranges, quad_segs=24)
    if not layers:
        raise InputError(f"{source.folder}: it has neither roads nor a plan to export.")
    return {
        name: geopandas.GeoDataFrame(
            values, geometry=shapely.transform(shapes, projection.to_degrees), crs=4326
        )
        for name, (values, shapes) in layers.items()
    }


def _typed(table: Table, kind: str) -> dict[str, Any]:
    """Ids such as 007 stay text, since the dictionary and not their looks gives the type."""
    readers: dict[type, Callable[[str], Any]] = {
        float: lambda name: table.numbers(name, required=False),
        bool: table.flags,
        str: lambda name: np.array(table.texts(name, required=False), dtype=object),
    }
    return {
        name: readers[column.type](name)
        for name, column in TABLES[kind].items()
        if name in table and name != "geometry"
    }
