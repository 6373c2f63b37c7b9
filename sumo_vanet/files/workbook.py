"""Reading xlsx workbooks."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.grid import Grid, Rows
from sumo_vanet.files.limits import MOST_TEXT, require_growth, require_size
from sumo_vanet.files.numbers import is_ambiguous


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


def workbook_grids(path: Path, what: str) -> list[Grid]:
    """Return the sheet that the user named, or else all that are visible."""
    # With defusedxml installed, openpyxl refuses entities.
    import openpyxl

    require_size(path, path.stat().st_size, MOST_TEXT, what)
    with _unpacking(path, what):
        content = io.BytesIO(path.read_bytes())
        unpacked = sum(member.file_size for member in zipfile.ZipFile(content).infolist())
        require_growth(path, path.stat().st_size, unpacked, 2 * MOST_TEXT)
        sheets = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
    if (wanted := current_dialect().sheet) is not None and len(sheets) > 1:
        if wanted not in (titles := [sheet.title for sheet in sheets]):
            raise InputError(f"{path}: no sheet '{wanted}'. It has {list_some(titles, 10)}.")
        sheets = [sheet for sheet in sheets if sheet.title == wanted]
    else:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    return [
        Grid(partial(_rows, path, what, sheet), row_word=f"sheet '{sheet.title}', row") for sheet in sheets
    ]


def _rows(path: Path, what: str, sheet: Any) -> Rows:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(values_only=True), start=1)
    while True:
        with _unpacking(path, what):
            number, values = next(rows, (0, ()))
        if not number:
            return
        yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, float):
        # A stored number is never ambiguous, so its text must not be.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if is_ambiguous(text) else text
    if isinstance(value, datetime.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else str(value).strip()
