"""Which column holds what. Cities name theirs in their own language, and users can name them outright."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from sumo_vanet.common.errors import InputError, list_some, require_choice, suggest
from sumo_vanet.files.column_names import INDEX, column_name, cut_names
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.counts.ids import respelled
from sumo_vanet.inputs.counts.times import parse_span, split_date
from sumo_vanet.inputs.tables import read_table
from sumo_vanet.roads.projection import Projection

_NAMES = {
    "counter": "counter counter_id station station_id site site_id sensor sensor_id detector detector_id "
    "loop "
    "count_point_id codice_spira fest estacion zahlstelle id",
    "edge": "edge edge_id edgeid sumo_edge",
    "street": "street street_name road_name road nome_via calle carrer strasse rue bezeichnung nombre name",
    "point": "geopoint geo_point geo_point_2d coordinates point",
    "lon": "lon lng long longitude longitud longitudine",
    "lat": "lat latitude latitud latitudine",
    "x": "x easting utm_x",
    "y": "y northing utm_y",
    "heading": "heading bearing azimuth angle angolo",
    "direction": "direction direction_of_travel dir direzione sentido richtung fsen",
    "oneway": "oneway one_way",
    "lane": "lane",
    "day": "date day count_date data fecha fdia datum year any anno ano jahr",
    "time": "time hour timestamp datetime begin start interval hora ora stunde uhrzeit",
    "end": "end",
    "count": "count counts volume flow vehicles trips share veh_h per_hour vph aadt intensidad anzahl",
    "origin": "origin from source",
    "destination": "destination to target",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_KNOWN = {name for names in ROLES.values() for name in names}
PLACES = ("edge", "street", "point", "lon", "x")


def folded(text: str) -> str:
    """Return text in lower case and without accents."""
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(letter)
    )


def _roles(columns: Collection[str], named: Mapping[str, str]) -> dict[str, str]:
    named = {role: name for role, name in named.items() if name in columns}
    free = {folded(name): name for name in columns if name not in named.values()}
    found = {
        role: next((free[name] for name in names if name in free), None) for role, names in ROLES.items()
    }
    return {role: name for role, name in found.items() if name} | named


class Columns:
    """A table, and the column that it has for each role. `named` maps roles to the user's own headers.

    `fits` chooses among layers or sheets by their roles and column names. A column for an hour is a `count`.
    """

    def __init__(
        self,
        path: Path,
        what: str,
        named: Mapping[str, str],
        projection: Projection | None,
        fits: Callable[[set[str]], bool],
        *,
        shapes: Sequence[str] = (),
        crs: str | None = None,
    ) -> None:
        for role in named:
            require_choice("column role", role, ROLES)
        wanted = {column_name(title) for title in named.values()}

        def judge(names: Sequence[str]) -> float:
            cells = {name for name in names if name}
            if len(cells) < 2 or any(";" in name or "\t" in name for name in cells):
                return 0
            known = sum(2 if name in wanted else folded(name) in _KNOWN for name in cells)
            words = sum(not re.fullmatch(r"[\d.,]+", name) for name in cells)
            return 1 + known + min(0.01 * len(cells) + 0.02 * words, 0.99)

        def has_roles(names: Sequence[str]) -> bool:
            whole = {*names, *cut_names(names, [*wanted, *_KNOWN]).values()}
            roles = _roles(whole, {role: column_name(title) for role, title in named.items()})
            return fits({*whole, *roles, *["count"] * any(map(parse_span, names))})

        table, its_own = read_table(
            path, what, shapes=shapes, projection=projection, crs=crs, judge=judge, fits=has_roles
        )
        #: Whether its geometry has a CRS that the roads lack. That matters only if it is used.
        self.unplaced = projection is None and its_own is not None and table.georeferenced
        self.table = table.with_whole_names([*sorted(wanted), *sorted(_KNOWN)])
        self.named = {
            role: column_name(title) for role, title in named.items() if column_name(title) in self.table
        }
        self.of = _roles(self.table.columns, self.named)
        self._find_role_of_index()
        self.table.warn_of_twins(self.of[role] for role in ("count", "time", "edge") if self.of.get(role))
        for role in ("counter", "edge", "origin", "destination"):
            if role in self:
                self.table.warn_of_mangled_ids(self.of[role])

    def _find_role_of_index(self) -> None:
        """pandas writes no name for an index of times or of places unless it was given one."""
        if INDEX not in self.table or not len(self.table):
            return
        cells = self.table.columns[INDEX]
        if all(":" in cell and parse_span(split_date(cell)[1].split(" days ")[-1]) for cell in cells):
            self.of.setdefault("time", INDEX)
        elif self.table.index_labels and "counter" not in self:
            self.of["counter"] = INDEX
            if not any(role in self for role in PLACES):
                self.of["edge"] = INDEX

    def __contains__(self, role: str) -> bool:
        return role in self.of

    def texts(self, role: str) -> tuple[str, ...]:
        """Return a role's cells, which are empty if no column has it."""
        return self.table.texts(self.of[role], required=False) if role in self else ("",) * len(self.table)

    def title(self, name: str) -> str:
        return self.table.titles.get(name, name)

    @property
    def listed(self) -> str:
        return list_some(map(self.title, filter(None, self.table.columns)), 12)

    def keep_where(self, conditions: Mapping[str, str]) -> None:
        self.table = self.table.with_whole_names(map(column_name, conditions))
        for title, wanted in conditions.items():
            if column_name(title) not in self.table:
                raise InputError(
                    f"{self.table.path}: no column '{title}'. {suggest(title, self.table.columns)}"
                )
            cells = self.table.texts(column_name(title), required=False)
            spelled = folded(respelled([wanted.strip()], cells)[0])
            rows = [row for row, cell in enumerate(cells) if folded(cell) == spelled]
            if not rows:
                values = list_some(dict.fromkeys(cells))
                raise InputError(
                    f"{self.table.path}: no row has '{wanted}' under '{title}'. It has {values}."
                )
            self.table = self.table.only(rows)


def require_named(named: Mapping[str, str], *tables: Columns) -> None:
    for role, title in named.items():
        if not any(role in columns.named for columns in tables):
            table: Table = tables[0].table
            raise InputError(
                f"{table.path}: no column '{title}' for the {role}. Its columns are {tables[0].listed}."
            )
