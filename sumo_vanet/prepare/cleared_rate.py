"""The rate of random trips that a small network is seen to clear.

One junction that locks up, as joined signals can, decides the traffic of a small map, and no formula
foresees it. In a large one it hardly shows, and a trial would be slow.
"""

from pathlib import Path

import numpy as np

from sumo_vanet.common.progress import Progress
from sumo_vanet.files.cache import remembered
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.prepare.route_file import Vehicles
from sumo_vanet.prepare.routing import route_trips
from sumo_vanet.prepare.trial_drive import drive
from sumo_vanet.prepare.trips import random_trips
from sumo_vanet.prepare.under_way import driving_times, trip_times
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe
from sumo_vanet.toolchain.programs import sumo_identity

#: Random trips know nothing of one another, so drivers must be able to push into and around a queue.
FOR_GENERATED_DEMAND = {"ignore-junction-blocker": "15", "time-to-impatience": "30"}

_MOST_VEHICLES, _MOST_TRIALS, _STEP_DOWN = 300, 5, 0.75
# A trial is this much heavier than the rate that it tests, so that a lucky seed does not pass it.
_MARGIN, _SECONDS = 1.35, 1500.0
# It fails if over this share of the vehicles, and more than a few, have stood for a long time at its end.
_STUCK, _A_FEW, _LONG = 0.08, 4, 120.0


def cleared_rate(
    path: Path, network: Network, mix: FleetMix, recipe: DemandRecipe, rate: float, progress: Progress
) -> float:
    """Return `rate`, or less if SUMO jams under it."""
    steady = recipe.model_copy(update={"profile": None})

    def search() -> float:
        if rate * trip_times(network, mix.main_sampler).mean() / 3600 > _MOST_VEHICLES:
            return rate
        progress.stage("Finding a rate that flows")
        lowered = rate
        for _ in range(_MOST_TRIALS):
            if not _jams(path, network, mix, steady, _MARGIN * lowered):
                return float(f"{lowered:.2g}")
            lowered *= _STEP_DOWN
        # A queue that so little traffic does not cure is not of the traffic's making.
        return rate

    shaping = recipe.model_dump_json(include={"types", "fringe_share", "min_distance"})
    return remembered("rates", (path, shaping, rate, sumo_identity()), search)


def _jams(path: Path, network: Network, mix: FleetMix, recipe: DemandRecipe, rate: float) -> bool:
    trips = random_trips(mix, recipe, rate, 0.0, _SECONDS, np.random.default_rng(0))
    routes = route_trips(path, network, trips.ends, [mix.types[kind].vehicle_class for kind in trips.kinds])
    config = SumoConfig({**FOR_GENERATED_DEMAND, "seed": "0"}, {"net-file": (path,)})
    vehicles = Vehicles(trips.departures, trips.kinds, routes)
    driven = drive(config, mix.types, vehicles, network, np.array([0, _SECONDS]))
    times = driving_times(network)
    usual = np.array([times[route].sum() for route in routes])
    is_out = ~(driven.arrivals <= _SECONDS)
    late = is_out & (_SECONDS - trips.departures > 1.25 * usual + _LONG)
    return bool(late.sum() > max(_STUCK * is_out.sum(), _A_FEW))
