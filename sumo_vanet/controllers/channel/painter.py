"""Colouring the window's roads by the channel's busy ratio."""

import numpy as np

from sumo_vanet.common.arrays import ratio
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.controllers.window import EdgeShades
from sumo_vanet.engine.context import RunContext
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.actions.drawing import BUSY_PARAMETER
from sumo_vanet.simulation.frame import Frame


class BusyPainter:
    """A road keeps its colour until vehicles on it measure again."""

    period, reads_only = 5.0, True

    def __init__(self, request: RunRequest) -> None:
        self.active_span = request.setup.timeline.survey_begin, request.setup.timeline.end
        self._shades = EdgeShades(request.setup.segmentation, BUSY_PARAMETER)
        self._before = np.zeros((2, len(request.setup.segmentation.segments)))

    def start(self, context: RunContext) -> None:
        self._channel = context.run.built_in["channel"]

    def step(self, frame: Frame) -> list[Action]:
        before, self._before = self._before, np.array([self._channel.busy_sums, self._channel.visits])
        return [self._shades.show(ratio(*(self._before - before)))]
