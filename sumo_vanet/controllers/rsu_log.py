"""What became of the RSUs, where a user's code could change them."""

import math
from typing import Any

from sumo_vanet.controllers.request import RunRequest
from sumo_vanet.engine.context import RunContext
from sumo_vanet.outputs.dictionary import TIME, XY, real, text
from sumo_vanet.outputs.headlines import Headline, Summary, figures
from sumo_vanet.outputs.tables import write_plan
from sumo_vanet.simulation.frame import Frame

_COLUMNS = {
    **TIME,
    "rsu": text("Its id"),
    "change": text("added, moved, removed, put to sleep or woken"),
    **XY,
    "range": real("m", "Its range"),
}


class RsuLog:
    """It is silent unless RSUs were put up, moved or taken down beyond the run's own plan."""

    period, reads_only = math.inf, True

    def __init__(self, request: RunRequest) -> None:
        self._changes = 0

    def start(self, context: RunContext) -> None:
        self._context = context
        context.at_end(self._finish)

    def step(self, frame: Frame) -> None:
        return

    def _finish(self) -> None:
        context, history = self._context, self._context.run.rsus.history
        placement = context.run.built_in.get("placement")
        planned = placement and placement.summary()
        built = sum(change in ("added", "moved", "removed") for *_, change in history)
        self._changes = built - (planned["chosen"]["count"] if planned else 0)
        if self._changes and context.folder:
            write_plan(context.folder / "deployed.csv", context.plan, context.network.projection)
            table = context.table("rsu_changes", _COLUMNS)
            for time, rsu, change in history:
                table.add({"time": time, "rsu": rsu.id, "change": change, **rsu.summary()})

    def summary(self) -> dict[str, Any] | None:
        plan = self._context.plan
        if not self._changes:
            return None
        return {"changes": self._changes, "count": len(plan), "cost": plan.cost, "rsus": plan.summary()}

    @staticmethod
    def headlines(summary: Summary) -> list[Headline]:
        return [
            figures("RSUs at the end", summary["deployed"], {"changes": ("Changes by your code", "{:,}")})
        ]
