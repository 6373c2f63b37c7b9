"""Any layout of a count table as one list of records."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.files.grid import MARGINS, TOTALS
from sumo_vanet.inputs.counts.columns import PLACES, ROLES, Columns, folded
from sumo_vanet.inputs.counts.saved_times import hour_columns, warn_of_doubtful_times, with_clock_times
from sumo_vanet.inputs.counts.times import (
    DAY,
    completed,
    rows_of_day,
    spans_in_column,
    split_date,
)

_YEAR = re.compile(r"(19|20)\d\d")
_PER_HOUR = ("veh_h", "per_hour", "vph")
_NO_COUNTERS = (*TOTALS, MARGINS, "fid", "index")
_DAILY = "say that they are daily totals with --count-period 86400"


class Records(NamedTuple):
    """`rates` in veh/h of the table's `rows`, over `spans` of hours.

    A span is NaN if the table has no times.
    """

    rows: Ints
    spans: Floats
    rates: Floats


def days_of(columns: Columns) -> list[str]:
    if "day" in columns:
        return [split_date(cell)[0] or cell for cell in columns.texts("day")]
    return [split_date(cell)[0] for cell in columns.texts("time")]


def read_records(columns: Columns, day: str | None, period: float | None) -> Records:
    """The table has a column of counts, a column for each hour, or a column for each counter."""
    if (
        "time" not in columns
        and "day" in columns
        and len({split_date(cell)[1] for cell in columns.texts("day") if ":" in cell}) > 1
    ):
        columns.of["time"] = columns.of["day"]
    _respell_times(columns, period)
    hours = hour_columns(columns.table)
    hours = {} if "count" in columns.named or ("count" in columns and len(hours) < 2) else hours
    if not hours and "count" not in columns:
        _stack_counters(columns)
    if day is not None:
        columns.table = columns.table.only(rows_of_day(columns.table, days_of(columns), day))
    rows, spans, counts = _by_hour(columns, hours) if hours else _by_row(columns, period)
    if not hours and folded(columns.of["count"]) in _PER_HOUR:
        period = period or 3600
    hours_counted = period / 3600 if period else np.nan_to_num(spans[:, 1] - spans[:, 0], nan=1)
    known = np.isfinite(counts)
    return Records(rows[known], spans[known], (counts / hours_counted)[known])


def _respell_times(columns: Columns, period: float | None) -> None:
    if "time" not in columns:
        return
    if (period or 0) >= DAY * 3600 and not any(
        split_date(cell)[1].strip("0:") for cell in columns.texts("time")
    ):
        columns.of.setdefault("day", columns.of.pop("time"))
        return
    for role in ("time", "end"):
        if role in columns:
            columns.table = with_clock_times(columns.table, columns.of[role], has_end="end" in columns)
    warn_of_doubtful_times(columns.table, columns.of["time"])


def _counts(columns: Columns, name: str) -> Floats:
    return columns.table.numbers(name, required=False, minimum=0, counted=True)


def _by_row(columns: Columns, period: float | None) -> tuple[Ints, Floats, Floats]:
    table, name = columns.table, columns.of["count"]
    spans = np.full((len(table), 2), np.nan)
    if "time" in columns:
        spans = spans_in_column(table, columns.of["time"])
        if "end" in columns:
            seconds = all(cell.replace(".", "").isdecimal() for cell in columns.texts("end"))
            ends = spans_in_column(table, columns.of["end"])[:, 0]
            # An end in seconds tells that a start of 0 is in seconds too.
            if seconds and table.numbers(columns.of["end"]).max() > DAY:
                spans[:, 0] = table.numbers(columns.of["time"], minimum=0) / 3600
            spans[:, 1] = np.where(ends > 0, ends, DAY)
            for row in np.flatnonzero(spans[:, 1] <= spans[:, 0]).tolist():
                raise table.error(row, "the interval ends before it begins.")
        spans = completed(spans)
    elif name == "aadt" or (period or 0) >= DAY * 3600:
        spans[:] = 0, DAY
    elif period is None and (_YEAR.fullmatch(name) or any(map(_YEAR.fullmatch, columns.texts("day")))):
        raise InputError(f"{table.path}: its figures are by year and have no hours. If so, {_DAILY}.")
    return np.arange(len(table)), spans, _counts(columns, name)


def _by_hour(columns: Columns, hours: dict[str, tuple[float, float]]) -> tuple[Ints, Floats, Floats]:
    table, spans = columns.table, np.array(list(hours.values()))
    shift = np.zeros(len(table))
    if np.isnan(spans[:, 1]).all() and sorted(spans[:, 0]) == list(range(1, 13)):
        # Madrid gives each direction two rows of twelve hours: `1-` is the morning, and `1=` the rest.
        marks = columns.texts("direction")
        if not all(mark.endswith(("-", "=")) for mark in marks):
            raise InputError(
                f"{table.path}: it has twelve numbered columns, "
                "and nothing says which half of the day they are."
            )
        spans[:, 0] -= 1
        shift = 12.0 * np.array([mark.endswith("=") for mark in marks])
        columns.table = replace(
            table, columns={**table.columns, columns.of["direction"]: [mark[:-1] for mark in marks]}
        )
    counts = np.column_stack([_counts(columns, name) for name in hours])
    every = completed(spans)[None] + shift[:, None, None]
    return np.repeat(np.arange(len(table)), len(hours)), every.reshape(-1, 2), counts.ravel()


def _stack_counters(columns: Columns) -> None:
    """Turn a column for each counter, named as its street or edge, into rows."""
    table = columns.table
    others = [name for name in table.columns if name and name not in (*columns.of.values(), *_NO_COUNTERS)]
    if years := [name for name in others if _YEAR.fullmatch(name)]:
        raise InputError(
            f"{table.path}: it has a column for each year, and no hours. Choose one with --column "
            f"count={years[-1]}, keep one kind of row with --where COLUMN=VALUE, and {_DAILY}."
        )
    if (
        not others
        or "geometry" in table
        or any(role in columns for role in ("counter", *PLACES))
        or not ("day" in columns or "time" in columns)
    ):
        raise InputError(
            f"{table.path}: it has no column of counts, such as '{ROLES['count'][0]}', "
            "and none for each hour. "
            f"Name it with --column count=NAME. Its columns are {columns.listed}."
        )
    counts = np.concatenate([_counts(columns, name) for name in others])
    stacked = {name: list(table.columns[name]) * len(others) for name in columns.of.values()}
    stacked["count"] = [f"{value:.6f}" for value in counts]
    stacked["counter"] = [columns.title(name) for name in others for _ in range(len(table))]
    columns.table = replace(table, columns=stacked, lines=list(table.lines) * len(others))
    columns.of |= {"count": "count", "counter": "counter", "edge": "counter", "street": "counter"}
