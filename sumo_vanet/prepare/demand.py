"""Seeded random demand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sumo_vanet.arrays import Floats
from sumo_vanet.errors import InputError, list_some
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import document, element
from sumo_vanet.prepare.capacity import edge_capacities, suitable_rate
from sumo_vanet.prepare.routing import route_trips
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.progress import log
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.schema import DemandRecipe

_MOST_VEHICLES = 5_000_000


@dataclass(frozen=True)
class Demand:
    """What was generated. `overloaded_edges` get more traffic than they can carry."""

    vehicles: int
    per_hour: float
    suitable_per_hour: float
    by_type: dict[str, int]
    overloaded_edges: tuple[str, ...]


def generate_demand(
    network_path: Path,
    network: Network,
    recipe: DemandRecipe,
    target: Path,
    *,
    begin: float,
    duration: float,
    seed: int,
) -> Demand:
    """Write routed vehicles that leave at random between `begin` and `begin + duration` to `target`."""
    samplers = {
        name: TripSampler(network, kind.vehicle_class, recipe.fringe_share, recipe.min_distance)
        for name, kind in recipe.types.items()
        if kind.share > 0
    }
    if not samplers:
        raise InputError("Every vehicle type of the demand has a share of 0. Give one a share.")
    for name in list(samplers):
        if not len(samplers[name].draw(1, np.random.default_rng(0))):
            log.warning("No road on this network is open to '%s', so the other types take its share.", name)
            del samplers[name]
    if not samplers:
        raise InputError(
            f"{network_path}: no vehicle type can drive a trip here. Use a larger part of the map."
        )

    shares = np.array([recipe.types[name].share for name in samplers])
    suitable = suitable_rate(network, list(samplers.values())[shares.argmax()])
    per_hour = (recipe.per_hour or suitable) * recipe.scale
    count = max(1, round(per_hour * duration / 3600))
    if count > _MOST_VEHICLES:
        raise InputError(
            f"That is {count:,} vehicles; the limit is {_MOST_VEHICLES:,}. Lower the rate or duration."
        )

    random = np.random.default_rng(seed)
    departures = begin + np.floor(np.sort(random.uniform(0, duration, count)) * 100) / 100
    kinds = random.choice(list(samplers), count, p=shares / shares.sum())
    ends = np.empty((count, 2), dtype=np.int64)
    for name, sampler in samplers.items():
        ends[kinds == name] = sampler.draw(int((kinds == name).sum()), random)
    classes = {name: recipe.types[name].vehicle_class for name in samplers}
    routes = route_trips(network_path, network, ends, [classes[kind] for kind in kinds])
    write_text(target, _route_file(recipe, kinds.tolist(), departures, routes))
    overloaded = _overloaded_edges(network, routes, duration)
    if per_hour > suitable and overloaded:
        log.warning(
            "%s vehicles an hour will probably gridlock: %d edges get more than they can carry (%s). "
            "About %s an hour suits this network.",
            *(f"{per_hour:,.0f}", len(overloaded), list_some(overloaded, 3), f"{suitable:,.0f}"),
        )
    return Demand(count, per_hour, suitable, dict(Counter(kinds.tolist())), overloaded)


def _route_file(recipe: DemandRecipe, kinds: Sequence[str], departures: Floats, routes: Sequence[str]) -> str:
    types = [
        element("vType", {**kind.attributes, "id": name, "vClass": kind.vehicle_class})
        for name, kind in recipe.types.items()
    ]
    entering = {"departLane": "best", "departSpeed": "max"}
    vehicles = [
        element(
            "vehicle",
            {"id": number, "type": kind, "depart": f"{depart:.2f}", **entering},
            element("route", {"edges": route}).strip(),
        )
        for number, (kind, depart, route) in enumerate(zip(kinds, departures, routes, strict=True))
    ]
    return document("routes", "".join(types + vehicles))


def _overloaded_edges(network: Network, routes: Sequence[str], duration: float) -> tuple[str, ...]:
    passes = Counter(edge for route in routes for edge in route.split())
    load = np.array([passes[name] for name in network.edge_ids]) * 3600 / duration / edge_capacities(network)
    return tuple(network.edge_ids[edge] for edge in np.argsort(-load, kind="stable")[: (load > 1).sum()])
