"""Draw the pictures in docs/images. They need the Málaga files of docs/benchmarks.md, and a display."""

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.collections import LineCollection

import sumo_vanet
from sumo_vanet import gateways
from sumo_vanet.placement import delay, intersections, service

ROOT = Path(__file__).resolve().parents[1]
IMAGES, DATA = ROOT / "docs" / "images", ROOT.parent / "shared"
BLUE = "#1446c8"

sys.path.append(str(ROOT / "scripts" / "benchmarks"))
from placement import JUNCTIONS, SEGMENTS, roads_of_class  # noqa: E402


def draw_map(
    axes: plt.Axes,
    roads: sumo_vanet.Segments,
    values: np.ndarray,
    plan: sumo_vanet.Plan,
    title: str,
    **style: object,
) -> LineCollection:
    lines = LineCollection(
        [shapely.get_coordinates(line) for line in roads.lines], array=values, linewidths=0.8, **style
    )
    axes.add_collection(lines)
    for rsu in plan:
        axes.add_patch(plt.Circle((rsu.x, rsu.y), rsu.type.range, fill=False, color=BLUE, linewidth=0.5))
    axes.plot(*plan.xy.T, ".", color=BLUE, markersize=3)
    axes.set(aspect="equal", title=title)
    axes.set_axis_off()
    return lines


def draw_service(roads: sumo_vanet.Segments) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 5), width_ratios=(3, 2), layout="constrained")
    chosen = service.solve(service.ServiceProblem(roads), budget=10_000).chosen
    title = f"The core, voice: {len(chosen.plan)} RSUs serve {chosen.qos:,.0f} vehicles"
    lines = draw_map(left, roads, roads.density, chosen.plan, title, cmap="YlOrRd", clim=(-8, 30))
    figure.colorbar(
        lines, label="density (veh/km)", shrink=0.6, boundaries=np.arange(31), ticks=[0, 10, 20, 30]
    )
    for method, marker in (("best", "-"), ("nsga2", "o"), ("knapsack", "+"), ("pagerank", "s")):
        front = service.solve(
            service.ServiceProblem(roads_of_class(DATA, "primary")),
            method,
            options={"generations": 500} if method == "nsga2" else None,
        ).front
        right.plot(
            [each.cost for each in front], [each.qos for each in front], marker, markersize=3, label=method
        )
    right.set(
        title="The primary roads, voice; nsga2 at 500 generations",
        xlabel="cost ($)",
        ylabel="vehicles served",
        xlim=(1500, 8000),
        ylim=(450, 1060),
    )
    right.legend()


def draw_delay(roads: sumo_vanet.Segments) -> None:
    figure, axes = plt.subplots(figsize=(8, 6), layout="constrained")
    problem = delay.DelayProblem(roads, threshold=10)
    plan = delay.solve(problem).chosen.plan
    delays = problem.delays(plan.xy, plan.ranges)[problem.has_traffic]
    title = f"Roads with traffic, threshold 10 s: {len(plan)} RSUs"
    figure.colorbar(
        draw_map(axes, roads.only(problem.has_traffic), delays, plan, title, cmap="copper"),
        label="delay (s)",
        shrink=0.6,
    )


def draw_intersections(roads: sumo_vanet.Segments) -> None:
    figure, axes = plt.subplots(figsize=(8, 6), layout="constrained")
    problem = intersections.IntersectionProblem(sumo_vanet.read_junctions(DATA / JUNCTIONS), 450)
    plan = intersections.solve(problem).chosen.plan
    draw_map(
        axes, roads, np.ones(len(roads)), plan, f"Range 450 m: {len(plan)} RSUs", cmap="Greys", clim=(0, 4)
    )
    dots = axes.scatter(*problem.junctions.xy.T, c=problem.priorities, s=3, cmap="YlOrRd", zorder=2)
    figure.colorbar(dots, label="priority", shrink=0.6)


def draw_gateways(_: sumo_vanet.Segments) -> None:
    _, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
    problem = gateways.GatewayProblem(*gateways.random_network(50, 30))
    result = gateways.solve(problem)
    left.plot(
        *zip(*((each.connected, each.shared_traffic) for each in result.front), strict=True),
        ".-",
        label="best",
    )
    for method, marker in zip(("wsa1", "wsa2", "nash", "cop", "plet"), "s^oDv", strict=True):
        chosen = gateways.solve(problem, method).chosen
        left.plot(chosen.connected, chosen.shared_traffic, marker, label=method)
    left.set(xlabel="clients connected", ylabel="shared traffic")
    left.legend()
    places = {
        name: xy
        for group in (problem.clients, problem.gateways)
        for name, xy in zip(group.ids, group.xy, strict=True)
    }
    right.add_collection(
        LineCollection([(places[a], places[b]) for a, b in result.chosen.assignment.items()], colors="grey")
    )
    right.plot(*problem.clients.xy.T, "o", label="client")
    right.plot(*problem.gateways.xy.T, "s", label="gateway")
    right.set(aspect="equal", title="The Nash point", xlabel="x (m)", ylabel="y (m)")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_window() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sumo_vanet.run(
            launch=sumo_vanet.Launch(gui=True, delay=0),
            screenshot=IMAGES / "gui.png",
            out=scratch,
            overwrite=True,
        )


PLOTS = {
    "service": draw_service,
    "delay": draw_delay,
    "intersections": draw_intersections,
    "gateways": draw_gateways,
}

for name in sys.argv[1:] or ["gui", *PLOTS]:
    if name == "gui":
        draw_window()
    else:
        PLOTS[name](sumo_vanet.read_segments(DATA / SEGMENTS))
        plt.savefig(IMAGES / f"{name}.png", dpi=100)
