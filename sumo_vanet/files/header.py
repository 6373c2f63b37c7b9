"""Finding a table's header among titles, notes and data."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from sumo_vanet.files.column_names import column_name
from sumo_vanet.files.wkt import is_geometry

Row = tuple[int, list[str]]
#: Gives a row of column names points: at least 1 if it could be the header. The best row is.
HeaderJudge = Callable[[Sequence[str]], float]

_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_YEAR = re.compile(r"(19|20)\d\d")


class Header(NamedTuple):
    """`last_row` is the number of the row after which the data begin."""

    points: float
    last_row: int
    titles: list[str]

    @property
    def names(self) -> list[str]:
        return [column_name(title) for title in self.titles]


def has_layout(names: Sequence[str], layout: Sequence[str]) -> float:
    """Return the share of a layout's columns that are there. A geometry can stand for `x` and `y`."""
    return len(set(layout) & {*names, *(("x", "y") if "geometry" in names else ())}) / len(layout)


def by_layouts(layouts: Sequence[Sequence[str]]) -> HeaderJudge:
    """Prefer a row that names every column of a layout, and else the one nearest to that."""
    return lambda names: max(has_layout(names, layout) for layout in layouts)


def find_header(rows: Sequence[Row], judge: HeaderJudge) -> Header | None:
    """Return the first of the best among the first filled `rows`, unless all of them are data."""
    best = max(_candidates(rows, judge), key=lambda header: header.points, default=None)
    return best and _with_lower_line(best, rows, judge)


def _candidates(rows: Sequence[Row], judge: HeaderJudge) -> Iterator[Header]:
    for place, (number, cells) in enumerate(rows):
        if any(map(is_geometry, cells)) or _names_an_index(rows, place):
            continue
        headed = any(_could_head(above, cells) for _, above in rows[:place])
        if headed and not _could_be_labels([cell for cell in cells if _NUMBER.fullmatch(cell)]):
            continue
        below = rows[place + 1][1] if place + 1 < len(rows) else []
        located = any(title and is_geometry(cell) for title, cell in zip(cells, below, strict=False))
        points = judge([*map(column_name, cells), *["geometry"] * located])
        # Under a row that could be its header, a row must be better by a whole point.
        yield Header(points // 1 if headed else points, number, cells)


def _could_head(above: Sequence[str], cells: Sequence[str]) -> bool:
    """Tell whether a row has a name of its own for each cell of another, but for those of an index."""
    names = [title for title in above if title]
    first = above.index(names[0])
    covered = all(title or not cell for title, cell in zip_longest(above[first:], cells[first:]))
    return covered and len(set(names)) == len(names) > 1


def _could_be_labels(numbers: Sequence[str]) -> bool:
    """Numbers name columns only as years, or as a run of hours or zones."""
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        return False
    run = len(numbers) > 1 and all(int(second) - int(first) == 1 for first, second in pairwise(numbers))
    return run or all(map(_YEAR.fullmatch, numbers))


def _with_lower_line(header: Header, rows: Sequence[Row], judge: HeaderJudge) -> Header:
    """A header can take two lines, by merged cells or as pandas writes columns of several levels."""
    place = [number for number, _ in rows].index(header.last_row)
    if place + 1 == len(rows):
        return header
    number, below = rows[place + 1]
    pairs = list(zip_longest(header.titles, below, fillvalue=""))
    lower = Header(header.points, number, [under or over for over, under in pairs])
    repeats = sum(over == under and not _NUMBER.fullmatch(over) for over, under in pairs if over)
    if (repeats > 1 or _names_an_index(rows, place + 1)) and judge(lower.names) // 1 >= header.points // 1:
        return lower
    return header


def _names_an_index(rows: Sequence[Row], place: int) -> bool:
    """Under columns of several levels, pandas names the index on a line of its own."""
    if not 2 <= place < len(rows) - 1:
        return False
    top, above, cells, below = (cells for _, cells in rows[place - 2 : place + 2])
    filled = sum(map(bool, cells))
    named = all(cells[:filled]) and not any(map(_NUMBER.fullmatch, cells))
    return named and not any(top[:filled]) and any(above[filled:]) and any(below[filled:])
