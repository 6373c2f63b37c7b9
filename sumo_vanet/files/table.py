"""A table in memory, whose accessors name the file and line of a bad value."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.files.cells import Dated, Merged, Stored, Unreadable
from sumo_vanet.files.column_names import INDEX, cut_names, twins_of
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.numbers import bare, is_ambiguous, marks_shown, parse_number

_NOT_FOUND = "#N/A"
_MISSING = {"", "nan", "na", "<na>", "n/a", "#n/a", "null", "none", "-", "–"}
# A spreadsheet saves a boolean in its own language.
YES = {"1", "1.0", "true", "t", "yes", "y", "x", "wahr", "verdadero", "vrai", "vero", "verdadeiro", "waar"}
_NO = {"0", "0.0", "false", "f", "no", "n", "falsch", "falso", "faux", "onwaar"}
_ERROR = re.compile(r"#(DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!)|Err:\d{3}")
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_LABEL = re.compile(r"[\w#.:/-]+")


@dataclass(frozen=True)
class Table:
    """Columns of text, and the line of the file that each row came from.

    `titles` are the headers as written. A `georeferenced` table's positions were converted from a known CRS.
    """

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    row_word: str = "line"
    titles: Mapping[str, str] = field(default_factory=dict)
    semicolons: bool = False
    georeferenced: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.lines[row]}: {message}")

    def _cells(self, name: str) -> Sequence[str]:
        cells = self.columns.get(name, [""] * len(self))
        for row, cell in enumerate(cells):
            if isinstance(cell, Unreadable):
                raise self.error(row, f"'{self.titles.get(name, name)}' {cell}")
            if _ERROR.fullmatch(cell):
                raise self.error(
                    row,
                    f"'{self.titles.get(name, name)}' is the spreadsheet error {cell}. Mend the formula or, "
                    "if it was an id that begins with a minus, import the column as text.",
                )
        return cells

    def texts(self, name: str, *, required: bool = True) -> tuple[str, ...]:
        """Return a column as text. An optional one may be absent or have empty cells."""
        cells = tuple("" if cell == _NOT_FOUND else str(cell) for cell in self._cells(name))
        if required and "" in cells:
            row = cells.index("")
            raise self.error(row, f"'{name}' is {self._cells(name)[row] or 'empty'}.")
        return cells

    def warn_of_mangled_ids(self, name: str) -> None:
        for row, cell in enumerate(self.columns.get(name, ())):
            if isinstance(cell, Dated) or _ROUNDED.fullmatch(cell):
                became = "a date" if isinstance(cell, Dated) else "a rounded number"
                message = (
                    f"'{name}' is {cell}: an id has been turned into {became}. Import the column as text."
                )
                log.warning("%s", self.error(row, message))
                return

    @property
    def index_labels(self) -> tuple[str, ...] | None:
        """The names in pandas' unnamed index, unless it only numbers the rows."""
        cells = self.columns.get(INDEX, ())
        named = all(map(_LABEL.fullmatch, cells)) and not all(cell.isdecimal() for cell in cells)
        return self.texts(INDEX) if named else None

    def ids(self, prefix: str) -> tuple[str, ...]:
        """Return the `id` column, which must not repeat. Without one, the index's labels or else numbers."""
        if "id" not in self:
            labels = self.index_labels or ()
            unique = len(set(labels)) == len(self)
            return labels if unique else tuple(f"{prefix}{row}" for row in range(len(self)))
        self.warn_of_mangled_ids("id")
        first_row: dict[str, int] = {}
        for row, name in enumerate(self.texts("id")):
            if first_row.setdefault(name, row) != row:
                earlier = f"{self.row_word} {self.lines[first_row[name]]}"
                raise self.error(row, f"the id '{name}' is already used on {earlier}.")
        return tuple(first_row)

    def flags(self, name: str) -> Bools:
        """Return a yes/no column. Absent or empty means no."""
        cells = [cell.lower() for cell in self.texts(name, required=False)]
        for row, cell in enumerate(cells):
            if cell not in YES | _NO | _MISSING:
                raise self.error(row, f"'{name}' must be yes or no, not '{cell}'.")
        return np.array([cell in YES for cell in cells], dtype=bool)

    def numbers(
        self,
        name: str,
        *,
        required: bool = True,
        minimum: float = -np.inf,
        counted: bool = False,
        shares: bool = False,
    ) -> Floats:
        """Return a column as finite numbers. Missing values of an optional one are NaN.

        In a column of things `counted`, a point is as likely to mark thousands as decimals. One of `shares`
        may hold percentages.
        """
        cells, title = self._cells(name), self.titles.get(name, name)
        spelled = [
            cell if isinstance(cell, Stored) else bare(cell.removesuffix("%") if shares else cell)
            for cell in cells
        ]
        values, mark = np.full(len(cells), np.nan), self._decimal_mark(title, spelled, counted)
        for row, (cell, number) in enumerate(zip(cells, spelled, strict=True)):
            if number.lower() in _MISSING:
                if required:
                    raise self.error(row, f"'{title}' has no value.")
                continue
            if counted and isinstance(cell, Merged):
                raise self.error(row, f"'{title}' is merged with other cells. Give each its own count.")
            try:
                value = float(number) if isinstance(number, Stored) else parse_number(number, mark)
            except ValueError:
                cause = " A spreadsheet has taken it for a date." * isinstance(cell, Dated)
                raise self.error(row, f"'{title}' must be a number, not '{cell[:40]}'.{cause}") from None
            if not abs(value) < 1e15:
                raise self.error(row, f"'{title}' is {cell[:40]}, which is too large to be real.")
            if value < minimum:
                raise self.error(row, f"'{title}' must be at least {minimum:g}, not {cell}.")
            values[row] = value / 100 if cell.endswith("%") else value
        if _NOT_FOUND in cells:
            message = f"'{title}' is {_NOT_FOUND}, which is read as an empty cell."
            log.warning("%s", self.error(cells.index(_NOT_FOUND), message))
        return values

    def _decimal_mark(self, title: str, numbers: Sequence[str], counted: bool) -> str:
        """Go by the column's other numbers, then by the user's word, then by the table's numbers."""
        typed = {row: number for row, number in enumerate(numbers) if not isinstance(number, Stored)}
        if not (doubtful := [row for row, number in typed.items() if is_ambiguous(number)]):
            return "."
        shown, with_comma = marks_shown(typed.values()), [row for row in doubtful if "," in numbers[row]]
        if len(shown) == 1:
            return min(shown)
        # The user's word is for their own files, and not for a plan that this package wrote.
        if (stated := current_dialect().decimal) and ("format_version" not in self or self.semicolons):
            return stated
        if not (shown or with_comma or counted or self.semicolons):
            return "."
        if len(shown := shown or self._marks_shown) == 1:
            return min(shown)
        row = (with_comma or doubtful)[0]
        raise self.error(
            row,
            f"'{title}' is {numbers[row]}, where the {'comma' if with_comma else 'point'} could mark "
            "decimals or thousands. Name the decimal mark with --decimal point or --decimal comma.",
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        return marks_shown(
            bare(cell)
            for name, cells in self.columns.items()
            if name != "id"
            for cell in cells
            if not isinstance(cell, Stored)
        )

    def with_whole_names(self, wanted: Iterable[str]) -> "Table":
        """Undo a shapefile's cut to ten characters, which outlasts a conversion to another format."""
        whole = cut_names(self.columns, wanted)
        if whole:
            renamed = list_some(f"'{cut}' as '{name}'" for cut, name in whole.items())
            log.warning("%s: names cut to ten characters are read in full: %s.", self.path, renamed)
        return replace(self, columns={whole.get(name, name): cells for name, cells in self.columns.items()})

    def warn_of_twins(self, wanted: Iterable[str]) -> None:
        """Tell of a column that a join has doubled, since only one with the very name is read."""
        for name in wanted:
            own = self.columns.get(name)
            if twins := [twin for twin in twins_of(name, self.columns) if self.columns[twin] != own]:
                log.warning(
                    "%s: only a column named '%s' is read, and not %s. Rename the one that is meant.",
                    *(self.path, name, list_some(twins)),
                )

    def only(self, rows: Sequence[int]) -> "Table":
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])
