"""Signals that end a green which no connected vehicle needs, when one is waiting at the red."""

from collections.abc import Iterator

import matplotlib.pyplot as plt

import sumo_vanet
from sumo_vanet.simulation.actions import SetSignalPhase

METRES_AHEAD, SHORTEST_GREEN = 80, 8


class ResponsiveSignals:
    period = 2.0

    def start(self, context: sumo_vanet.RunContext) -> None:
        self.signals, self.network = context.sumo.trafficlight, context.network
        # Each of a signal's links starts on an edge, and has a letter in its state.
        self.edges = {
            signal: [lane.rpartition("_")[0] for lane in self.signals.getControlledLanes(signal)]
            for signal in self.signals.getIDList()
        }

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


shares = [0.1, 0.5, 1.0]
fixed, responsive = (
    travel_time(1.0, {}),
    [travel_time(each, {"signals": ResponsiveSignals()}) for each in shares],
)
print(f"{fixed:.0f} s a trip with the map's signals, {responsive[-1]:.0f} s with every vehicle connected")

plt.axhline(fixed, linestyle="--", color="grey", label="the map's own signals")
plt.plot(shares, responsive, "o-", label="responsive signals")
plt.gca().set(xlabel="share of vehicles connected", ylabel="mean travel time (s)")
plt.legend()
plt.savefig("responsive_signals.png")
