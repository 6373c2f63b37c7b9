"""The yardstick of the data service: drivers who know every road's state at once."""

from dataclasses import dataclass, replace
from typing import Any

from sumo_vanet.engine.controller import Slot
from sumo_vanet.prepare.setup import UNAWARE_OF_CLOSURES, Setup
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.frame import Frame

# SUMO's rerouting device. The scenario's own `device.rerouting.*` options go before these.
_DEVICE = {"device.rerouting.period": "30", "device.rerouting.adaptation-steps": "60"}


def all_knowing(setup: Setup) -> tuple[Setup, list[Slot]]:
    """Give the equipped share of the vehicles SUMO's rerouting device. Return what else they need, too."""
    share = {"device.rerouting.probability": str(setup.scenario.radio.equipped_share)}
    options, slots = {**share, **_DEVICE, **setup.config.options}, []
    if any(incident.speed is None for incident in setup.incidents):
        # One who knows of a closure may find no way round it.
        options["ignore-route-errors"] = "true"
        slots.append(Slot("closure_news", ClosureNews()))
    return replace(setup, config=replace(setup.config, options=options)), slots


@dataclass(frozen=True)
class _Inform:
    vehicle: str

    def apply(self, sumo: Any) -> None:
        if sumo.vehicle.getParameter(self.vehicle, "has.rerouting.device") == "true":
            mode = sumo.vehicle.getRoutingMode(self.vehicle)
            sumo.vehicle.setRoutingMode(self.vehicle, mode & ~UNAWARE_OF_CLOSURES)
            sumo.vehicle.rerouteTraveltime(self.vehicle)


class ClosureNews:
    """Lets each driver know of closures as soon as it has set out. Told before, SUMO would discard it."""

    period = 1.0

    def __init__(self) -> None:
        self._informed: set[str] = set()

    def step(self, frame: Frame) -> list[Action]:
        newcomers = [name for name in frame.ids if name not in self._informed]
        self._informed.update(newcomers)
        return [_Inform(name) for name in newcomers]
