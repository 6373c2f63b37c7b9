"""Reading xlsx workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.cells import Merged, Stored, Unreadable, cell_of, clock
from sumo_vanet.files.delimited import unguarded
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.grid import Grid, Rows
from sumo_vanet.files.limits import MOST_TEXT, require_growth, require_size

if TYPE_CHECKING:
    from sumo_vanet.files.sheet_notes import SheetNotes

_UNCALCULATED = Unreadable(
    "is a formula that was never calculated. Open the workbook in Excel and save it. In LibreOffice, "
    "first press Ctrl+Shift+F9, or it may keep 0 as the result."
)
# In a number format: colours, locales, and quoted or escaped text.
_DECORATION = re.compile(r'\[[^]]*]|"[^"]*"|\\.')
_DAY = 86_400


@contextmanager
def _unpacking(path: Path, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        # The archive, the XML and the cells each raise errors of their own on a damaged file.
        cause = (
            "it defines XML entities, which are not expanded"
            if "Entities" in repr(error.__cause__ or error)
            else error
        )
        raise InputError(
            f"{path}: this {what} is no readable xlsx workbook ({cause}). Save it again, or as CSV."
        ) from None


def workbook_grids(path: Path, what: str, wanted: str | None = None) -> list[Grid]:
    """Return the sheet that is `wanted` or that the user named, or else all."""
    # With defusedxml installed, openpyxl refuses entities.
    import openpyxl

    from sumo_vanet.files.sheet_notes import awaits_calculation

    require_size(path, path.stat().st_size, MOST_TEXT, what)
    with _unpacking(path, what):
        content = io.BytesIO(path.read_bytes())
        archive = zipfile.ZipFile(content)
        unpacked = sum(member.file_size for member in archive.infolist())
        require_growth(path, path.stat().st_size, unpacked, 2 * MOST_TEXT)
        sheets = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
        awaiting = awaits_calculation(archive)
    if wanted is None and len(sheets) > 1:
        wanted = current_dialect().sheet
    if wanted is not None and wanted not in (titles := [sheet.title for sheet in sheets]):
        raise InputError(f"{path}: no sheet '{wanted}'. It has {list_some(titles, 10)}.")
    return [
        Grid(
            reader.rows,
            "",
            sheet.title,
            wanted is None and sheet.sheet_state != "visible",
            reader.hidden_rows,
        )
        for sheet in sheets
        if wanted in (None, sheet.title)
        for reader in [_SheetReader(path, what, sheet, awaiting)]
    ]


class _SheetReader:
    def __init__(self, path: Path, what: str, sheet: Any, awaiting_calculation: bool) -> None:
        self._path, self._what, self._sheet, self._awaiting = path, what, sheet, awaiting_calculation

    @cached_property
    def _notes(self) -> "SheetNotes":
        from sumo_vanet.files.sheet_notes import read_notes

        with _unpacking(self._path, self._what), self._sheet._get_source() as xml:
            return read_notes(xml, awaiting_calculation=self._awaiting)

    def hidden_rows(self) -> set[int]:
        return self._notes.hidden_rows

    def rows(self) -> Rows:
        # Some programs state a wrong size, which would cut the table short.
        self._sheet.reset_dimensions()
        rows = enumerate(self._sheet.iter_rows(), start=1)
        merges: list[tuple[range, int, str]] = []
        while True:
            with _unpacking(self._path, self._what):
                number, row = next(rows, (0, ()))
                cells = [_text(cell, self._sheet.parent.epoch) for cell in row]
            if not number:
                return
            for column in self._notes.uncalculated.get(number, ()):
                _put(cells, column, _UNCALCULATED)
            merges = [merge for merge in merges if number <= merge[1]]
            for columns, _, value in merges:
                _spread(cells, columns, value, columns[:1])
            for columns, last_row in self._notes.merges.get(number, ()):
                if value := cells[columns[0]] if columns[0] < len(cells) else "":
                    merges.append((columns, last_row, value))
                    _spread(cells, columns[1:], value, ())
            yield number, cells


def _put(cells: list[str], column: int, value: str) -> None:
    cells.extend([""] * (column + 1 - len(cells)))
    cells[column] = value


def _spread(cells: list[str], columns: range, value: str, for_text: Sequence[int]) -> None:
    """Fill merged cells. Text only runs down, since text that runs across is a title."""
    for column in columns if isinstance(value, Stored) else for_text:
        _put(cells, column, Merged(value) if isinstance(value, Stored) else value)


def _text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if isinstance(value, str):
        return unguarded(cell_of(value))
    if isinstance(value, datetime.time):
        return clock(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6)
    if isinstance(value, datetime.datetime):
        return _moment(value, _DECORATION.sub("", cell.number_format).lower(), epoch)
    # An id such as 007 is stored as 7, with a format that pads it.
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return Stored(f"{value:0{len(cell.number_format)}}")
    return cell_of(value)


def _moment(value: datetime.datetime, shown: str, epoch: datetime.datetime) -> str:
    """24:00 is stored as the first day of the workbook's calendar, which began in 1900 or 1904."""
    from openpyxl.utils.datetime import to_excel

    if not re.search("[dy]", shown) and "h" in shown and value.year <= 1904:
        return clock(to_excel(value, epoch) * _DAY)
    value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    return cell_of(value.date() if "h" not in shown and value.time() == datetime.time() else value)
