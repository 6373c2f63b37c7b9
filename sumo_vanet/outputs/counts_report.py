"""The report of a fit to counts: counted against simulated flows, and the errors on a map."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.outputs.charts import Chart, Series, layout_of
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.run_folder import summary_header
from sumo_vanet.roads.network import Network

# The least veh/h of each width of road, in pixels.
_WIDTHS = {0: 0.5, 100: 1.2, 300: 2.2, 800: 3.5}
_MOST_GEH = 15


def fit_headlines(demand: Summary) -> list[Headline]:
    keys = ("counters", "geh_below_5", "mean_geh", "error", "cut_share", "retimed_signals")
    tables = [figures("Fit to the counts", {key: demand[key] for key in keys if key in demand})]
    return tables + (
        [figures("On streets hidden from the fit", demand["held_out"])] if demand["held_out"] else []
    )


def fit_charts(demand: Summary) -> list[Chart]:
    rows = _counted(demand)
    counts = np.linspace(0, max((row["counted"] for row in rows), default=1), 40)
    # The flows at which the GEH is 5.
    above, below = (counts + 6.25 + sign * np.sqrt(25 * counts + 6.25**2) for sign in (1, -1))
    band = [*counts, None, *counts], [*above, None, *np.maximum(below, 0)]

    def chart(title: str, columns: Mapping[str, str], note: str) -> Chart:
        points = [
            Series(name, [row["counted"] for row in rows], [row.get(key) for row in rows], "points")
            for key, name in columns.items()
        ]
        return Chart(title, "counted (veh/h)", "veh/h", [*points, Series("GEH 5", *band, "dashed")], note)

    charts = [chart("Counted against simulated", {"simulated": "simulated"}, "Between the lines is a match.")]
    if any("guess" in row for row in rows):
        note = (
            "Neither has seen these streets. The guess is the class's median count a lane, times the lanes."
        )
        charts.append(
            chart("Hidden streets", {"held_out_simulated": "simulated", "guess": "the guess"}, note)
        )
    return charts


def _counted(demand: Summary) -> list[Summary]:
    return [row for row in demand["matches"] if np.isfinite(np.float64(row.get("counted")))]


def _roads(lines: Sequence[shapely.LineString], name: str, width: float) -> dict[str, Any]:
    points, line = shapely.get_coordinates(shapely.simplify(lines, 2), return_index=True)
    x, y = np.insert(points.round(), np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T
    style = {"color": "#8a939c", "width": width}
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "skip"}


def _error_map(demand: Summary, network: Network, flows: Floats) -> Plot:
    band = np.searchsorted(list(_WIDTHS), flows, "right") - 1
    traces = [
        _roads(list(network.edge_lines[band == place]), f"from {least} veh/h", width)
        for place, (least, width) in enumerate(_WIDTHS.items())
        if (band == place).any()
    ]
    # A counter shows its worst hour, and the worst counters lie on top.
    rows = list(
        {row["counter"]: row for row in sorted(_counted(demand), key=lambda row: row["geh"])}.values()
    )
    rows.sort(key=lambda row: row["geh"])
    lines = dict(zip(network.edge_ids, network.edge_lines, strict=True))
    places = [lines[row["edges"].split()[0]].interpolate(0.4, normalized=True) for row in rows]
    marker = {
        "color": [np.copysign(row["geh"], row["simulated"] - row["counted"]) for row in rows],
        "colorscale": [[0, "#0072b2"], [0.5, "#f7f7f7"], [1, "#d55e00"]],
        "cmin": -_MOST_GEH,
        "cmax": _MOST_GEH,
        "colorbar": {"title": {"text": "GEH"}},
        "size": 11,
        "line": {"color": "#222", "width": 1},
    }
    labels = [
        f"{html.escape(row['counter'])}, {row['hour']}:00<br>counted {row['counted']:,.0f}, "
        f"simulated {row['simulated']:,.0f}<br>{row['missed_because']}"
        for row in rows
    ]
    x, y = shapely.get_coordinates(places).T
    traces.append(
        {
            "name": "counters",
            "x": x,
            "y": y,
            "mode": "markers",
            "marker": marker,
            "text": labels,
            "hoverinfo": "text",
        }
    )
    layout = layout_of("x (m)", "y (m)", 720)
    layout["yaxis"]["scaleanchor"] = "x"
    note = (
        "Blue counters get too little traffic, and red ones too much. A road's width is its simulated flow."
    )
    return Plot("Errors on the map", note, to_plain({"data": traces, "layout": layout}), wide=True)


def counts_page(name: str, demand: Summary, network: Network, flows: Floats) -> str:
    """`flows` are every edge's simulated veh/h."""
    return render(
        "counts.html.j2",
        name=name,
        summary={**summary_header("demand"), **demand},
        tables=fit_headlines(demand)[::-1],
        plots=[_error_map(demand, network, flows), *map(Plot.of, fit_charts(demand))],
        missed=[row for row in demand["matches"] if row.get("missed_because")],
    )
