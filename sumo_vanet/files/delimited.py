"""Reading and writing CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.atomic import to_plain, write_text
from sumo_vanet.files.cells import plain_text
from sumo_vanet.files.grid import Grid, Rows
from sumo_vanet.files.text import read_text

_DELIMITERS = ",;\t|"
_LONGEST_CELL, _SAMPLE = 1 << 26, 1 << 20
# What a spreadsheet would run. SUMO's ids often begin with a minus, and are safe without brackets or bars.
_FORMULA = re.compile(r"'*([=+@\t\r]|-.*[(|!&=])", re.DOTALL)


def delimited_grids(path: Path, what: str) -> list[Grid]:
    # The default limit is below the WKT of a long road.
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    text = plain_text(read_text(path, what))
    used = [mark for mark in _DELIMITERS if mark in text[:_SAMPLE]]
    return [Grid(partial(_rows, path, text, mark), mark) for mark in used or ","]


def _rows(path: Path, text: str, delimiter: str) -> Rows:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [unguarded(cell.strip()) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None


def unguarded(cell: str) -> str:
    """Take off the apostrophe that `write_csv` puts before what looks like a formula."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns of equal length. Missing values become empty cells."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(csv_rows(columns))
    write_text(path, text.getvalue())


def csv_rows(columns: Mapping[str, Any]) -> Iterator[tuple[object, ...]]:
    return zip(*(map(_cell, to_plain(column)) for column in columns.values()), strict=True)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str):
        # Anyone can name a street in OSM. The apostrophe keeps it text, and the reader takes it off again.
        return f"'{value}" if _FORMULA.match(value) else value
    return int(value) if isinstance(value, bool) else value
