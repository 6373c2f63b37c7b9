"""Days and times of day, as count tables spell them. Times are in hours from midnight."""

import re
from collections.abc import Sequence

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.files.table import Table

DAY = 24

_CLOCK = r"(\d{1,2})(?:[:.h](\d\d)(?::\d\d(?:\.\d+)?)?)? ?(h|uhr|am|pm)?"
_SPAN = re.compile(
    rf"(?:(?:h|hr|hor|hour|hora|ora|stunde)[ _]?)?{_CLOCK}(?: ?(?:-|–|_|to) ?{_CLOCK})?", re.ASCII
)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ T]+|$)", re.ASCII)
_ZONE = re.compile(r"((?<=:\d\d:\d\d)(\.\d+)?-\d\d(:?\d\d)?|(?<=:\d\d)(\.\d+)? ?(Z|UTC|\+\d\d(:?\d\d)?))$")


def parse_span(text: str) -> tuple[float, float] | None:
    """Return the start and end of `8`, `h8`, `08:15` or `08:00-09:00`. A lone time has the end NaN."""
    if not (found := _SPAN.fullmatch(_ZONE.sub("", text).lower())):
        return None
    start, end = (
        np.nan
        if hour is None
        else (int(hour) % 12 + 12 * (half == "pm") if half in ("am", "pm") else int(hour))
        + int(minutes or 0) / 60
        for hour, minutes, half in (found.groups()[:3], found.groups()[3:])
    )
    end = end if end or not start else DAY
    # Some tables end an hour at its last minute.
    end += 1 / 60 * (found[5] in ("14", "29", "44", "59"))
    return None if start > DAY or end > DAY + 1e-9 or end <= start else (start, end)


def parse_hours(text: str) -> range:
    span = parse_span(text.strip())
    start, end = (span[0], span[0] + 1 if np.isnan(span[1]) else span[1]) if span else (0.5, 0.0)
    if start % 1 or end % 1 or end > DAY:
        raise InputError(
            f"The hours must be whole and within a day, such as 8-9 or 07:00-10:00, not '{text}'."
        )
    return range(int(start), int(end))


def split_date(text: str) -> tuple[str, str]:
    """Return the date that a cell begins with, if any, and the rest."""
    found = _DATE.match(text)
    return (found[0].rstrip(" T"), text[found.end() :]) if found else ("", text)


def spans_in_column(table: Table, name: str) -> Floats:
    """Return each row's start and end. Plain numbers are hours or, if any is above 24, seconds."""
    cells = [split_date(cell)[1] or "0" for cell in table.texts(name)]
    if all(re.fullmatch(r"[\d.,]+", cell) for cell in cells) and (seconds := table.numbers(name)).max() > DAY:
        if seconds.max() > DAY * 3600:
            raise table.error(
                int(seconds.argmax()),
                f"'{name}' is past the day's end. Give hours, or seconds from midnight.",
            )
        return np.column_stack([seconds / 3600, np.full(len(seconds), np.nan)])
    spans = {cell: parse_span(cell.removesuffix(".0")) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if spans[cell] is None:
            raise table.error(
                row, f"'{name}' must be a time such as 8, 08:15 or 08:00-09:00, not '{cell[:40]}'."
            )
    return np.array([spans[cell] for cell in cells], dtype=float)


def completed(spans: Floats) -> Floats:
    """Give lone times the table's step, at most an hour. Times that run up to 24 are ends, not starts."""
    start, end = spans.T
    lone = np.isnan(end)
    step = np.diff(np.unique(start)).min(initial=1.0)
    start = start - lone * step * (start.max() == DAY and start.min() > 0)
    return np.column_stack([start % DAY, np.where(lone, start % DAY + step, end)])


def rows_of_day(table: Table, days: Sequence[str], wanted: str) -> list[int]:
    """`wanted` is spelled as in the table, or as 2024-02-01."""
    spelled = list(dict.fromkeys(days))
    found = [day for day in spelled if day == wanted]
    if not found:
        orders = [[_as_iso(day, month_first) for day in spelled] for month_first in (False, True)]
        readings = {
            tuple(day for day, iso in zip(spelled, order, strict=True) if iso == wanted)
            for order in orders
            if all(order)
        }
        if len(readings) > 1:
            raise InputError(
                f"{table.path}: in '{spelled[0]}' the day or the month could come first. "
                "Give --day as the table spells it."
            )
        found = list(readings.pop()) if readings else []
    if not found:
        known = (
            f"Its days are {list_some(spelled)}."
            if any(spelled)
            else "Name its column with --column day=NAME."
        )
        raise InputError(f"{table.path}: it has no day '{wanted}'. {known}")
    return [row for row, day in enumerate(days) if day in found]


def _as_iso(text: str, month_first: bool) -> str | None:
    if not (found := _DATE.fullmatch(text)):
        return None
    first, second, third = (int(found[group]) for group in (1, 3, 4))
    if len(found[1]) == 4:
        year, month, day = first, second, third
    else:
        month, day = (first, second) if month_first and found[2] != "." else (second, first)
        year = third + 2000 * (third < 100)
    return f"{year}-{month:02}-{day:02}" if month <= 12 else None
