"""Letting RSUs sleep while the traffic does not need them."""

from collections import deque

from sumo_vanet.common.arrays import Floats
from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.placement.service.sleep import fewest_awake
from sumo_vanet.simulation.actions import Action, SwitchRsu
from sumo_vanet.simulation.frame import Frame

_SNAPSHOTS = 24


class Sleep:
    """Keeps a rolling survey of where the radios were, and re-plans from it which RSUs stay awake.

    It runs before the RSU service, so that no vehicle is left with an RSU that has just been switched off.
    """

    reads_only = True

    def __init__(self, request: RunRequest) -> None:
        self._settings = settings = request.scenario.sleep
        self.period = min(settings.window / _SNAPSHOTS, settings.period)
        self.active_span = request.setup.timeline.survey_end, request.setup.timeline.end
        self._survey: deque[Floats] = deque(maxlen=round(settings.window / self.period))
        self._next_decision = self.active_span[0] + settings.period
        self._switches = 0

    def start(self, context: RunContext) -> None:
        self._context = context

    def step(self, frame: Frame) -> list[Action]:
        context, plan = self._context, self._context.plan
        self._survey.append(frame.xy[frame.equipped])
        if frame.time < self._next_decision or not plan:
            return []
        self._next_decision = max(self._next_decision + self._settings.period, frame.time)
        application = context.scenario.placement.application
        awake = fewest_awake(plan, application, list(self._survey), self._settings.max_loss, context.links)
        switches: list[Action] = [
            SwitchRsu(name, wanted)
            for (name, state), wanted in zip(context.awake.items(), awake.tolist(), strict=True)
            if wanted != state
        ]
        self._switches += len(switches)
        return switches

    def summary(self) -> dict[str, float] | None:
        """Compare with what the same RSUs, all awake, would have served in the same frames."""
        service = self._context.run.built_in["rsu_service"]
        if not service.seconds:
            return None
        installed, possible = service.mean("installed"), service.mean("served_if_all_awake")
        asleep, lost = installed - service.mean("awake"), possible - service.mean("served")
        return {
            "rsu_hours": installed * service.seconds / 3600,
            "rsu_hours_saved": asleep * service.seconds / 3600,
            "saved_share": asleep / installed if installed else 0.0,
            "qos_lost": lost,
            "lost_share": lost / possible if possible else 0.0,
            "switches": self._switches,
        }

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [figures("Sleeping RSUs", summary["placement"]["sleep"])]
