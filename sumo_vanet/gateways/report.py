"""The report of the `gateways` command: the paper's diagrams, and a map that follows the point picked."""

import html
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sumo_vanet.gateways.figures import selection_headlines
from sumo_vanet.gateways.problem import GatewayProblem, Vehicles
from sumo_vanet.gateways.solution import gateway_indices
from sumo_vanet.gateways.vehicle_table import read_vehicles
from sumo_vanet.outputs.charts import layout_of
from sumo_vanet.outputs.page import Plot, render

_GATEWAY, _CLIENT, _FRONT = "#d55e00", "#0072b2", "#555555"
_OBJECTIVES = "clients connected", "shared traffic"


def gateways_page(folder: Path, summary: Mapping[str, Any]) -> str:
    problem, front, methods = GatewayProblem(*read_vehicles(folder)), summary["front"], summary["methods"]
    origins = [(each, "", f"To choose it, add --pick {each['connected']}.") for each in front]
    origins += [(each, f"{name}: ", "") for name, each in methods.items()]
    points = [
        {
            "label": f"{prefix}{each['connected']} connected, shared traffic {each['shared_traffic']:g}",
            "how": how,
            "links": gateway_indices(problem, each["assignment"]).tolist(),
            **{key: each[key] for key in ("connected", "shared_traffic")},
        }
        for each, prefix, how in origins
    ]
    titles = {"objectives": "Dominance on the two objectives", "with_time": "Dominance with run time"}
    return render(
        Path(__file__).with_name("selection.html.j2"),
        summary=summary,
        tables=selection_headlines(summary),
        plots=list(_plots(problem, summary)),
        points=points,
        chosen=front.index(summary["chosen"]),
        clients=problem.clients.xy.tolist(),
        gateways=problem.gateways.xy.tolist(),
        dominance=[(titles[key], table) for key, table in summary.get("dominance", {}).items()],
    )


def _plots(problem: GatewayProblem, summary: Mapping[str, Any]) -> Iterator[Plot]:
    front, methods = summary["front"], summary["methods"]

    def objectives(solutions: Any) -> dict[str, list[float]]:
        return {
            axis: [each[key] for each in solutions]
            for axis, key in (("x", "connected"), ("y", "shared_traffic"))
        }

    # The page's script moves the first trace of each of the next two plots.
    traces: list[dict[str, Any]] = [
        {
            "x": [],
            "y": [],
            "name": "shown",
            "mode": "markers",
            "hoverinfo": "skip",
            "marker": {"size": 20, "symbol": "circle-open", "color": "black"},
        },
        dict(
            **objectives(front),
            customdata=list(range(len(front))),
            name="front",
            mode="lines+markers",
            line={"color": _FRONT},
        ),
        *(
            dict(
                **objectives([each]),
                customdata=[place],
                name=html.escape(name),
                mode="markers",
                marker={"size": 11, "symbol": 2 + place - len(front)},
            )
            for place, (name, each) in enumerate(methods.items(), start=len(front))
        ),
    ]
    yield Plot(
        "Front",
        "Click a point to see its assignment.",
        {"data": traces, "layout": layout_of(*_OBJECTIVES, height=520)},
    )

    links = {
        "x": [],
        "y": [],
        "name": "link",
        "mode": "lines",
        "hoverinfo": "skip",
        "line": {"color": _GATEWAY, "width": 1},
    }
    traces = [
        links,
        _vehicles(problem.clients, "client", _CLIENT, "circle"),
        _vehicles(problem.gateways, "gateway", _GATEWAY, "square"),
    ]
    layout = layout_of("x (m)", "y (m)", height=520)
    layout["yaxis"]["scaleanchor"] = "x"
    yield Plot("Assignment", "Hollow clients have no gateway.", {"data": traces, "layout": layout})

    if len(methods) > 1:
        labels = [html.escape(name) for name in methods]
        points = dict(
            type="scatter3d",
            **objectives(methods.values()),
            z=[each["seconds"] for each in methods.values()],
            text=labels,
            mode="markers+text",
            marker={"size": 5},
        )
        scene = {
            "xaxis": {"title": {"text": _OBJECTIVES[0]}},
            "yaxis": {"title": {"text": _OBJECTIVES[1]}},
            "zaxis": {"title": {"text": "run time (s)"}, "type": "log"},
        }
        yield Plot(
            "With run time",
            "Drag to turn.",
            {"data": [points], "layout": {"height": 600, "scene": scene, "margin": {"t": 0, "b": 0}}},
            wide=True,
        )


def _vehicles(vehicles: Vehicles, role: str, color: str, symbol: str) -> dict[str, Any]:
    values = zip(vehicles.ids, vehicles.speed, vehicles.heading, vehicles.traffic, strict=True)
    labels = [
        html.escape(f"{name}: {speed:g} m/s, heading {heading:g}°, traffic {traffic:g}")
        for name, speed, heading, traffic in values
    ]
    x, y = vehicles.xy.T.tolist()
    return {
        "x": x,
        "y": y,
        "text": labels,
        "name": role,
        "mode": "markers",
        "hoverinfo": "text",
        "marker": {"color": color, "symbol": symbol, "size": 8},
    }
