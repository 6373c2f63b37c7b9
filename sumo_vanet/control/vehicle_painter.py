"""What the window shows of vehicles. One controller colours them all, so that two never fight over one."""

import numpy as np

from sumo_vanet.control.gateway_selection import GatewayController
from sumo_vanet.control.overlay import LineSet
from sumo_vanet.control.rsu_service import RsuService
from sumo_vanet.simulation.actions import Action, Color, ColorVehicle
from sumo_vanet.simulation.frame import Frame

UNSERVED_COLOR: Color = (40, 40, 40)
SERVED_COLOR: Color = (0, 140, 50)
CLIENT_COLOR: Color = (150, 90, 230)
GATEWAY_COLOR: Color = (225, 0, 160)


class VehiclePainter:
    """Draws links. A gateway's colour goes before being served by an RSU, and that before being a client."""

    period = 1.0

    def __init__(self, gateways: GatewayController | None, line_width: float) -> None:
        self.service: RsuService | None = None
        self._gateways, self._lines = gateways, LineSet(GATEWAY_COLOR, line_width)
        self._colors: dict[str, Color] = {}

    def step(self, frame: Frame) -> list[Action]:
        colors = dict.fromkeys(frame.ids, UNSERVED_COLOR)
        assignment = self._gateways.assignment if self._gateways else {}
        links = {
            client: gateway
            for client, gateway in assignment.items()
            if client in colors and gateway in colors
        }
        colors |= dict.fromkeys(links, CLIENT_COLOR)
        if self.service:
            colors |= dict.fromkeys(
                frame.ids[np.isin(frame.keys, list(self.service.assignment))], SERVED_COLOR
            )
        if self._gateways:
            colors |= dict.fromkeys(frame.ids[self._gateways.is_gateway(frame)], GATEWAY_COLOR)
        actions: list[Action] = [
            ColorVehicle(name, color) for name, color in colors.items() if self._colors.get(name) != color
        ]
        self._colors = colors
        return actions + self._draw(frame, links)

    def _draw(self, frame: Frame, links: dict[str, str]) -> list[Action]:
        position = dict(zip(frame.ids, map(tuple, frame.xy.tolist()), strict=True))
        stars: dict[str, list[tuple[float, ...]]] = {}
        for client, gateway in links.items():
            stars.setdefault(f"{gateway}.links", []).extend([position[gateway], position[client]])
        return self._lines.show(stars)
