"""What a sheet's XML says beside its values, and openpyxl drops when it streams them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse  # type: ignore[import-untyped]
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

_TRUE = ("1", "true")


@dataclass
class SheetNotes:
    """Rows count from 1 and columns from 0.

    By row: the columns that are `uncalculated`, and the columns and last row of the `merges` that begin.
    """

    uncalculated: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    merges: defaultdict[int, list[tuple[range, int]]] = field(default_factory=lambda: defaultdict(list))
    hidden_rows: set[int] = field(default_factory=set)


def _elements(xml: IO[bytes]) -> Iterator[tuple[str, Any]]:
    return ((element.tag.rpartition("}")[2], element) for _, element in iterparse(xml))


def awaits_calculation(archive: ZipFile) -> bool:
    """Tell whether the writer has left the formulas to whichever program opens the workbook."""
    return "xl/workbook.xml" in archive.namelist() and any(
        tag == "calcPr" and element.get("fullCalcOnLoad") in _TRUE
        for tag, element in _elements(archive.open("xl/workbook.xml"))
    )


def read_notes(xml: IO[bytes], *, awaiting_calculation: bool) -> SheetNotes:
    notes, row, zeros, calculated = SheetNotes(), 0, [], False
    for tag, element in _elements(xml):
        if tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            notes.merges[top].append((range(left - 1, right), bottom))
        elif tag == "row":
            row = int(float(element.get("r", row + 1)))
            if element.get("hidden") in _TRUE:
                notes.hidden_rows.add(row)
            for column, result in _formulas(element):
                if result is None:
                    notes.uncalculated[row].append(column)
                elif result == "0":
                    zeros.append((row, column))
                else:
                    calculated = True
            element.clear()
    # XlsxWriter, which pandas prefers, stores 0 as the result of every formula.
    for row, column in zeros if awaiting_calculation and not calculated else ():
        notes.uncalculated[row].append(column)
    return notes


def _formulas(row: Any) -> Iterator[tuple[int, str | None]]:
    """Yield the column and the stored result of each formula. Only text can be an empty result."""
    space = row.tag.removesuffix("row")
    if row.find(f"{space}c/{space}f") is None:
        return
    column = -1
    for cell in row:
        column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
        if cell.find(f"{space}f") is not None:
            result = cell.findtext(f"{space}v")
            yield column, result if result or cell.get("t") == "str" else None
