"""A cell is text, as in a CSV. These kinds of text keep what else its file knew of it."""

import datetime
import decimal
import unicodedata

import numpy as np


class Stored(str):
    """A number that was stored as one, so that its point marks decimals whatever the user says."""

    __slots__ = ()


class Merged(Stored):
    """The copy of a number that spans several cells."""

    __slots__ = ()


class Dated(str):
    """A date that was stored as one."""

    __slots__ = ()


class Unreadable(str):
    """Why a cell has no value. It is an error only in a column that is used."""

    __slots__ = ()


def plain_text(text: str) -> str:
    # macOS writes an accent apart from its letter, and ids must match across files.
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def cell_of(value: object) -> str:
    """Spell a value of a workbook, a GIS file or JSON."""
    if isinstance(value, str):
        return plain_text(value).strip()
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | float | np.number | decimal.Decimal):
        # Whole numbers come as floats from any column that has a gap.
        return "" if value != value else Stored(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return clock(value.total_seconds())
    if isinstance(value, datetime.date):
        return Dated(value)
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)


def clock(seconds: float) -> str:
    """Round to the second: a series that was filled by adding hours drifts to 07:59:59.997."""
    minutes, second = divmod(round(seconds), 60)
    return "{:02}:{:02}".format(*divmod(minutes, 60)) + f":{second:02}" * bool(second)
