"""Re-plan the RSUs from the live survey, so that they follow the jam behind a crash."""

import matplotlib.pyplot as plt
import pandas as pd

import sumo_vanet
from sumo_vanet.placement import service
from sumo_vanet.simulation.actions import DeployPlan

BUDGET = 500


class Replanner:
    period, reads_only = 100.0, True

    def start(self, context: sumo_vanet.RunContext) -> None:
        self.context = context
        self.active_span = context.timeline.survey_end, context.timeline.end

    def step(self, frame: sumo_vanet.Frame) -> list[DeployPlan]:
        problem = service.ServiceProblem(self.context.survey.segments(), links=self.context.links)
        return [DeployPlan(service.solve(problem, "greedy", budget=BUDGET).chosen.plan)]


settings = {"placement.budget": BUDGET, "placement.method": "greedy", "scheduling.enabled": False}
for label, controllers in {"fixed": {}, "re-planned": {"replanner": Replanner()}}.items():
    outcome = sumo_vanet.run("incident", settings=settings | {"survey.window": 100}, controllers=controllers)
    print(f"{label}: {outcome.summary()['placement']['measured']['qos']:.1f} vehicles served")
    served = pd.read_parquet(outcome.path / "service.parquet").set_index("time").served
    served.rolling(30).mean().plot(label=label, xlabel="time (s)", ylabel="vehicles served")

plt.axvspan(600, 1300, alpha=0.1, color="grey", label="crash")
plt.legend()
plt.savefig("moving_rsus.png")
