"""A city's counters: where each stands, and what it counted in each hour of the day."""

from collections import Counter as Tally
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.table import YES
from sumo_vanet.inputs.counts.columns import PLACES, Columns, require_named
from sumo_vanet.inputs.counts.ids import respelled
from sumo_vanet.inputs.counts.positions import COUNTER_SHAPES, position_role, read_positions, read_shapes
from sumo_vanet.inputs.counts.profile import read_profile
from sumo_vanet.inputs.counts.records import Records, days_of, read_records
from sumo_vanet.inputs.counts.times import DAY
from sumo_vanet.inputs.geometry import parse_geometries
from sumo_vanet.roads.network import Geometries, Network
from sumo_vanet.scenario.demand import DemandRecipe


@dataclass(frozen=True)
class Counters:
    """`rates` has a row for each counter and a column for each hour: veh/h, the mean of the `days`, or NaN.

    `places` is the table that says where they are, and `place_rows` each one's row in it, or -1.
    """

    path: Path
    ids: tuple[str, ...]
    rates: Floats
    days: tuple[str, ...]
    places: Columns
    place_rows: Ints

    def texts(self, role: str) -> list[str]:
        cells = (*self.places.texts(role), "")
        return [cells[row] for row in self.place_rows]

    def flags(self, role: str) -> Bools:
        return np.array([cell.lower() in YES for cell in self.texts(role)], dtype=bool)

    def positions(self, network: Network, crs: str | None) -> Floats:
        return np.vstack([read_positions(self.places, network, crs), [np.nan, np.nan]])[self.place_rows]

    def shapes(self, network: Network, crs: str | None) -> Geometries:
        return np.append(read_shapes(self.places, network, crs), np.full(1, None))[self.place_rows]


def read_counters(recipe: DemandRecipe, network: Network) -> Counters:
    assert recipe.counts
    table = partial(
        Columns, named=recipe.columns, projection=network.projection, shapes=COUNTER_SHAPES, crs=recipe.crs
    )
    columns = table(recipe.counts, "count table", fits=lambda roles: "count" in roles)
    places = table(recipe.counters, "list of counters", fits=_has_places) if recipe.counters else columns
    require_named(recipe.columns, columns, places)
    columns.keep_where(recipe.where)
    records = read_records(columns, recipe.day, recipe.count_period)
    if not (position_role(places) or "edge" in places or "street" in places):
        raise InputError(
            f"{places.table.path}: nothing in it says where the counters stand: no edge id, "
            "coordinates or street "
            "name. Give a table of their positions with --counters, "
            "or name the column with --column edge=NAME, "
            f"point=NAME or street=NAME. Its columns are {places.listed}."
        )
    names, days = _counter_names(columns), days_of(columns)
    ids, first_rows, counter = np.unique(names, return_index=True, return_inverse=True)
    rates = _hourly_rates(columns, records, counter, np.unique(days, return_inverse=True)[1], recipe)
    rows = first_rows if places is columns else _joined(columns, places, first_rows)
    order = np.argsort(first_rows)
    return Counters(
        recipe.counts,
        tuple(ids[order].tolist()),
        rates[order],
        tuple(filter(None, dict.fromkeys(days))),
        places,
        rows[order],
    )


def _has_places(roles: set[str]) -> bool:
    return "counter" in roles and not roles.isdisjoint((*PLACES, "geometry"))


def _ends(columns: Columns) -> list[str]:
    """Name each row's line by where it begins and ends."""
    if position_role(columns) != "geometry":
        return [""] * len(columns.table)
    lines = map(shapely.get_coordinates, parse_geometries(columns.table.texts("geometry", required=False)))
    return ["{:.0f} {:.0f} to {:.0f} {:.0f}".format(*xy[0], *xy[-1]) if len(xy) else "" for xy in lines]


def _counter_names(columns: Columns) -> list[str]:
    """A station's directions are counters of their own.

    Without ids, so is each repeat of a place and time.
    """
    if "counter" in columns:
        stations = columns.table.texts(columns.of["counter"])
    else:
        parts = zip(*(columns.texts(role) for role in (*PLACES, "lat", "y")), _ends(columns), strict=True)
        stations = tuple(" ".join(filter(None, each)) for each in parts)
    ways = [
        direction or heading
        for direction, heading in zip(columns.texts("direction"), columns.texts("heading"), strict=True)
    ]
    directions = Tally(station for station, _ in set(zip(stations, ways, strict=True)))
    names = [
        f"{station}/{way}" if directions[station] > 1 else station
        for station, way in zip(stations, ways, strict=True)
    ]
    if "counter" not in columns:
        seen: Tally[tuple[str, ...]] = Tally()
        for row, key in enumerate(zip(names, *map(columns.texts, ("day", "time", "lane")), strict=True)):
            seen[key] += 1
            names[row] += f" ({seen[key]})" * (seen[key] > 1)
    return names


def _hourly_rates(
    columns: Columns, records: Records, counter: Ints, day: Ints, recipe: DemandRecipe
) -> Floats:
    """Average over each hour's intervals and over the days, and add up a counter's lanes."""
    if not len(records.rows):
        raise InputError(f"{columns.table.path}: every count is empty.")
    lanes = np.column_stack([counter, np.unique(columns.texts("lane"), return_inverse=True)[1]])
    lanes, lane = np.unique(lanes, axis=0, return_inverse=True)
    lane, (start, end) = lane.ravel()[records.rows], np.nan_to_num(records.spans, nan=-1).T
    _refuse_repeats(columns, records.rows, np.column_stack([lane, day[records.rows], start]))
    timeless, daily = start < 0, end - start >= DAY
    profile = read_profile(recipe.profile or "weekday")
    rates = np.empty((len(lanes), DAY))
    for hour in range(DAY):
        weights = np.where(timeless, 1, np.maximum(np.minimum(end, hour + 1) - np.maximum(start, hour), 0))
        shape = np.select(
            [daily, timeless & bool(recipe.profile)], [DAY * profile[hour], profile[hour] / profile.max()], 1
        )
        covered = np.bincount(lane, weights, len(lanes))
        rates[:, hour] = np.bincount(lane, weights * shape * records.rates, len(lanes)) / np.where(
            covered > 0, covered, np.nan
        )
    return np.add.reduceat(rates, np.unique(lanes[:, 0], return_index=True)[1])


def _refuse_repeats(columns: Columns, rows: Ints, keys: Floats) -> None:
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    for record in np.flatnonzero(first[group.ravel()] != np.arange(len(keys))):
        table, row, earlier = columns.table, int(rows[record]), int(rows[first[group.ravel()[record]]])
        differing = [
            columns.title(name) for name, cells in table.columns.items() if cells[row] != cells[earlier]
        ]
        raise table.error(
            row,
            f"the same counter has a count for the same time on {table.row_word} {table.lines[earlier]}. "
            + (
                f"The two differ in {list_some(differing, 3)}. Keep one kind with --where COLUMN=VALUE, "
                "or add "
                "them up with --column lane=COLUMN."
                if differing
                else "Remove one."
            ),
        )


def _joined(columns: Columns, places: Columns, rows: Ints) -> Ints:
    """Find each counter in the list by its id and, where the list tells them apart, by its direction."""
    for table in (columns, places):
        if "counter" not in table:
            raise InputError(
                f"{table.table.path}: no column has the counters' ids, which join the two tables. "
                f"Name it with --column counter=NAME. Its columns are {table.listed}."
            )
    listed = list(zip(places.texts("counter"), places.texts("direction"), strict=True))
    stations, exact = Tally(station for station, _ in listed), Tally(listed)
    for row, key in enumerate(listed):
        if exact[key] > 1:
            raise places.table.error(row, f"the counter '{key[0]}' is listed more than once.")
    index = {key: row for row, key in enumerate(listed)}
    only = {station: row for row, (station, _) in enumerate(listed) if stations[station] == 1}
    keys = list(
        zip(
            respelled(columns.texts("counter"), stations),
            respelled(columns.texts("direction"), places.texts("direction")),
            strict=True,
        )
    )
    found = np.array([index.get(keys[row], only.get(keys[row][0], -1)) for row in rows])
    if (found < 0).all():
        raise InputError(
            f"{places.table.path}: it lists none of the counters. It has {list_some(stations, 3)}, "
            f"and the counts have {list_some(dict.fromkeys(columns.texts('counter')), 3)}."
        )
    return found
