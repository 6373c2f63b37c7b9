"""The controllers that a run adds for `sumo-gui`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sumo_vanet.control.controller import Driver, Shift
from sumo_vanet.control.overlay import Camera, RoadPainter
from sumo_vanet.control.traffic_survey import TrafficSurvey
from sumo_vanet.prepare.setup import Setup
from sumo_vanet.simulation.actions import ShowArea
from sumo_vanet.simulation.session import Simulation
from sumo_vanet.simulation.view import area_in_view

if TYPE_CHECKING:
    from sumo_vanet.control.data_service.controller import DataService
    from sumo_vanet.control.gateway_selection import GatewayController
    from sumo_vanet.control.rsu_service import RsuService


class Window:
    def __init__(self, setup: Setup, simulation: Simulation, driver: Driver, survey: TrafficSurvey) -> None:
        self._driver, self._timeline = driver, setup.timeline
        area, roads = area_in_view(setup.segmentation.network), RoadPainter(setup.segmentation, survey)
        self._pixel = (area[2] - area[0]) / 1200
        simulation.apply([ShowArea(area)])
        begin, end = setup.timeline.survey_begin, setup.timeline.survey_end
        driver.shifts += [Shift.during(roads, begin, end), Shift(roads, end, end)]

    def show_vehicles(self, gateways: "GatewayController | None") -> None:
        from sumo_vanet.control.vehicle_painter import VehiclePainter

        self._vehicles = VehiclePainter(gateways, self._pixel)
        self._driver.last_shifts.append(
            Shift.during(self._vehicles, self._timeline.survey_begin, self._timeline.end)
        )

    def show_rsus(self, service: "RsuService", data: "DataService | None") -> None:
        self._vehicles.service = service
        if data:
            from sumo_vanet.control.data_service.painter import OperationPainter

            painter = OperationPainter(data, service.plan, 2 * self._pixel)
            self._driver.last_shifts.append(
                Shift.during(painter, self._timeline.survey_end, self._timeline.end)
            )

    def photograph(self, path: Path) -> None:
        moment = self._timeline.end - 2 * Camera.period
        self._driver.last_shifts.append(Shift(Camera(path), moment, moment))
