"""What a plan will serve in the traffic to come, which has platoons and gaps where the model has means."""

from dataclasses import replace
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.batch_means import share_interval
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.radio.links import pairs_in_range, points_in_range
from sumo_vanet.radio.serving import assign_vehicles, hops_to_rsu
from sumo_vanet.roads.sightings import Sightings

_SIGHTINGS, _FEWEST_FRAMES = 60_000, 20
_SHARES = ("served", "in_range", "within_hops")


def count_in_frames(problem: ServiceProblem, plan: Plan, seen: Sightings, hops: int = 1) -> Floats:
    """Return, in a column for each frame: the vehicles, and those served, in range and within the `hops`."""
    counts, limits = [], plan.user_limits(problem.application)
    for own in seen.each_frame():
        xy = seen.xy[own]
        rsu, vehicle = points_in_range(plan.xy, plan.ranges, xy, problem.links)
        served = assign_vehicles(rsu, vehicle, limits, np.full(len(xy), -1)) >= 0
        links = pairs_in_range(xy if hops > 1 else xy[:0], problem.relay_range, problem.links)
        away = hops_to_rsu(len(xy), links, vehicle)
        counts.append((len(xy), served.sum(), (away == 1).sum(), (away <= hops).sum()))
    return np.array(counts, dtype=float).reshape(-1, 4).T


def predict(
    problem: ServiceProblem, plan: Plan, seen: Sightings | None, hops: int = 1, missed: float = 0.0
) -> dict[str, Any]:
    """Take the shares in the sampled frames, and move them by what the problem's densities change.

    Without frames, they are the shares of the mean densities, which are too high where RSUs are nearly full.
    `missed` is a share that the link model is known to leave out.
    """
    problem = problem if problem.hops == 1 else replace(problem, hops=1)
    served, in_range = _by_the_means(problem, plan)
    shares: dict[str, Any] = {"served_share": served, "in_range_share": in_range}
    if seen is not None and len(seen) and problem.vehicles:
        seen = seen.thinned(_SIGHTINGS, _FEWEST_FRAMES)
        vehicles, *counts = count_in_frames(problem, plan, seen, hops)
        as_sampled = replace(problem, segments=seen.densities(problem.segments), other_surveys=())
        shifts = np.subtract((served, in_range), _by_the_means(as_sampled, plan))[[0, 1, 1]] + missed
        for name, count, shift in zip(_SHARES, counts, shifts, strict=True):
            share = shares[f"{name}_share"] = float(np.clip(count.sum() / vehicles.sum() + shift, 0, 1))
            shares[f"{name}_interval"] = share_interval(count, vehicles, centre=share)
    qos = shares["served_share"] * problem.vehicles if problem.vehicles else 0.0
    return {"qos": qos, "vehicles": problem.vehicles, **shares}


def _by_the_means(problem: ServiceProblem, plan: Plan) -> tuple[float, float]:
    vehicles = problem.vehicles or float("nan")
    return problem.qos(plan) / vehicles, problem.vehicles_in_range(plan) / vehicles
