"""Reading and writing CSV and TSV."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from sumo_vanet.errors import InputError, suggest
from sumo_vanet.files.atomic import to_plain, write_text
from sumo_vanet.files.table import Table, column_name
from sumo_vanet.files.text import read_text

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 30
_LONGEST_CELL = 1 << 26


def read_delimited(path: Path, what: str, layouts: Sequence[Sequence[str]]) -> Table:
    """Read a table whose header is the first line that names every column of one of the `layouts`."""
    # The default limit is below the WKT of a long road.
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    stream = io.StringIO(read_text(path, what))
    delimiter, header_line, header = _find_header(path, what, stream, layouts)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            line = header_line + reader.line_num
            if any(cells[len(header) :]):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} values for {len(header)} columns. "
                    f"Put quotes around values that contain {delimiter!r}."
                )
            if any(cells):
                rows.append(cells + [""] * (len(header) - len(cells)))
                lines.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, line {header_line + reader.line_num}: {error}.") from None
    columns = {name: [row[index] for row in rows] for index, name in enumerate(header) if name}
    return Table(path, columns, lines)


def _find_header(
    path: Path, what: str, stream: io.StringIO, layouts: Sequence[Sequence[str]]
) -> tuple[str, int, list[str]]:
    nearest: list[str] = []
    required = layouts[0]
    for number, line in enumerate(islice(stream, _HEADER_SEARCH_LINES), start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
            header = [column_name(cell) for cell in cells]
            if any(set(layout) <= set(header) for layout in layouts):
                repeated = [name for name in header if name and header.count(name) > 1]
                if repeated:
                    raise InputError(f"{path}, line {number}: two columns are named '{repeated[0]}'.")
                return delimiter, number, header
            if len(set(required) & set(header)) > len(set(required) & set(nearest)):
                nearest = header
    raise missing_columns(path, what, required, nearest)


def missing_columns(path: Path, what: str, required: Sequence[str], found: Sequence[str]) -> InputError:
    absent = next(name for name in required if name not in found)
    hint = suggest(absent, [name for name in found if name not in required])
    rename = f" {hint} If so, rename it." if hint.startswith("Did") else ""
    return InputError(f"{path}: no column '{absent}'. A {what} needs {', '.join(required)}.{rename}")


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Write columns of equal length. Missing values become empty cells."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(csv_rows(columns))
    write_text(path, text.getvalue())


def csv_rows(columns: Mapping[str, Any]) -> Iterator[tuple[object, ...]]:
    return zip(*(map(_cell, to_plain(column)) for column in columns.values()), strict=True)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    return value
