"""Controllers that only change what the window shows."""

from collections.abc import Mapping, Sequence

import numpy as np

from sumo_vanet.common.arrays import Floats, ratio
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.radio.formulas import p_corridor
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.simulation.actions import Action, Color, ColorVehicle, DrawLine, EraseLine
from sumo_vanet.simulation.actions.drawing import CONNECTIVITY_PARAMETER, ColorRoads, Screenshot, ShowArea
from sumo_vanet.simulation.frame import Frame
from sumo_vanet.simulation.view import area_in_view

UNSERVED_COLOR: Color = (40, 40, 40)
SERVED_COLOR: Color = (0, 140, 50)

_SECONDS_BETWEEN_PAINTINGS = 30.0


def pixel_size(network: Network) -> float:
    """Return the metres of a pixel while the whole map is in the window."""
    west, _, east, _ = area_in_view(network)
    return (east - west) / 1200


class EdgeShades:
    """Shows a value of each segment on SUMO's edges, as their `parameter`. Only changes are sent."""

    def __init__(self, segmentation: Segmentation, parameter: str) -> None:
        self._edge_ids, self._parameter = segmentation.network.edge_ids, parameter
        pairs = [(segment, edge) for segment, edges in enumerate(segmentation.edges) for edge in edges]
        self._segment, self._edge = np.array(pairs).T
        self._shown = np.full(len(self._edge_ids), np.nan)

    def show(self, by_segment: Floats) -> ColorRoads:
        """A segment at NaN is left as it is."""
        values, size = by_segment[self._segment], len(self._edge_ids)
        edges, values = self._edge[~np.isnan(values)], values[~np.isnan(values)]
        by_edge = ratio(np.bincount(edges, values, size).astype(float), np.bincount(edges, minlength=size))
        by_edge = by_edge.round(2)
        changed = np.flatnonzero(~np.isnan(by_edge) & (by_edge != self._shown))
        self._shown[changed] = by_edge[changed]
        return ColorRoads({self._edge_ids[edge]: float(by_edge[edge]) for edge in changed}, self._parameter)


class RoadPainter:
    """Colours the roads by `p_corridor` as the survey so far gives it. Roads without traffic stay grey."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        segmentation, timeline = request.setup.segmentation, request.setup.timeline
        self.active_span = timeline.survey_begin, timeline.survey_end
        seconds = timeline.survey_end - timeline.survey_begin
        # The last painting falls on the survey's end.
        self.period = seconds / max(round(seconds / _SECONDS_BETWEEN_PAINTINGS), 1)
        self._shades = EdgeShades(segmentation, CONNECTIVITY_PARAMETER)

    def start(self, context: RunContext) -> None:
        self._tally, self._range = context.run.built_in["survey"].tally, context.scenario.radio.range
        context.run.apply([ShowArea(area_in_view(context.network))])

    def step(self, frame: Frame) -> list[Action]:
        density = self._tally.segments().density
        return [self._shades.show(np.where(density > 0, p_corridor(density, self._range), np.nan))]


class LineSet:
    """Lines of one style, redrawn from frame to frame. Each costs a call, so a star is drawn as one line."""

    def __init__(self, color: Color, width: float) -> None:
        self._color, self._width = color, width
        self._drawn: set[str] = set()

    def show(self, lines: Mapping[str, Sequence[tuple[float, ...]]]) -> list[Action]:
        before, self._drawn = self._drawn, set(lines)
        return [
            *(EraseLine(name) for name in sorted(before - self._drawn)),
            *(
                DrawLine(name, points, self._color, self._width, name not in before)
                for name, points in lines.items()
            ),
        ]


class VehiclePainter:
    """Colours all vehicles, so that no two controllers fight over one, and draws their `vehicle_links`.

    A hub's colour goes before being served by an RSU, and that before being linked to a hub.
    """

    period, reads_only = 1.0, True

    def __init__(self, request: RunRequest) -> None:
        self.active_span = request.setup.timeline.survey_begin, request.setup.timeline.end
        self._width = pixel_size(request.setup.segmentation.network)
        self._lines: dict[str, LineSet] = {}
        self._colors: dict[str, Color] = {}

    def start(self, context: RunContext) -> None:
        self._context = context

    def step(self, frame: Frame) -> list[Action]:
        position = dict(zip(frame.ids, map(tuple, frame.xy.tolist()), strict=True))
        drawn = [
            each.vehicle_links() for each in self._context.run.controllers if hasattr(each, "vehicle_links")
        ]
        colors, actions = dict.fromkeys(frame.ids, UNSERVED_COLOR), []
        for links in drawn:
            stars: dict[str, list[tuple[float, ...]]] = {}
            for vehicle, hub in links.partners.items():
                if vehicle in position and hub in position:
                    colors[vehicle] = links.linked_color
                    stars.setdefault(f"{hub}.{links.name}", []).extend([position[hub], position[vehicle]])
            actions += self._lines.setdefault(links.name, LineSet(links.hub_color, self._width)).show(stars)
        colors |= {name: SERVED_COLOR for name in self._context.serving if name in position}
        colors |= {name: links.hub_color for links in drawn for name in links.hubs if name in position}
        before, self._colors = self._colors, colors
        return [
            *(ColorVehicle(name, color) for name, color in colors.items() if before.get(name) != color),
            *actions,
        ]


class Camera:
    """Saves the window's picture just before the end."""

    period, reads_only = 1.0, True

    def __init__(self, request: RunRequest) -> None:
        assert request.screenshot
        self._path, moment = request.screenshot, request.setup.timeline.end - 2 * self.period
        self.active_span = moment - self.period, moment

    def step(self, frame: Frame) -> list[Action]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        return [Screenshot(self._path)]
