"""Stepping SUMO, reading its vehicles and applying actions."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain
from time import perf_counter
from typing import Any

from sumo_vanet.simulation.messages import EMPTY, STUCK, Journey, Step, Vehicles
from sumo_vanet.simulation.worker.backend import Backend
from sumo_vanet.simulation.worker.totals import Totals

# SUMO counts time in milliseconds.
_HALF_TICK = 0.0005
# Simulated seconds between the checks that list every vehicle, and those after which a jam is taken to stay.
_BETWEEN_CHECKS, _LASTING_JAM = 60.0, 1800.0


class Stepper:
    def __init__(self, backend: Backend, *, meso: bool, types_scale_down: bool) -> None:
        self._backend, self._api, self._meso = backend, backend.api, meso
        self._totals = Totals(self._api, types_scale_down=types_scale_down)
        self.time: float = self._api.simulation.getTime()
        self.seconds_stepping, self._checked = 0.0, self.time
        self._seen: set[str] = set()
        self._route_ids: dict[str, str] = {}
        self._journeys: dict[str, Journey | None] = {}
        self._ended = ""

    def advance(self, until: float, frame: bool, routes: bool, is_last: bool, while_expected: bool) -> Step:
        """Step up to `until` or, `while_expected`, only for as long as plain SUMO would go on."""
        if not while_expected:
            self._step(until)
        while while_expected and not self._ended and self.time < until - _HALF_TICK:
            if self._api.simulation.getMinExpectedNumber():
                self._step(self.time + 2 * _HALF_TICK)
            else:
                self._ended = EMPTY
        if is_due := self.time >= self._checked + _BETWEEN_CHECKS:
            self._checked = self.time
            if while_expected and self._is_stuck():
                self._ended = STUCK
        totals = self._totals.read(recount=is_due or is_last or bool(self._ended))
        vehicles = self._read(routes) if frame else None
        journeys, self._journeys = self._journeys, {}
        return Step(self.time, totals | {"seconds": self.seconds_stepping}, vehicles, journeys, self._ended)

    def _step(self, until: float) -> None:
        if until < self.time + _HALF_TICK:
            return
        started = perf_counter()
        self._api.simulationStep(float(until))
        self.seconds_stepping += perf_counter() - started
        self.time = self._api.simulation.getTime()
        self._totals.follow()
        for name in self._api.simulation.getArrivedIDList() if self._route_ids else ():
            if self._route_ids.pop(name, None) is not None:
                self._journeys[name] = None

    def _is_stuck(self) -> bool:
        """Without teleports, plain SUMO would wait for ever on a gridlock."""
        vehicle = self._api.vehicle
        ids = vehicle.getIDList()
        return bool(ids) and all(vehicle.getWaitingTime(name) >= _LASTING_JAM for name in ids)

    def _read(self, routes: bool) -> Vehicles:
        values, vehicle = (
            self._backend.read_vehicles(by_edge=self._meso, with_routes=routes),
            self._api.vehicle,
        )
        before, self._seen = self._seen, set(values.ids)
        newcomers = {
            name: (vehicle.getTypeID(name), vehicle.getVehicleClass(name)) for name in self._seen - before
        }
        if routes:
            self._follow_routes(values.ids, values.routes)
        xy = array("d", list(chain.from_iterable(values.xy)))
        return Vehicles(values.ids, values.lanes, xy, array("d", values.numbers), newcomers)

    def _follow_routes(self, ids: Sequence[str], routes: Sequence[str]) -> None:
        vehicle, known = self._api.vehicle, self._route_ids
        changed = {name: route for name, route in zip(ids, routes, strict=True) if known.get(name) != route}
        known.update(changed)
        for name in changed:
            self._journeys[name] = Journey(
                vehicle.getRoute(name)[vehicle.getRouteIndex(name) :],
                vehicle.getVehicleClass(name),
                bool(vehicle.getLine(name) or vehicle.getVia(name) or vehicle.getStops(name)),
            )

    def act(self, actions: Iterable[Any], are_late: bool) -> None:
        """A vehicle may have left since a late action was meant for it."""
        vehicle = self._api.vehicle
        present = {*vehicle.getIDList(), *vehicle.getTeleportingIDList()} if are_late else None
        for action in actions:
            if present is None or not getattr(action, "needs_vehicle", False) or action.vehicle in present:
                action.apply(self._api)
