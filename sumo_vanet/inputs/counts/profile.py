"""Daily profiles: each hour's share of a day's traffic."""

from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.counts.columns import Columns
from sumo_vanet.inputs.counts.saved_times import warn_of_doubtful_times, with_clock_times
from sumo_vanet.inputs.counts.times import DAY, completed, spans_in_column

# Per mille from midnight on. They are round figures of the usual shape, and no city's measurement.
_BUILT_IN = {
    "weekday": "8 5 4 4 6 15 40 72 78 58 50 51 54 55 58 64 74 80 68 52 38 29 22 15",
    "weekend": "20 14 10 7 6 8 14 22 34 50 62 70 74 72 68 68 70 72 68 58 45 36 29 23",
}


def read_profile(source: Path | str) -> Floats:
    """Return 24 shares that add up to 1. A table has `hour` and `share`, in any unit."""
    if isinstance(source, str):
        weights = np.array(_BUILT_IN[source].split(), dtype=float)
        return weights / weights.sum()
    columns = Columns(source, "profile", {}, None, {"time", "count"}.issubset)
    if "time" not in columns or "count" not in columns:
        raise InputError(f"{source}: a profile needs the columns hour and share. It has {columns.listed}.")
    table = with_clock_times(columns.table, columns.of["time"])
    warn_of_doubtful_times(table, columns.of["time"])
    starts = completed(spans_in_column(table, columns.of["time"]))[:, 0]
    shares = table.numbers(columns.of["count"], minimum=0, shares=True)
    weights = np.bincount((starts + 1e-9).astype(int), shares, DAY)
    if not weights.any():
        raise InputError(f"{source}: every share is 0.")
    return weights / weights.sum()
