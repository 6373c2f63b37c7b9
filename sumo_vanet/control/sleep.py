"""Letting RSUs sleep while the traffic does not need them."""

from collections import deque

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.control.rsu_service import RsuService
from sumo_vanet.placement.service.sleep import fewest_awake
from sumo_vanet.scenario.placement import Sleep
from sumo_vanet.simulation.actions import Action, SetRsuAwake
from sumo_vanet.simulation.frame import Frame

_SNAPSHOTS = 24


class SleepController:
    """Keeps a rolling survey of where the radios were, and re-plans from it which RSUs stay awake."""

    def __init__(self, service: RsuService, application: str, settings: Sleep, begin: float) -> None:
        self.period = min(settings.window / _SNAPSHOTS, settings.period)
        self._service, self._application, self._settings = service, application, settings
        self._survey: deque[Floats] = deque(maxlen=round(settings.window / self.period))
        self._next_decision = begin + settings.period
        self._switches = 0

    def step(self, frame: Frame) -> list[Action]:
        self._survey.append(frame.xy[frame.equipped])
        if frame.time < self._next_decision:
            return []
        self._next_decision += self._settings.period
        service = self._service
        awake = fewest_awake(
            service.plan, self._application, list(self._survey), self._settings.max_loss, service.links
        )
        changed = np.flatnonzero(awake != service.awake)
        service.awake = awake
        self._switches += len(changed)
        return [SetRsuAwake(service.plan.rsus[index].id, bool(awake[index])) for index in changed]

    def summary(self) -> dict[str, float]:
        """Compare with what the same RSUs, all awake, would have served in the same frames."""
        service = self._service
        installed, possible = len(service.plan), service.mean("served_if_all_awake")
        asleep, lost = installed - service.mean("awake"), possible - service.mean("served")
        return {
            "rsu_hours": installed * service.seconds / 3600,
            "rsu_hours_saved": asleep * service.seconds / 3600,
            "saved_share": asleep / installed,
            "qos_lost": lost,
            "lost_share": lost / possible if possible else 0.0,
            "switches": self._switches,
        }
