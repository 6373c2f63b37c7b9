"""What the window shows of the data service."""

from sumo_vanet.control.data_service.controller import DataService
from sumo_vanet.control.overlay import LineSet
from sumo_vanet.placement.plan import Plan
from sumo_vanet.simulation.actions import Action, Color
from sumo_vanet.simulation.frame import Frame

COLORS: dict[str, Color] = {"upload": (240, 110, 0), "broadcast": (0, 170, 190)}


class OperationPainter:
    """Draws a line from the vehicle that just uploaded, and one to each that a broadcast just served."""

    def __init__(self, service: DataService, plan: Plan, line_width: float) -> None:
        self.period = service.period
        self._service, self._plan = service, plan
        self._lines = {kind: LineSet(color, line_width) for kind, color in COLORS.items()}

    def step(self, frame: Frame) -> list[Action]:
        stars: dict[str, dict[str, list[tuple[float, ...]]]] = {kind: {} for kind in COLORS}
        for operation in self._service.finished:
            rsu = self._plan.rsus[operation.rsu]
            for place in operation.reached if operation.kind == "upload" else operation.served:
                points = stars[operation.kind].setdefault(f"{rsu.id}.{operation.kind}", [])
                points += [(rsu.x, rsu.y), tuple(self._service.fleet.frame.xy[place].tolist())]
        return [action for kind, lines in self._lines.items() for action in lines.show(stars[kind])]
