"""How `sumo-gui` shows a run, live and when its folder is opened later."""

import os
import sys

import numpy as np
import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import document, element
from sumo_vanet.placement.plan import Plan
from sumo_vanet.roads.network import Network
from sumo_vanet.simulation.actions.drawing import BUSY_PARAMETER, CONNECTIVITY_PARAMETER
from sumo_vanet.simulation.actions.rsus import (
    AWAKE_COLOR,
    outline_width,
    range_id,
    range_outline,
    rsu_parameters,
)

# From no connectivity to full. The report uses the same scale.
CONNECTIVITY_COLORS = ("#e8746a", "#f3a862", "#ecd36f", "#92cbe0", "#5b8fd6")

# The busy ratio that is drawn red: from there, ETSI's congestion control is at its strictest.
_FULLY_BUSY = 0.6
# SUMO selects a colouring by its place in the settings dialog's list.
_BY_EDGE_PARAMETER = {"index": 31, "name": "by param (numerical, streetwise)"}


def require_display() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(
            "--gui needs a display, and DISPLAY is not set. Leave it out, or run under xvfb-run."
        )


def area_in_view(network: Network) -> tuple[float, float, float, float]:
    """Return the roads' bounds with a margin. SUMO's own view also takes in railways that lead far out."""
    bounds = shapely.total_bounds(network.edge_lines)
    west, south, east, north = bounds + 0.05 * (bounds[2:] - bounds[:2]).max() * np.array([-1, -1, 1, 1])
    return float(west), float(south), float(east), float(north)


def view_settings(network: Network, *, by_busy_ratio: bool = False) -> str:
    """Return settings that keep roads and vehicles visible with the whole map in the window."""
    west, south, east, north = area_in_view(network)
    kilometres = max(east - west, north - south) / 1000
    thresholds = np.linspace(0, _FULLY_BUSY if by_busy_ratio else 1, len(CONNECTIVITY_COLORS)).round(2)
    scale = "".join(
        element("entry", {"color": color, "threshold": threshold})
        for color, threshold in zip(
            CONNECTIVITY_COLORS[:: -1 if by_busy_ratio else 1], thresholds, strict=True
        )
    )
    unsurveyed = element(
        "entry", {"color": "215,215,215", "threshold": "1.7976931348623157e308", "name": "missing data"}
    )
    edges = {
        "laneEdgeMode": _BY_EDGE_PARAMETER["index"],
        "edgeParam": BUSY_PARAMETER if by_busy_ratio else CONNECTIVITY_PARAMETER,
        "widthExaggeration": f"{np.clip(1.1 * kilometres, 1, 5):.1f}",
        "laneShowBorders": 0,
        "showLinkDecals": 0,
        "showRails": 0,
    }
    colors = element(
        "colorScheme", {"name": _BY_EDGE_PARAMETER["name"], "interpolated": 1}, scale + unsurveyed
    )
    scheme = (
        element("opengl", {"dither": 1})
        + element("background", {"backgroundColor": "white"})
        + element("edges", edges, colors)
        + element(
            "vehicles",
            {
                "vehicleQuality": 4,
                "vehicle_minSize": 0,
                "vehicle_exaggeration": f"{np.clip(3.5 * kilometres, 1, 14):.1f}",
                "showBlinker": 0,
            },
        )
        + element("junctions", {"drawShape": 0, "drawCrossingsAndWalkingareas": 0})
        + element("pois", {"poi_constantSize": 1, "poi_minSize": 0, "poi_exaggeration": 2.5})
        + element("legend", {"showSizeLegend": 1, "showColorLegend": 1})
    )
    return document("viewsettings", element("scheme", {"name": "sumo-vanet"}, scheme))


def plan_shapes(plan: Plan) -> str:
    """Return an additional file that shows a plan as the live run does."""
    style = {"color": ",".join(map(str, AWAKE_COLOR)), "layer": 200}
    shapes = []
    for rsu in plan:
        parameters = "".join(
            element("param", {"key": key, "value": value}) for key, value in rsu_parameters(rsu).items()
        )
        outline = " ".join(f"{x:.2f},{y:.2f}" for x, y in range_outline(rsu))
        shapes += [
            element("poi", {"id": rsu.id, "type": "rsu", "x": rsu.x, "y": rsu.y, **style}, parameters),
            element(
                "poly",
                {
                    "id": range_id(rsu.id),
                    "type": "rsu.range",
                    "lineWidth": outline_width(rsu),
                    "shape": outline,
                    **style,
                },
            ),
        ]
    return document("additional", "".join(shapes))
