"""Your own loop: hold every vehicle at a crawl for a minute, and watch the speeds."""

import matplotlib.pyplot as plt

import sumo_vanet
from sumo_vanet.simulation.actions import SetVehicleSpeed

times, speeds = [], []
with sumo_vanet.simulate("grid", duration=300, seed=3, settings={"placement.enabled": False}) as live:
    for frame in live.frames(period=1):
        if 120 <= frame.time <= 180:
            speed = 2.0 if frame.time < 180 else None
            live.apply([SetVehicleSpeed(name, speed) for name in frame.ids])
        if len(frame):
            times.append(frame.time)
            speeds.append(frame.speed.mean())
print(f"{live.summary()['traffic']['arrived']} vehicles arrived")

plt.plot(times, speeds)
plt.axvspan(120, 180, alpha=0.15, label="held at 2 m/s")
plt.gca().set(xlabel="time (s)", ylabel="mean speed (m/s)", ylim=0)
plt.legend()
plt.savefig("own_loop.png")
