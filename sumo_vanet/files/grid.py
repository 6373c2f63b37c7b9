"""From rows of cells, whatever file they came from, to a table: finding the header among titles and gaps."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sumo_vanet.common.errors import InputError, suggest
from sumo_vanet.common.progress import log
from sumo_vanet.files.limits import MOST_CELLS
from sumo_vanet.files.table import Table, column_name

_HEADER_SEARCH_ROWS = 50
_TOTALS = ("total", "totals", "grand total", "sum", "totale", "summe", "gesamt")

Rows = Iterator[tuple[int, list[str]]]
#: Gives a row of column names points. The best row is the header.
HeaderJudge = Callable[[Sequence[str]], float]


class Grid(NamedTuple):
    """One way to read a file: a sheet, or text cut at one `delimiter`. `rows` yields numbered rows afresh."""

    rows: Callable[[], Rows]
    delimiter: str = ""
    row_word: str = "line"


def by_layouts(layouts: Sequence[Sequence[str]]) -> HeaderJudge:
    """Prefer a row that names every column of a layout, and else the one nearest to that."""
    return lambda names: max(len(set(layout) & set(names)) / len(layout) for layout in layouts)


def _filled(rows: Rows) -> Rows:
    return ((number, cells) for number, cells in rows if any(cells))


def table_of(path: Path, grids: Iterable[Grid], judge: HeaderJudge) -> Table:
    candidates = [
        (judge([column_name(cell) for cell in cells]), grid, number, cells)
        for grid in grids
        for number, cells in islice(_filled(grid.rows()), _HEADER_SEARCH_ROWS)
    ]
    if not candidates:
        raise InputError(f"{path}: it has no rows.")
    points, grid, header_row, titles = max(candidates, key=lambda candidate: candidate[0])
    names = [column_name(title) for title in titles]
    if points < 1:
        return Table(path, {name: () for name in names if name}, (), grid.row_word)
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path}, {grid.row_word} {header_row}: two columns are named '{name}'.")
    rows, numbers = [], []
    for number, cells in _filled(grid.rows()):
        if number > header_row:
            if grid.delimiter and any(cells[len(names) :]):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} values for {len(names)} columns. "
                    f"Put quotes around values that contain {grid.delimiter!r}."
                )
            rows.append(cells + [""] * (len(names) - len(cells)))
            numbers.append(number)
            if len(rows) * len(names) > MOST_CELLS:
                raise InputError(
                    f"{path}: it has over {MOST_CELLS:,} cells, which is the limit. Use a part of it."
                )
    if len(rows) > 1 and next(filter(None, rows[-1])).lower().rstrip(":") in _TOTALS:
        log.warning("%s, %s %d: it is a row of totals, and is left out.", path, grid.row_word, numbers.pop())
        rows.pop()
    # A matrix often leaves its corner blank.
    kept = {name: index for index, name in enumerate(names) if name or not index}
    columns = {name: [row[index] for row in rows] for name, index in kept.items()}
    titles_by_name = {name: titles[index] for name, index in kept.items()}
    return Table(path, columns, numbers, grid.row_word, titles_by_name, grid.delimiter == ";")


def missing_columns(path: Path, what: str, required: Sequence[str], found: Sequence[str]) -> InputError:
    absent = next(name for name in required if name not in found)
    hint = suggest(absent, [name for name in found if name not in required])
    rename = f" {hint} If so, rename it." if hint.startswith("Did") else ""
    return InputError(f"{path}: no column '{absent}'. A {what} needs {', '.join(required)}.{rename}")
