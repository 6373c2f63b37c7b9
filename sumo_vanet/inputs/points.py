"""The positions in a table of points: metres in `x` and `y`, or degrees in `lon` and `lat`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.geometry import refuse_degrees
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS, utm_around
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.roads.projection import Projection

# Metres within which two spellings of a position agree.
_AGREE = 5.0


def no_projection(table: Table) -> InputError:
    return InputError(
        f"{table.path}: it holds degrees, but the roads have no projection to convert them with. "
        "Give it in the roads' own metres, or use the tables in a run folder, which know their projection."
    )


def read_table_onto(
    projection: Projection | None, path: Path, what: str, *layouts: Sequence[str], **options: Any
) -> Table:
    """Read a table whose geometry must end up in the metres of roads that have this `projection`."""
    table, its_own = read_table(path, what, *layouts, projection=projection, **options)
    if projection is None and its_own is not None and table.georeferenced:
        raise no_projection(table)
    return table


def read_xy(
    table: Table, projection: Projection | None, *, may_choose_projection: bool = False
) -> tuple[Floats, Projection | None]:
    """Return the points in metres, and their projection."""
    if table.row_word == "feature" and "" in table.columns.get("x", ()):
        raise table.error(table.columns["x"].index(""), "it has no geometry.")
    in_metres, *in_degrees = (all(name in table for name in layout) for layout in POINT_LAYOUTS)
    names = POINT_LAYOUTS[1 + in_degrees.index(True)] if any(in_degrees) else POINT_LAYOUTS[1]
    degrees = np.column_stack([table.numbers(name, required=not in_metres) for name in names])
    valid = (np.abs(degrees) <= (180, 90)).all(axis=1)
    if in_metres:
        xy = np.column_stack([table.numbers("x"), table.numbers("y")])
        refuse_degrees(table.path, xy, "Name the columns lon and lat.")
        if projection and valid.all() and _other_origin(projection.to_metres(degrees) - xy):
            log.warning("%s: x and y belong to another network, so lon and lat are used.", table.path)
            xy = projection.to_metres(degrees)
        return xy, projection
    if not valid.all():
        raise table.error(int(np.argmin(valid)), f"{' and '.join(names)} must be degrees.")
    if projection is None:
        if not may_choose_projection:
            raise no_projection(table)
        projection = utm_around(degrees)
    return projection.to_metres(degrees), projection


def _other_origin(shifts: Floats) -> bool:
    """Tell a shift of all points alike, as another import makes, from points that someone moved."""
    distances = np.hypot(*shifts.T)
    alike = len(shifts) > 1 and np.ptp(shifts, axis=0).max() < _AGREE < distances.min()
    return bool(alike or distances.min() > 100_000)
