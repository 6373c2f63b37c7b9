"""Reading segments.csv and junctions.csv, and tables like them."""

from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.geometry import LINES, POINTS, read_geometries, refuse_degrees
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS
from sumo_vanet.inputs.points import read_xy
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.roads.projection import Projection
from sumo_vanet.roads.segments import Corridors, Junctions, Segments

_OF_SEGMENTS = (
    "id",
    "from_node",
    "to_node",
    "speed",
    "ground_speed",
    "speed_limit",
    "equipped_density",
    "forecast_density",
    "measured_corridor",
    "p_corridor",
    "site_cost",
)
_OF_JUNCTIONS = ("id", "popularity", "popularity_source", "signal", "site_cost")


def in_folder(path: Path | str, name: str) -> Path:
    """Let a run folder stand for the table of that `name` in it."""
    return Path(path, name) if Path(path).is_dir() else Path(path)


def read_segments(path: Path | str, projection: Projection | None = None) -> Segments:
    """Read a table with `density` (veh/km) and `geometry`.

    `equipped_density` replaces `density` and `ground_speed` replaces `speed`. `speed_limit` fills in for a
    missing speed. Without `from_node` and `to_node`, segments are neighbours where their ends coincide.
    """
    return segments_of(*segments_table(in_folder(path, "segments.csv"), projection))


def segments_table(path: Path, projection: Projection | None) -> tuple[Table, Projection | None]:
    return read_table(
        path,
        "segments table",
        ["density", "geometry"],
        optional=_OF_SEGMENTS,
        shapes=LINES,
        projection=projection,
    )


def segments_of(table: Table, projection: Projection | None) -> Segments:
    lines = read_geometries(table, LINES)
    refuse_degrees(
        table.path,
        shapely.get_coordinates(lines),
        "Save the table as GeoJSON or GeoPackage, which carry a CRS.",
    )
    density = table.numbers("density", minimum=0)
    equipped = table.numbers("equipped_density", required=False, minimum=0)
    ground, speed, limit = (
        table.numbers(name, required=False, minimum=0) for name in ("ground_speed", "speed", "speed_limit")
    )
    speed = np.where(np.isnan(ground), speed, ground)
    from_nodes, to_nodes = (
        table.texts(name)
        if "from_node" in table and "to_node" in table
        else tuple(
            f"{x:.1f} {y:.1f}"
            for x, y in shapely.get_coordinates(shapely.get_point(lines, end)).round(1) + 0.0
        )
        for name, end in (("from_node", 0), ("to_node", -1))
    )
    return Segments(
        ids=table.ids("s"),
        from_nodes=from_nodes,
        to_nodes=to_nodes,
        lines=lines,
        density=np.where(np.isnan(equipped), density, equipped),
        speed=np.where(np.isnan(speed), limit, speed),
        projection=projection,
        site_costs=_site_costs(table),
        corridors=_corridors(table),
    )


def _corridors(table: Table) -> Corridors | None:
    if "measured_corridor" not in table:
        return None
    measured, formula = (
        table.numbers(name, required=False, minimum=0, shares=True)
        for name in ("measured_corridor", "p_corridor")
    )
    for row in np.flatnonzero(measured > 1).tolist():
        raise table.error(row, f"measured_corridor is a share from 0 to 1, not {measured[row]:g}.")
    return Corridors(measured, formula) if np.isfinite(measured).any() else None


def read_junctions(path: Path | str) -> Junctions:
    """Read a table with `x`, `y` and `density` (vehicles crossing per hour), and perhaps `popularity`."""
    layouts = ([*layout, "density"] for layout in POINT_LAYOUTS)
    table, projection = read_table(
        in_folder(path, "junctions.csv"), "junctions table", *layouts, optional=_OF_JUNCTIONS, shapes=POINTS
    )
    xy, projection = read_xy(table, projection, may_choose_projection=True)
    source = table.texts("popularity_source", required=False)[0] or "the table's own column"
    return Junctions(
        ids=table.ids("j"),
        xy=xy,
        density=table.numbers("density", minimum=0),
        popularity=np.nan_to_num(table.numbers("popularity", required=False, minimum=0, shares=True)),
        popularity_source=source if "popularity" in table else "none",
        signals=table.flags("signal") if "signal" in table else None,
        projection=projection,
        site_costs=_site_costs(table),
    )


def _site_costs(table: Table) -> Floats | None:
    return (
        np.nan_to_num(table.numbers("site_cost", required=False, minimum=0)) if "site_cost" in table else None
    )
