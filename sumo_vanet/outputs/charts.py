"""A chart as plain data, drawn by Plotly for a report and by Matplotlib for a paper."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from sumo_vanet.files.atomic import atomic_path
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.files.locations import safe_name

# Okabe and Ito's colours, which readers with any colour vision can tell apart. The markers differ too.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#999999", "#000000")
_MARKERS = {
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "D": "diamond",
    "v": "triangle-down",
    "X": "x",
    "P": "cross",
    "*": "star",
}


class Series(NamedTuple):
    """`errors` are the half widths of intervals around `y`."""

    name: str
    x: Sequence[Any]
    y: Sequence[float | None]
    style: Literal["line", "dashed", "points", "both"] = "line"
    errors: Sequence[float | None] | None = None


@dataclass(frozen=True)
class Chart:
    """Lines and points, with the titles of their axes and a `note` on how to read them."""

    title: str
    x_title: str
    y_title: str
    series: Sequence[Series]
    note: str = ""
    log_y: bool = False

    def styled(self) -> Iterable[tuple[Series, str, str]]:
        markers = list(_MARKERS)
        return (
            (each, _COLORS[place % len(_COLORS)], markers[place % len(markers)])
            for place, each in enumerate(self.series)
        )

    def for_plotly(self) -> dict[str, Any]:
        # Plotly reads a subset of HTML in every label.
        traces = [
            {
                "name": html.escape(each.name, quote=False),
                "x": [
                    html.escape(value, quote=False) if isinstance(value, str) else value for value in each.x
                ],
                "y": each.y,
                "mode": {"points": "markers", "both": "lines+markers"}.get(each.style, "lines"),
                "line": {"color": color, "dash": "dash" if each.style == "dashed" else "solid"},
                "marker": {
                    "color": color,
                    "symbol": _MARKERS[marker],
                    "size": 9 if each.style == "points" else 7,
                },
                "error_y": {
                    "array": each.errors,
                    "visible": each.errors is not None,
                    "color": color,
                    "thickness": 1,
                },
            }
            for each, color, marker in self.styled()
        ]
        layout = layout_of(html.escape(self.x_title, quote=False), html.escape(self.y_title, quote=False))
        layout["yaxis"]["type"] = "log" if self.log_y else "linear"
        return {"data": traces, "layout": layout}


def layout_of(x_title: str, y_title: str, height: int = 360) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 65, "r": 15, "t": 10, "b": 45},
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "xaxis": {"title": {"text": x_title}, "zeroline": False},
        "yaxis": {"title": {"text": y_title}, "zeroline": False},
    }


def file_stem(title: str) -> str:
    return safe_name(title.lower()).replace("_", "-")


def write_figures(folder: Path, charts: Iterable[Chart]) -> None:
    """Write each chart as SVG and PDF, and its numbers as CSV."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    for chart in charts:
        with rc_context({"text.parse_math": chart.log_y, "svg.fonttype": "none", "pdf.fonttype": 42}):
            figure = Figure(figsize=(5.5, 3.8), layout="constrained")
            axes = figure.subplots()
            for each, color, marker in chart.styled():
                line = {"points": "none", "dashed": "--"}.get(each.style, "-")
                errors = None if each.errors is None else np.nan_to_num(np.array(each.errors, dtype=float))
                dot = marker if each.style in ("points", "both") else None
                axes.errorbar(
                    each.x,
                    np.array(each.y, dtype=float),
                    errors,
                    color=color,
                    linestyle=line,
                    marker=dot,
                    markersize=4,
                    capsize=2,
                    label=each.name,
                )
            axes.set(
                title=chart.title,
                xlabel=chart.x_title,
                ylabel=chart.y_title,
                yscale="log" if chart.log_y else "linear",
            )
            axes.legend(fontsize="small", frameon=False)
            # Laid out once, for both formats.
            figure.draw_without_rendering()
            figure.set_layout_engine("none")
            for ending in ("svg", "pdf"):
                with atomic_path(folder / f"{file_stem(chart.title)}.{ending}") as unfinished:
                    figure.savefig(unfinished)
        rows = [(each.name, x, y) for each in chart.series for x, y in zip(each.x, each.y, strict=True)]
        columns = {name: [row[place] for row in rows] for place, name in enumerate(("series", "x", "y"))}
        write_csv(folder / f"{file_stem(chart.title)}.csv", columns)
