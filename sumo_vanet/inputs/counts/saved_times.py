"""Undoing what spreadsheets, shapefiles and pandas do to a time of day, so that it reads as a clock."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.cells import Dated, clock
from sumo_vanet.files.table import Table
from sumo_vanet.inputs.counts.times import DAY, parse_span, split_date

_DURATION = re.compile(r"(?:(\d{1,3}) days?,? )?(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))?", re.ASCII)
_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)
_IN_UTC = re.compile(r".*:\d\d(\.\d+)? ?(Z|UTC|\+00(:?00)?)")
# The dates that stand for no day and for one day, in the calendars of 1900 and 1904.
_DAYS_SINCE_EPOCH = {"1899-12-30": 0, "1899-12-31": 1, "1900-01-01": 1, "1904-01-01": 0, "1904-01-02": 1}
_EPOCH, _SERIALS = datetime.datetime(1899, 12, 30), (25_000, 75_000)
# A field of a shapefile has no colon, and at most ten characters.
_LAUNDERED = re.compile(r"(\d\d?)_(\d\d)(?:_00|-(\d\d?)_(\d\d)|-\d\d_\d|_00-\d)?", re.ASCII)


def with_clock_times(table: Table, name: str, *, has_end: bool = False) -> Table:
    """Respell a column of times. Whole hours and seconds from midnight stay as they are."""
    cells = table.texts(name)
    if all(map(_NUMBER.fullmatch, cells)):
        values = table.numbers(name)
        if _is_hhmm(cells, has_end=has_end):
            log.warning("%s: '%s' is read as hours and minutes, and not as seconds.", table.path, name)
            clocks = [f"{int(cell) // 100}:{int(cell) % 100:02}" for cell in cells]
        elif not (clocks := _from_serials(values) or _from_fractions(values)):
            return table
    else:
        clocks = _from_durations(cells)
        _refuse_stray_dates(table, name, clocks)
    return replace(table, columns={**table.columns, name: clocks})


def warn_of_doubtful_times(table: Table, name: str) -> None:
    cells = table.texts(name)
    if any(map(_IN_UTC.fullmatch, set(cells))):
        log.warning("%s: its times are in UTC, so the hours of the day are too, and not local.", table.path)
    spans = [parse_span(cell) for cell in dict.fromkeys(cells)]
    starts = [span[0] for span in spans if span and np.isnan(span[1])]
    if len(starts) > 2 and 0 == starts[-1] < starts[0] <= 1 and starts[-2] >= DAY - 1:
        log.warning(
            "%s: its times end with 0:00, and are read as the starts of their intervals. "
            "If they are the ends, write that one as 24:00.",
            table.path,
        )


def hour_columns(table: Table) -> dict[str, tuple[float, float]]:
    """Return the columns that are named for a time of day, with their spans."""
    titles = {name: table.titles.get(name, name) for name in table.columns}
    spelled = dict(zip(titles, _from_durations(_unlaundered(list(titles.values()))), strict=True))
    numbers = {name: title for name, title in spelled.items() if _NUMBER.fullmatch(title)}
    if any(re.fullmatch(r"0\d{3}", title) for title in numbers.values()):
        spelled |= {name: f"{title[:2]}:{title[2:]}" for name, title in numbers.items() if len(title) == 4}
    elif numbers:
        values = np.array([float(title.replace(",", ".")) for title in numbers.values()])
        clocks = _from_fractions(values) or [f"{value:g}" for value in values]
        # Uneven ones are rather pandas' names for columns that repeat, such as 8.1.
        starts = [span[0] for span in map(parse_span, clocks) if span]
        if len({round(later - earlier, 3) for earlier, later in pairwise(starts)}) == 1:
            spelled |= dict(zip(numbers, clocks, strict=True))
    spans = {name: span for name, title in spelled.items() if (span := parse_span(title))}
    if spans and (
        dates := [titles[name] for name in titles.keys() - spans if isinstance(titles[name], Dated)]
    ):
        raise InputError(
            f"{table.path}: a column among the hours is named {min(dates)}. A spreadsheet takes 8-9 for a "
            "date: write it as 08:00-09:00."
        )
    return spans


def _unlaundered(titles: Sequence[str]) -> list[str]:
    """08_00 was 08:00, but 08_09 is an hour. An end that is cut short is left to the table's step."""
    found = [_LAUNDERED.fullmatch(title) for title in titles]
    if all(len(each[0]) <= 5 and 0 < (int(each[2]) or DAY) - int(each[1]) <= 6 for each in found if each):
        return list(titles)
    return [
        f"{each[1]}:{each[2]}" + (f"-{each[3]}:{each[4]}" if each[3] else "") if each else title
        for each, title in zip(found, titles, strict=True)
    ]


def _from_durations(cells: Sequence[str]) -> list[str]:
    distinct = set(cells)
    among_clocks = any(map(_DURATION.fullmatch, distinct))
    seconds = {}
    for cell in distinct:
        date, rest = split_date(cell)
        days = _DAYS_SINCE_EPOCH.get(date) if among_clocks else None
        if found := _DURATION.fullmatch(cell if days is None else rest or "0:00"):
            parts = [float(part or 0) for part in found.groups()]
            seconds[cell] = round(np.dot(parts, (86_400, 3600, 60, 1))) + 86_400 * (days or 0)
    # In a series that runs on past midnight, 24:00 is a start like any other.
    period = 86_400 if 86_400 < max(seconds.values(), default=0) < 2 * 86_400 else np.inf
    return [clock(seconds[cell] % period) if cell in seconds else cell for cell in cells]


def _refuse_stray_dates(table: Table, name: str, cells: Sequence[str]) -> None:
    parts = [split_date(cell) for cell in cells]
    dates = [row for row, (date, rest) in enumerate(parts) if date and not rest.strip("0:")]
    if dates and (not all(date for date, _ in parts) or not any(rest for _, rest in parts)):
        raise table.error(
            dates[0],
            f"'{name}' is the date {parts[dates[0]][0]}, with no time. A spreadsheet takes 8-9 for a date: "
            "write it as 08:00-09:00. If these are daily totals, say so with --count-period 86400.",
        )


def _is_hhmm(cells: Sequence[str], *, has_end: bool) -> bool:
    """A spreadsheet stores 0800 as 800. Seconds would be whole minutes, or come with an end."""
    if not all(
        cell.isdecimal() and len(cell) <= 4 and int(cell) <= 2400 and int(cell[-2:]) < 60 for cell in cells
    ):
        return False
    padded = any(len(cell) == 4 and cell[0] == "0" for cell in cells)
    return padded or (not has_end and any(int(cell) >= 100 and int(cell) % 60 for cell in cells))


def _in_steps_of_five_minutes(minutes: Floats) -> bool:
    return bool((np.abs((minutes + 2.5) % 5 - 2.5) < 0.1).all())


def _from_serials(days: Floats) -> list[str]:
    """Without its format, a spreadsheet's date and time is a count of days."""
    close = np.diff(np.unique(days)).min(initial=1) < 1
    if not (close and _SERIALS[0] < days.min() and days.max() < _SERIALS[1]):
        return []
    return [str(_EPOCH + datetime.timedelta(minutes=round(day * 1440))) for day in days.tolist()]


def _from_fractions(values: Floats) -> list[str]:
    """Read 0.375 as a part of a day, 8.25 as decimal hours, and 8.3 as the 8.30 that was typed."""
    parts = values % 1
    if not parts.any() or values.max() > DAY:
        return []
    if values.max() <= 1 and _in_steps_of_five_minutes(values * 1440):
        minutes = values * 1440
    elif (parts * 4 % 1).any() and parts.max() < 0.6 and np.allclose(parts * 100, (parts * 100).round()):
        minutes = values // 1 * 60 + parts * 100
    else:
        minutes = values * 60
    return [clock(60 * minute) for minute in minutes.round().tolist()]
