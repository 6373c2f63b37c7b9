"""A table in memory, whose accessors name the file and line of a bad value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sumo_vanet.arrays import Bools, Floats
from sumo_vanet.errors import InputError

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"0", "0.0", "false", "no", "n"}
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(\D|$))")


def column_name(header: str) -> str:
    """Return a header as the package spells it: 'From Node ' is `from_node`."""
    return re.sub(r"[\s-]+", "_", header.strip().lower())


@dataclass(frozen=True)
class Table:
    """Columns of text, and the line of the file that each row came from."""

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    row_word: str = "line"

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

    def numbers(self, name: str, *, required: bool = True, minimum: float = -np.inf) -> Floats:
        """Return a column as finite numbers. Missing values of an optional one are NaN."""
        cells = self.texts(name, required=False)
        values = np.full(len(cells), np.nan)
        for row, spelled in enumerate(self._in_plain_notation(name, cells)):
            if spelled.lower() in _MISSING:
                if required:
                    raise self.error(row, f"'{name}' has no value.")
                continue
            try:
                values[row] = float(spelled)
            except ValueError:
                raise self.error(row, f"'{name}' must be a number, not '{cells[row]}'.") from None
            if not abs(values[row]) < 1e15:
                raise self.error(row, f"'{name}' is {cells[row]}, which is too large to be real.")
            if values[row] < minimum:
                raise self.error(row, f"'{name}' must be at least {minimum:g}, not {cells[row]}.")
        return values

    def _in_plain_notation(self, name: str, cells: Sequence[str]) -> list[str]:
        """Rewrite decimal commas and thousands separators, going by the whole column."""
        plain = [_SPACE_IN_NUMBER.sub("", cell.strip("$€£ ").replace("−", "-")) for cell in cells]
        with_comma = [row for row, cell in enumerate(plain) if "," in cell]
        if not with_comma:
            return plain
        if not all(_GROUPED[","].fullmatch(plain[row]) for row in with_comma):
            ungrouped = (cell.replace(".", "") if _GROUPED["."].fullmatch(cell) else cell for cell in plain)
            return [cell.replace(",", ".") for cell in ungrouped]
        if any("." in cell or cell.count(",") > 1 for cell in plain):
            return [cell.replace(",", "") for cell in plain]
        raise self.error(
            with_comma[0],
            f"'{name}' is {cells[with_comma[0]]}, where the comma could mark decimals or thousands. "
            "Write the column with a decimal point and no thousands separator.",
        )
