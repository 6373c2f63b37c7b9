"""What the window shows of the data service."""

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.controllers.window import LineSet, pixel_size
from sumo_vanet.engine.context import RunContext
from sumo_vanet.simulation.actions import Action, Color
from sumo_vanet.simulation.frame import Frame

COLORS: dict[str, Color] = {"upload": (240, 110, 0), "broadcast": (0, 170, 190)}


class OperationPainter:
    """Draws a line from the vehicle that just uploaded, and one to each that a broadcast just served."""

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self.active_span = request.setup.timeline.survey_end, request.setup.timeline.end
        width = 2 * pixel_size(request.setup.segmentation.network)
        self._lines = {kind: LineSet(color, width) for kind, color in COLORS.items()}

    def start(self, context: RunContext) -> None:
        self._service = context.run.built_in["data_service"]
        self.period: float = self._service.period

    def step(self, frame: Frame) -> list[Action]:
        stars: dict[str, dict[str, list[tuple[float, ...]]]] = {kind: {} for kind in COLORS}
        for operation in self._service.finished:
            rsu = self._service.plan.rsus[operation.rsu]
            for place in operation.reached if operation.kind == "upload" else operation.served:
                points = stars[operation.kind].setdefault(f"{rsu.id}.{operation.kind}", [])
                points += [(rsu.x, rsu.y), tuple(self._service.fleet.frame.xy[place].tolist())]
        return [action for kind, lines in self._lines.items() for action in lines.show(stars[kind])]
