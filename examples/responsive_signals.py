"""Signals that end a green which no connected vehicle needs, when one is waiting at the red."""

from collections.abc import Iterator

import matplotlib.pyplot as plt

import sumo_vanet
from sumo_vanet.simulation.actions import SetSignalPhase

METRES_AHEAD, SHORTEST_GREEN, FIXED_TIME = 100, 6, 0


class ResponsiveSignals:
    period = 2.0

    def start(self, context: sumo_vanet.RunContext) -> None:
        self.signals, self.network = context.sumo.trafficlight, context.network
        # Each of a signal's links starts on an edge, and has a letter in its state.
        self.edges = {
            signal: [lane.rpartition("_")[0] for lane in self.signals.getControlledLanes(signal)]
            for signal in self.signals.getIDList()
        }
        # The map's signals have detectors in the road. Ours do without.
        for signal in self.edges:
            phases = self.signals.getAllProgramLogics(signal)[0].phases
            self.signals.setProgramLogic(signal, self.signals.Logic("timed", FIXED_TIME, 0, phases))

    def step(self, frame: sumo_vanet.Frame) -> Iterator[SetSignalPhase]:
        radios = frame.only(frame.equipped)
        metres_left = (1 - radios.edge_share) * self.network.edge_lengths[radios.edge]
        calling = {self.network.edge_ids[edge] for edge in radios.edge[metres_left < METRES_AHEAD]}
        for signal, edges in self.edges.items():
            if calling.isdisjoint(edges):
                continue
            state = self.signals.getRedYellowGreenState(signal)
            green = {edge for edge, letter in zip(edges, state, strict=True) if letter in "Gg"}
            is_ripe = "y" not in state and self.signals.getSpentDuration(signal) >= SHORTEST_GREEN
            if green and is_ripe and calling.isdisjoint(green):
                yield SetSignalPhase(signal, duration=0)


def travel_time(share: float, controllers: dict[str, sumo_vanet.Controller]) -> float:
    settings = {"radio.equipped_share": share, "placement.enabled": False}
    with sumo_vanet.simulate("grid", duration=900, settings=settings, controllers=controllers) as live:
        return live.finish().summary()["traffic"]["mean_travel_time"]


shares = [0.001, 0.2, 0.5, 1.0]
times = [travel_time(each, {"signals": ResponsiveSignals()}) for each in shares]
detectors = travel_time(1.0, {})
print(f"A trip takes {times[0]:.0f} s unconnected, {times[-1]:.0f} s connected, {detectors:.0f} s with loops")

plt.axhline(detectors, linestyle="--", color="grey", label="detector loops at every signal")
plt.plot(shares, times, "o-", label="timed signals that respond to connected vehicles")
plt.gca().set(xlabel="share of vehicles connected", ylabel="mean travel time (s)")
plt.legend()
plt.savefig("responsive_signals.png")
