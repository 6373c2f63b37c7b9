"""Plan roadside units for a town, given only its name, and draw them on its traffic."""

import sys

import matplotlib.pyplot as plt
import shapely
from matplotlib.collections import LineCollection

import sumo_vanet

place = sys.argv[1] if len(sys.argv) > 1 else "Ronda, Spain"
outcome = sumo_vanet.run(place=place, duration=900, settings={"placement.budget": 1500})
roads, plan = sumo_vanet.read_segments(outcome.path), sumo_vanet.read_plan(outcome.path)
served = outcome.summary()["placement"]["measured"]["served_share"]
print(f"{len(plan)} RSUs for ${plan.cost:,.0f} served {served:.0%} of the vehicles")

figure, axes = plt.subplots(layout="constrained")
lines = [shapely.get_coordinates(line) for line in roads.lines]
drawn = axes.add_collection(LineCollection(lines, array=roads.density, cmap="YlOrRd", clim=(-4, 15)))
for rsu in plan:
    axes.add_patch(plt.Circle((rsu.x, rsu.y), rsu.type.range, fill=False, color="royalblue"))
axes.plot(*plan.xy.T, "o", color="royalblue")
axes.set(aspect="equal", title=f"{place}: {len(plan)} RSUs serve {served:.0%}", xlabel="m", ylabel="m")
figure.colorbar(drawn, label="density (veh/km)", boundaries=range(16))
figure.savefig("city_from_its_name.png")
