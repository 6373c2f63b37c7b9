"""The report's plots, as Plotly figures."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from plotly.colors import sample_colorscale
from plotly.graph_objects import Figure, Scatter

from sumo_vanet.arrays import Floats
from sumo_vanet.radio.formulas import p_corridor
from sumo_vanet.roads.segments import Segments
from sumo_vanet.simulation.view import CONNECTIVITY_COLORS

_BLUE, _GREEN, _GREY, _DARK = "#1446c8", "#00913c", "#a9a9a9", "#222222"
_SHADES = 5

Rows = Sequence[Mapping[str, Any]]


def axes(traces: Sequence[Scatter], x_title: str, y_title: str, height: int = 380) -> Figure:
    return Figure(
        traces,
        {
            "template": "none",
            "height": height,
            "margin": {"l": 60, "r": 15, "t": 10, "b": 45},
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            "xaxis": {"title": x_title, "zeroline": False},
            "yaxis": {"title": y_title, "zeroline": False, "rangemode": "tozero"},
        },
    )


def _outlines(lines: Any, **style: Any) -> Scatter:
    """Draw many lines as one trace, with a break between them: a trace for each would not scale."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    x, y = np.insert(points, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0).T
    return Scatter(x=x.round(1).tolist(), y=y.round(1).tolist(), mode="lines", hoverinfo="skip", **style)


def map_figure(segments: Segments, connectivity: Floats, rsus: Rows) -> Figure:
    """Roads by `p_corridor`, and the RSUs with their ranges."""
    shade = np.where(segments.density > 0, np.minimum(connectivity * _SHADES, _SHADES - 1).astype(int), -1)
    colors = sample_colorscale(list(CONNECTIVITY_COLORS), _SHADES)
    traces = [_outlines(segments.lines[shade < 0], name="no traffic", line={"color": "#d0d0d0", "width": 1})]
    traces += [
        _outlines(
            segments.lines[shade == index],
            name=f"{index / _SHADES:.1f}–{(index + 1) / _SHADES:.1f}",
            line={"color": color, "width": 1.3 + 0.4 * index},
        )
        for index, color in enumerate(colors)
    ]
    if rsus:
        rings = [shapely.Point(rsu["x"], rsu["y"]).buffer(rsu["range"]).exterior for rsu in rsus]
        traces += [
            _outlines(rings, name="range", line={"color": _BLUE, "width": 1}, opacity=0.7),
            Scatter(
                x=[rsu["x"] for rsu in rsus],
                y=[rsu["y"] for rsu in rsus],
                # Plotly reads a subset of HTML in labels.
                text=[html.escape(f"{rsu['id']}: {rsu['type']}, {rsu['range']:g} m") for rsu in rsus],
                name="RSU",
                mode="markers",
                hoverinfo="text",
                marker={
                    "color": [_DARK if rsu["existing"] else _BLUE for rsu in rsus],
                    "size": 10,
                    "symbol": "triangle-up",
                },
            ),
        ]
    figure = axes(traces, "x (m)", "y (m)", height=760)
    figure.update_xaxes(showgrid=False)
    return figure.update_yaxes(scaleanchor="x", showgrid=False, rangemode="normal")


def front_figure(front: Rows, chosen: Mapping[str, Any], measured: float | None) -> Figure:
    costs = [solution["cost"] for solution in front]
    traces = [
        Scatter(
            x=costs,
            y=[solution["bound"] for solution in front],
            name="bound",
            mode="lines",
            line={"color": _GREY, "dash": "dot"},
        ),
        Scatter(
            x=costs,
            y=[solution["qos"] for solution in front],
            name="plans",
            mode="lines+markers",
            line={"color": _BLUE},
            marker={"size": 5},
        ),
        Scatter(
            x=[chosen["cost"]],
            y=[chosen["qos"]],
            name="chosen",
            mode="markers",
            marker={"color": _DARK, "size": 15, "symbol": "circle-open"},
        ),
    ]
    if measured is not None:
        traces.append(
            Scatter(
                x=[chosen["cost"]],
                y=[measured],
                name="measured",
                mode="markers",
                marker={"color": _GREEN, "size": 11, "symbol": "x"},
            )
        )
    return axes(traces, "cost ($)", "vehicles served (QoS)").update_xaxes(rangemode="tozero")


def service_figure(series: Mapping[str, list[float]], predicted: float) -> Figure:
    time = series["time"]
    traces = [
        Scatter(x=time, y=series["vehicles"], name="with a radio", mode="lines", line={"color": _GREY}),
        Scatter(x=time, y=series["served"], name="served", mode="lines", line={"color": _GREEN}),
        Scatter(
            x=[time[0], time[-1]],
            y=[predicted] * 2,
            name="predicted",
            mode="lines",
            line={"color": _BLUE, "dash": "dash"},
        ),
    ]
    return axes(traces, "time (s)", "vehicles")


def gateways_figure(series: Mapping[str, list[float]]) -> Figure:
    lines = (("clients", _GREY), ("connected", _GREEN), ("gateways", _BLUE))
    traces = [
        Scatter(x=series["time"], y=series[name], name=name, mode="lines", line={"color": color})
        for name, color in lines
    ]
    return axes(traces, "time (s)", "vehicles")


def connectivity_figure(density: Floats, measured: Floats, lengths: Floats, radio_range: float) -> Figure:
    """The formula against the measured share of time, with segments grouped by density."""
    # Past eight vehicles in range the formula is flat at 1.
    highest = 8000 / radio_range
    shown = np.isfinite(measured)
    group = np.minimum(density[shown] / highest * 16, 16).astype(int)
    length, mean_density, mean_measured = (
        np.bincount(group, lengths[shown] * values)
        for values in (1, np.minimum(density[shown], highest * 1.05), measured[shown])
    )
    curve, filled = np.linspace(0, highest * 1.05, 100), length > 0
    traces = [
        Scatter(
            x=curve.tolist(),
            y=p_corridor(curve, radio_range).tolist(),
            name="formula",
            mode="lines",
            line={"color": _BLUE, "dash": "dash"},
        ),
        Scatter(
            x=(mean_density[filled] / length[filled]).tolist(),
            y=(mean_measured[filled] / length[filled]).tolist(),
            text=[f"{metres / 1000:.1f} km of road" for metres in length[filled]],
            name="measured",
            mode="markers",
            marker={"color": _GREEN, "size": 8},
        ),
    ]
    return axes(traces, "density (veh/km)", "corridor linked")


def traffic_figure(series: Mapping[str, list[float]], timeline: Mapping[str, float]) -> Figure:
    lines = (("running", "on the road", _DARK), ("waiting", "waiting to enter", _GREY))
    traces = [
        Scatter(x=series["time"], y=series[key], name=name, mode="lines", line={"color": color})
        for key, name, color in lines
    ]
    survey = {"x0": timeline["survey_begin"], "x1": timeline["survey_end"], "annotation_text": "survey"}
    return axes(traces, "time (s)", "vehicles").add_vrect(
        **survey, fillcolor=_BLUE, opacity=0.07, line_width=0
    )
