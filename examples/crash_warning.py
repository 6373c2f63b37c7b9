"""A crashed vehicle floods a warning, and the drivers who receive it turn away."""

import matplotlib.pyplot as plt

import sumo_vanet
from sumo_vanet.simulation.actions import Reroute, SetVehicleSpeed

CRASH, CLEARED, SHARES = 60, 240, [0.1, 0.4, 1.0]
TOWN = {"network.grid": {"columns": 4, "rows": 4, "spacing": 200}, "demand.per_hour": 2500}


def travel_time(technology: str, share: float) -> float:
    radios = {"channel.technology": technology, "channel.beacons": "cam", "radio.equipped_share": share}
    radios |= {"placement.enabled": False, "demand.detours": False}
    with sumo_vanet.simulate("grid", duration=550, settings=TOWN | radios) as live:
        for frame in live.frames(period=5):
            if frame.time == CRASH:
                first = frame.keys.argmin()  # It has a radio at any share, so the crash is always the same.
                crashed, street = frame.ids[first], live.network.edge_ids[frame.edge[first]]
            if CRASH <= frame.time <= CLEARED:
                live.apply([SetVehicleSpeed(crashed, 0.0 if frame.time < CLEARED else None)])
                live.channel.flood(crashed, street, radius=600, hops=4)
            warned = {each.node: each.payload for each in live.channel.received()}
            live.apply([Reroute(name, avoid=[warned[name]]) for name in frame.ids if name in warned])
    return live.summary()["traffic"]["mean_travel_time"]


for technology, style in {"disc": "o-", "802.11p": "s--", "lte-v2x": "^:"}.items():
    times = [travel_time(technology, share) for share in SHARES]
    print(f"{technology}: " + ", ".join(f"{seconds:.1f} s" for seconds in times))
    plt.plot(SHARES, times, style, label=technology)
plt.gca().set(xlabel="share of vehicles equipped", ylabel="mean travel time (s)")
plt.legend()
plt.savefig("crash_warning.png")
