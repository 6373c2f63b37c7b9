"""Which column holds what. Cities name theirs in their own language, and users can name them outright."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from sumo_vanet.common.errors import InputError, list_some, require_choice, suggest
from sumo_vanet.files.table import Table, column_name
from sumo_vanet.inputs.points import no_projection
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


def folded(text: str) -> str:
    """Return text in lower case and without accents."""
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(letter)
    )


class Columns:
    """A table, and the column that it has for each role. `named` maps roles to the user's own headers."""

    def __init__(
        self, path: Path, what: str, named: Mapping[str, str], projection: Projection | None
    ) -> None:
        for role in named:
            require_choice("column role", role, ROLES)
        wanted = {column_name(title) for title in named.values()}

        def judge(names: Sequence[str]) -> float:
            cells = [name for name in names if name]
            if len(cells) < 2 or any(";" in name or "\t" in name for name in cells):
                return 0
            known = sum(name in wanted or folded(name) in _KNOWN for name in set(cells))
            return (
                1
                + known
                + 0.01 * len(cells)
                + 0.02 * sum(not re.fullmatch(r"[\d.,]+", name) for name in cells)
            )

        self.table, its_own = read_table(path, what, projection=projection, judge=judge)
        if projection is None and its_own is not None and self.table.row_word == "feature":
            raise no_projection(self.table)
        self.named = {
            role: column_name(title) for role, title in named.items() if column_name(title) in self.table
        }
        free = {folded(name): name for name in self.table.columns if name not in self.named.values()}
        found = {
            role: next((free[name] for name in names if name in free), None) for role, names in ROLES.items()
        }
        self.of = {role: name for role, name in found.items() if name} | self.named

    def __contains__(self, role: str) -> bool:
        return role in self.of

    def texts(self, role: str) -> tuple[str, ...]:
        """Return a role's cells, which are empty if no column has it."""
        return self.table.texts(self.of[role], required=False) if role in self else ("",) * len(self.table)

    def title(self, name: str) -> str:
        return self.table.titles.get(name, name)

    @property
    def listed(self) -> str:
        return list_some(map(self.title, self.table.columns), 12)

    def keep_where(self, conditions: Mapping[str, str]) -> None:
        for title, wanted in conditions.items():
            if column_name(title) not in self.table:
                raise InputError(
                    f"{self.table.path}: no column '{title}'. {suggest(title, self.table.columns)}"
                )
            cells = self.table.texts(column_name(title), required=False)
            rows = [row for row, cell in enumerate(cells) if folded(cell) == folded(wanted.strip())]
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
