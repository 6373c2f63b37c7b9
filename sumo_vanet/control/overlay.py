"""Controllers that only change what the window shows."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sumo_vanet.control.traffic_survey import TrafficSurvey
from sumo_vanet.radio.formulas import p_corridor
from sumo_vanet.roads.segmentation import Segmentation
from sumo_vanet.simulation.actions import Action, Color, ColorRoads, DrawLine, EraseLine, Screenshot
from sumo_vanet.simulation.frame import Frame


class RoadPainter:
    """Colours the roads by `p_corridor` as the survey so far gives it. Roads without traffic stay grey."""

    period = 30.0

    def __init__(self, segmentation: Segmentation, survey: TrafficSurvey) -> None:
        self._survey, self._edge_ids = survey, segmentation.network.edge_ids
        pairs = [(segment, edge) for segment, edges in enumerate(segmentation.edges) for edge in edges]
        self._segment, self._edge = np.array(pairs).T
        self._shown = np.full(len(self._edge_ids), np.nan)

    def step(self, frame: Frame) -> list[Action]:
        by_segment = p_corridor(self._survey.segments().density, self._survey.radio_range)
        size = len(self._edge_ids)
        by_edge = np.bincount(self._edge, by_segment[self._segment], size) / np.maximum(
            np.bincount(self._edge, minlength=size), 1
        )
        changed = np.flatnonzero((by_edge > 0) & (by_edge.round(2) != self._shown))
        self._shown[changed] = by_edge[changed].round(2)
        return [ColorRoads({self._edge_ids[edge]: by_edge[edge] for edge in changed})]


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


class Camera:
    period = 1.0

    def __init__(self, path: Path) -> None:
        self._path = path

    def step(self, frame: Frame) -> list[Action]:
        return [Screenshot(self._path)]
