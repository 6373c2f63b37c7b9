"""A table in memory, whose accessors name the file and line of a bad value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.numbers import bare, is_ambiguous, marks_shown, parse_number

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–"}
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"0", "0.0", "false", "no", "n"}


def column_name(header: str) -> str:
    """Return a header as the package spells it: 'From Node ' is `from_node`."""
    return re.sub(r"[\s-]+", "_", header.strip(" \t\n\u00a0\ufeff\u200b").lower())


@dataclass(frozen=True)
class Table:
    """Columns of text, and the line of the file that each row came from.

    `titles` are the headers as written.
    """

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    row_word: str = "line"
    titles: Mapping[str, str] = field(default_factory=dict)
    semicolons: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.lines[row]}: {message}")

    def texts(self, name: str, *, required: bool = True) -> tuple[str, ...]:
        """Return a column as text. An optional one may be absent or have empty cells."""
        cells = tuple(self.columns.get(name, [""] * len(self)))
        if required and "" in cells:
            raise self.error(cells.index(""), f"'{name}' is empty.")
        return cells

    def ids(self, prefix: str) -> tuple[str, ...]:
        """Return the `id` column, which must not repeat. Rows are numbered where there is none."""
        if "id" not in self:
            return tuple(f"{prefix}{row}" for row in range(len(self)))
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
            if cell not in _YES | _NO | _MISSING:
                raise self.error(row, f"'{name}' must be yes or no, not '{cell}'.")
        return np.array([cell in _YES for cell in cells], dtype=bool)

    def numbers(
        self, name: str, *, required: bool = True, minimum: float = -np.inf, counted: bool = False
    ) -> Floats:
        """Return a column as finite numbers. Missing values of an optional one are NaN.

        In a column of things `counted`, a point is as likely to mark thousands as decimals.
        """
        cells, title = self.texts(name, required=False), self.titles.get(name, name)
        spelled = [bare(cell) for cell in cells]
        values, mark = np.full(len(cells), np.nan), self._decimal_mark(title, spelled, counted)
        for row, number in enumerate(spelled):
            if number.lower() in _MISSING:
                if required:
                    raise self.error(row, f"'{title}' has no value.")
                continue
            try:
                values[row] = value = parse_number(number, mark)
            except ValueError:
                raise self.error(row, f"'{title}' must be a number, not '{cells[row][:40]}'.") from None
            if not abs(value) < 1e15:
                raise self.error(row, f"'{title}' is {cells[row][:40]}, which is too large to be real.")
            if value < minimum:
                raise self.error(row, f"'{title}' must be at least {minimum:g}, not {cells[row]}.")
        return values

    def _decimal_mark(self, title: str, numbers: Sequence[str], counted: bool) -> str:
        """Go by the user's word, then by the column's other numbers, then by the table's."""
        doubtful = [row for row, number in enumerate(numbers) if is_ambiguous(number)]
        if (stated := current_dialect().decimal) or not doubtful:
            return stated or "."
        shown = marks_shown(numbers)
        with_comma = [row for row in doubtful if "," in numbers[row]]
        if not (shown or with_comma or counted or self.semicolons):
            return "."
        if len(shown := shown or self._marks_shown) == 1:
            return min(shown)
        row = (with_comma or doubtful)[0]
        raise self.error(
            row,
            f"'{title}' is {numbers[row]}, where the {'comma' if with_comma else 'point'} could mark "
            "decimals "
            "or thousands. Name the decimal mark with --decimal point or --decimal comma.",
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        return marks_shown(
            bare(cell) for name, cells in self.columns.items() if name != "id" for cell in cells
        )

    def only(self, rows: Sequence[int]) -> "Table":
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])
