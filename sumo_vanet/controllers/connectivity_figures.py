"""The connectivity formulas against what the survey measured."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.headlines import Headline, Summary, compared
from sumo_vanet.outputs.series import read_segments_table
from sumo_vanet.radio.formulas import p_connected, p_corridor
from sumo_vanet.roads.segments import Segments

_BANDS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
_DENSITY_GROUPS = 16


def summary_of(segments: Segments, measured: Floats, radio_range: float) -> dict[str, Any]:
    """Predicted and measured are means over the same road, weighted by length."""
    lengths, corridor = segments.lengths, p_corridor(segments.density, radio_range)
    pairs = {
        "p_connected": _means(p_connected(segments.density, lengths, radio_range), measured[0], lengths),
        "p_corridor": _means(corridor, measured[1], lengths),
    }
    return {
        "range": radio_range,
        **{side: {name: pair[side] for name, pair in pairs.items()} for side in ("predicted", "measured")},
        "bands": list(_bands(corridor, measured[1], lengths)),
    }


def _means(predicted: Floats, measured: Floats, lengths: Floats) -> dict[str, float | None]:
    known = np.isfinite(measured)
    return {
        side: float(np.average(values[known], weights=lengths[known])) if known.any() else None
        for side, values in (("predicted", predicted), ("measured", measured))
    }


def _bands(predicted: Floats, measured: Floats, lengths: Floats) -> Iterator[dict[str, Any]]:
    """A mean over all roads is ruled by the empty ones, where the formula is trivially right."""
    band = np.minimum(np.digitize(predicted, _BANDS), len(_BANDS) - 1) - 1
    for number, (low, high) in enumerate(pairwise(_BANDS)):
        if (inside := (band == number) & np.isfinite(measured)).any():
            means = _means(predicted[inside], measured[inside], lengths[inside])
            yield {"from": low, "to": high, "road_km": float(lengths[inside].sum()) / 1000, **means}


def headlines(summary: Summary) -> list[Headline]:
    figures = summary["connectivity"]
    tables = [
        compared("Connectivity", figures["predicted"], figures["measured"], ("p_connected", "p_corridor"))
    ]
    rows: list[tuple[str, ...]] = [
        (
            f"{band['from']:g} to {band['to']:g}",
            f"{band['road_km']:,.1f} km",
            *(f"{band[side]:.2f}" for side in ("predicted", "measured")),
        )
        for band in figures.get("bands", ())
    ]
    if rows:
        tables.append(
            Headline("Corridors linked, by the prediction", ("Road", "Predicted", "Measured"), rows)
        )
    return tables


def charts(summary: Summary, folder: Path) -> list[Chart]:
    if (segments := read_segments_table(folder)) is None:
        return []
    columns = np.array(
        [
            segments.numbers(name, required=False)
            for name in ("equipped_density", "length", "measured_corridor")
        ]
    )
    density, lengths, measured = columns[:, np.isfinite(columns.sum(axis=0))]
    radio_range = summary["scenario"]["radio"]["range"]
    bands = list(_bands(p_corridor(density, radio_range), measured, lengths))
    x, y = ([band[side] for band in bands] for side in ("predicted", "measured"))
    series = [Series("if the formula were right", [0, 1], [0, 1], "dashed"), Series("measured", x, y, "both")]
    note = "Roads are grouped by what the formula predicts. A point below the line is a hope not met."
    axes = "predicted chance that a corridor is linked", "corridor linked (share of time)"
    return [
        _by_density(density, lengths, measured, radio_range),
        Chart("Connectivity by band of the prediction", *axes, series, note),
    ]


def _by_density(density: Floats, lengths: Floats, measured: Floats, radio_range: float) -> Chart:
    # Past eight vehicles in range the formula is flat at 1.
    highest = 8000 / radio_range
    density = np.clip(density, 0, highest * 1.05)
    group = np.minimum(density / highest * _DENSITY_GROUPS, _DENSITY_GROUPS).astype(int)
    length, *sums = (np.bincount(group, lengths * values) for values in (1, density, measured))
    x, y = ((each[length > 0] / length[length > 0]).tolist() for each in sums)
    curve = np.linspace(0, highest * 1.05, 100)
    series = [
        Series("formula", curve.tolist(), p_corridor(curve, radio_range).tolist(), "dashed"),
        Series("measured", x, y, "points"),
    ]
    note = "The formula assumes Poisson spacing; signals make platoons."
    axes = "density (veh/km)", "corridor linked (share of time)"
    return Chart("Connectivity: predicted against measured", *axes, series, note)
