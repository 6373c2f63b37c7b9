"""Means with their intervals, as tables and as charts."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # It loads `scipy.stats` on first use, which spares every worker half a second.

from sumo_vanet.commands.shared.seeds import confidence_interval
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.studies.design import Results


def half_width(values: Any) -> float:
    """Return half the width of the mean's 95% interval, or NaN for a single value."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if len(known) < 2:
        return np.nan
    interval: dict[str, Any] = confidence_interval(known.tolist())
    return float(interval["high"] - interval["mean"])


def estimate(by_seed: Any, digits: int = 1, unit: str = "") -> str:
    """Return a mean with half its 95% interval, such as `3.2 ± 0.4%`."""
    values = np.asarray(by_seed, dtype=float)
    values = values[np.isfinite(values)]
    if not len(values):
        return "unknown"
    noise = f" ± {half_width(values):,.{digits}f}" if len(values) > 1 else ""
    return f"{round(values.mean(), digits) + 0:,.{digits}f}{noise}{unit}"


def means(results: Results, by: Sequence[str], figures: Sequence[str]) -> Any:
    """Return each figure's mean in each group, and beside it `FIGURE ±`."""
    columns = {
        name + suffix: (name, function)
        for name in figures
        for suffix, function in (("", "mean"), (" ±", half_width))
    }
    return results.groupby(list(by), sort=False, dropna=False).agg(**columns).reset_index()


def sweep_chart(
    results: Results, x: str, y: str, titles: tuple[str, str, str], *, by: str = "method", log: bool = False
) -> Chart:
    """`titles` are the chart's and its axes'."""
    series = [
        Series(str(name), rows[x].tolist(), rows[y].tolist(), "both", rows[f"{y} ±"].tolist())
        for name, rows in means(results, [by, x], [y]).groupby(by, sort=False)
    ]
    return Chart(*titles, series, note="Means, with 95% intervals.", log_y=log)


def shapiro_wilk(values: Any) -> float:
    """Return the p-value, or NaN for too few or identical values."""
    return float(scipy.stats.shapiro(values).pvalue) if len(values) >= 3 and np.ptp(values) > 0 else np.nan


def friedman(blocks: Any) -> tuple[Any, float]:
    """Take a table with a row for each run. Return each column's sum of ranks, and the p-value."""
    blocks = blocks.dropna()
    with warnings.catch_warnings(action="ignore"):
        p_value = (
            float(scipy.stats.friedmanchisquare(*blocks.to_numpy().T).pvalue) if len(blocks) > 1 else np.nan
        )
    return blocks.rank(axis=1).sum(), p_value
