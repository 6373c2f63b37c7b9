"""From rows of cells, whatever file they came from, to a table."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sumo_vanet.common.errors import InputError, list_some, suggest
from sumo_vanet.common.progress import log
from sumo_vanet.files.cells import Unreadable
from sumo_vanet.files.column_names import INDEX, twins_of
from sumo_vanet.files.header import Header, HeaderJudge, Row, find_header
from sumo_vanet.files.limits import MOST_CELLS
from sumo_vanet.files.table import Table

_HEADER_SEARCH_ROWS = 50
TOTALS = ("total", "totals", "grand total", "total result", "sum", "totale", "summe", "gesamt")
#: What pandas calls the row and the column of totals.
MARGINS = "all"

Rows = Iterator[Row]
#: Tells whether these column names are those of the table that is looked for.
Fits = Callable[[Sequence[str]], bool]


class Grid(NamedTuple):
    """One way to read a file: a `sheet`, or text cut at one `delimiter`. `rows` yields them afresh."""

    rows: Callable[[], Rows]
    delimiter: str = ""
    sheet: str = ""
    hidden: bool = False
    hidden_rows: Callable[[], Collection[int]] = tuple

    @property
    def row_word(self) -> str:
        return f"sheet '{self.sheet}', row" if self.sheet else "line"


def _filled(rows: Rows) -> Rows:
    return ((number, cells) for number, cells in rows if any(cells))


def table_of(path: Path, grids: Iterable[Grid], judge: HeaderJudge, fits: Fits | None = None) -> Table:
    grid, header = _choose(path, grids, judge, fits)
    names, titles = header.names, header.titles
    where = f"{path}, {grid.row_word} {header.last_row}"
    for title in titles:
        if isinstance(title, Unreadable):
            raise InputError(f"{where}: a header {title}")
    if header.points < 1:
        return Table(path, {name: () for name in names if name}, (), grid.row_word)
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{where}: two columns are named '{name}'.")
    rows, numbers = _body(path, grid, header)
    if hidden := sorted(set(grid.hidden_rows()).intersection(numbers)):
        log.warning(
            "%s, %ss %s: they are hidden or filtered out, and are read all the same. Delete those unwanted.",
            *(path, grid.row_word, list_some(map(str, hidden))),
        )
    # A table may begin in any column, and a matrix or an index leaves its corner blank.
    first = next((index for index, name in enumerate(names) if name or any(row[index] for row in rows)), 0)
    kept = {name: index for index, name in enumerate(names) if name or index == first}
    columns = {name: [row[index] for row in rows] for name, index in kept.items()}
    titles_by_name = {name: titles[index] if name else INDEX for name, index in kept.items()}
    return Table(path, columns, numbers, grid.row_word, titles_by_name, grid.delimiter == ";")


def _choose(path: Path, grids: Iterable[Grid], judge: HeaderJudge, fits: Fits | None) -> tuple[Grid, Header]:
    starts = [(grid, list(islice(_filled(grid.rows()), _HEADER_SEARCH_ROWS))) for grid in grids]
    found = [(grid, header) for grid, rows in starts if (header := find_header(rows, judge))]
    if not found:
        lacking = (
            "header, only data. Add a row of column names" if any(rows for _, rows in starts) else "rows"
        )
        raise InputError(f"{path}: it has no {lacking}.")
    fitting = [
        (grid, header)
        for grid, header in found
        if header.points >= 1 and (not grid.sheet or fits is None or fits(header.names))
    ]
    grid, header = max(fitting or found, key=lambda each: (not each[0].hidden, each[1].points))
    if grid.hidden:
        raise InputError(f"{path}: the table is on the hidden sheet '{grid.sheet}'. Name it with --sheet.")
    if others := [other.sheet for other, _ in fitting if other.sheet != grid.sheet and not other.hidden]:
        log.warning(
            "%s: the sheet '%s' is read, and not %s. --sheet chooses.", path, grid.sheet, list_some(others)
        )
    return grid, header


def _body(path: Path, grid: Grid, header: Header) -> tuple[list[list[str]], list[int]]:
    rows, numbers, width = [], [], len(header.titles)
    for number, cells in _filled(grid.rows()):
        # Joined files and printed pages repeat the header.
        if number <= header.last_row or cells == header.titles:
            continue
        if grid.delimiter and any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values for {width} columns. "
                f"Put quotes around values that contain {grid.delimiter!r}."
            )
        rows.append(cells + [""] * (width - len(cells)))
        numbers.append(number)
        if len(rows) * width > MOST_CELLS:
            raise InputError(
                f"{path}: it has over {MOST_CELLS:,} cells, which is the limit. Use a part of it."
            )
    return rows, numbers


def without_totals(table: Table) -> Table:
    if len(table) < 2 or not table.columns:
        return table
    totals = (*TOTALS, MARGINS) if list(table.columns)[-1] == MARGINS else TOTALS
    # The label comes first, or after pandas' row number.
    labels = [cells[-1] for name, cells in table.columns.items() if name or not cells[-1].isdecimal()]
    if next(filter(None, labels), "").lower().rstrip(":") not in totals:
        return table
    log.warning("%s", table.error(-1, "it is a row of totals, and is left out."))
    return table.only(range(len(table) - 1))


def missing_columns(path: Path, what: str, required: Sequence[str], found: Sequence[str]) -> InputError:
    absent = next(name for name in required if name not in found)
    hint = suggest(absent, [name for name in found if name not in required])
    remedy = f" {hint} If so, rename it." if hint.startswith("Did") else ""
    if twins := twins_of(absent, found):
        remedy = f" It has {list_some(twins)}, as a join leaves them. Rename the one that is meant."
    return InputError(f"{path}: no column '{absent}'. A {what} needs {', '.join(required)}.{remedy}")
