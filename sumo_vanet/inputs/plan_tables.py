"""Reading plans and RSU catalogues."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sumo_vanet.common.errors import InputError, suggest
from sumo_vanet.common.progress import log
from sumo_vanet.files.header import by_layouts
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.geometry import POINTS
from sumo_vanet.inputs.georeferencing import POINT_LAYOUTS
from sumo_vanet.inputs.points import read_table_onto, read_xy
from sumo_vanet.inputs.road_tables import in_folder
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.placement.plan import Plan, Rsu
from sumo_vanet.radio.catalogue import APPLICATIONS, DEFAULT_CATALOGUE, Catalogue, RsuType
from sumo_vanet.radio.models import POWER, LinkBudget
from sumo_vanet.roads.projection import Projection

USERS_PREFIX = "users_"

_USER_LIMITS = (*APPLICATIONS, *(USERS_PREFIX + name for name in APPLICATIONS))
_OF_A_PLAN = ("id", "type", "range", "price", "cost", "site_cost", "existing", "stage", *_USER_LIMITS)


def read_catalogue(path: Path | str) -> Catalogue:
    """Read a table with `type`, `cost` and `range`, and a user limit in a column for each application.

    An antenna's `gain` in dBi, and perhaps its `power` in dBm, can stand for the range.
    """
    layouts = [(name, "cost", reach) for reach in ("range", "gain") for name in ("type", "name")]
    table, _ = read_table(Path(path), "catalogue", *layouts, optional=("power", *_USER_LIMITS))
    names = replace(table, columns={"id": table.texts("type" if "type" in table else "name")}).ids("")
    costs, ranges = (
        table.numbers("cost", minimum=0),
        table.numbers("range", required="gain" not in table, minimum=1),
    )
    gains, powers = (table.numbers(name, required=False) for name in ("gain", "power"))
    for row in np.flatnonzero(np.isnan(ranges)).tolist():
        try:
            ranges[row] = round(LinkBudget().range_of(gains[row], np.nan_to_num(powers[row], nan=POWER)), 2)
        except InputError as error:
            raise table.error(row, f"it has no 'range'. {error}") from None
    users = list(_user_limits(table, required=True))
    if not users[0]:
        raise InputError(f"{path}: it gives no user limits. Add a column data, voice, video or users_NAME.")
    return tuple(map(RsuType, names, costs.tolist(), ranges.tolist(), users))


def _user_limits(table: Table, *, required: bool) -> Iterator[dict[str, int]]:
    names = [name for name in table.columns if name in APPLICATIONS or name.startswith(USERS_PREFIX)]
    columns = {
        name.removeprefix(USERS_PREFIX): table.numbers(name, required=required, minimum=0) for name in names
    }
    for row in range(len(table)):
        limits = {name: column[row] for name, column in columns.items() if not np.isnan(column[row])}
        if any(limit % 1 for limit in limits.values()):
            raise table.error(row, "a user limit must be a whole number.")
        yield {name: int(limit) for name, limit in limits.items()}


def read_plan(
    path: Path | str,
    catalogue: Catalogue = DEFAULT_CATALOGUE,
    projection: Projection | None = None,
    *,
    default_type: RsuType | None = None,
) -> Plan:
    """Read RSUs: a position, and a `type` from the catalogue or else a `range`.

    A row's own `range`, `price` and user limits override the catalogue's, so a plan that this package
    wrote means the same wherever it goes. Rows with neither type nor range are of `default_type`.
    """

    def fits(names: Sequence[str]) -> bool:
        typed = default_type is not None or "type" in names or "range" in names
        return typed and by_layouts(POINT_LAYOUTS)(names) >= 1

    table = read_table_onto(
        projection,
        in_folder(path, "plan.csv"),
        "plan",
        *POINT_LAYOUTS,
        optional=_OF_A_PLAN,
        shapes=POINTS,
        fits=fits,
    )
    xy, _ = read_xy(table, projection)
    ids = table.ids("rsu")
    for row, name in enumerate(ids):
        if set(name) & set(" \t\n|\\'\";,<>&"):
            raise table.error(
                row, f"SUMO cannot use the id '{name}'. Leave out spaces and | \\ ' \" ; , < > &."
            )
    site_costs = np.nan_to_num(table.numbers("site_cost", required=False, minimum=0))
    stages = np.nan_to_num(table.numbers("stage", required=False, minimum=1), nan=1).astype(int)
    columns = (
        *xy.T.tolist(),
        _types(table, catalogue, default_type),
        ids,
        site_costs.tolist(),
        table.flags("existing").tolist(),
        stages.tolist(),
    )
    return Plan(tuple(map(Rsu, *columns)))


def _types(table: Table, catalogue: Catalogue, default: RsuType | None) -> list[RsuType]:
    known = {kind.name.lower(): kind for kind in catalogue}
    ranges, prices, costs, site_costs = (
        table.numbers(name, required=False, minimum=least)
        for name, least in (("range", 1), ("price", 0), ("cost", 0), ("site_cost", 0))
    )
    # `cost` is what the row adds to the plan's cost: nothing for an RSU that already stands.
    prices = np.where(
        np.isnan(prices) & ~table.flags("existing"), np.maximum(costs - np.nan_to_num(site_costs), 0), prices
    )
    types, overridden = [], set()
    for row, (name, users) in enumerate(
        zip(table.texts("type", required=False), _user_limits(table, required=False), strict=True)
    ):
        base = known.get(name.lower()) if name else default
        if base is None and np.isnan(ranges[row]):
            cause = (
                f"unknown RSU type '{name}'. {suggest(name, known)} Or"
                if name
                else "the RSU has no 'type'. Add one, or"
            )
            raise table.error(row, f"{cause} give a 'range' column or a --catalogue.")
        base = base or RsuType(name or "rsu", 0.0, ranges[row])
        own = {
            key: float(value)
            for key, value in (("range", ranges[row]), ("cost", prices[row]))
            if not np.isnan(value)
        }
        types.append(
            RsuType(base.name, own.get("cost", base.cost), own.get("range", base.range), users or base.users)
        )
        if name.lower() in known and (types[-1].range, types[-1].users) != (base.range, base.users):
            overridden.add(base.name)
    if overridden:
        log.warning(
            "%s: its own range or user limits override the catalogue's for %s.",
            table.path,
            ", ".join(sorted(overridden)),
        )
    return types
