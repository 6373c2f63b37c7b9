"""Seeded demand: random, from an origin-destination table, or fitted to counts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.errors import list_some
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.common.progress import SILENT, Progress, log
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.capacity import edge_capacities, suitable_rate
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.prepare.route_file import Vehicles, write_routes
from sumo_vanet.prepare.routing import route_trips
from sumo_vanet.prepare.trips import Trips, od_trips, random_trips, require_few_enough
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe

DEFAULT_DURATION = 3600.0

_TRIPS_AT_ONCE, _OD_TRIPS_AS_PRIOR = 15_000, 6000


@dataclass(frozen=True)
class Demand:
    """What was generated. `overloaded_edges` get more traffic than they can carry."""

    vehicles: int
    begin: float
    duration: float
    per_hour: float
    suitable_per_hour: float
    by_type: dict[str, int]
    overloaded_edges: tuple[str, ...]
    calibration: Mapping[str, Any] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "calibration"} | {
            **self.calibration
        }


class DemandMaker:
    """`config` names the network. A fit to counts is simulated with its options and additional files too."""

    def __init__(self, config: SumoConfig, network: Network, recipe: DemandRecipe, seed: int) -> None:
        self._config, self._network, self._recipe, self._seed = config, network, recipe, seed
        self._path = config.inputs["net-file"][0]
        self._mix = FleetMix(network, recipe, self._path)
        self._suitable = suitable_rate(network, self._mix.main_sampler)

    def write(
        self,
        target: Path,
        begin: float,
        duration: float | None,
        *,
        holdout: float = 0.0,
        progress: Progress = SILENT,
    ) -> Demand:
        """Write vehicles that leave from `begin` on.

        Without a `duration`, for the counts' hours or for one.
        """
        recipe, random = self._recipe, np.random.default_rng(self._seed)
        if recipe.counts:
            return self._fitted(target, begin, duration, holdout, progress)
        progress.stage("Making demand")
        duration = duration or DEFAULT_DURATION
        if recipe.od:
            trips = od_trips(self._mix, recipe, self._network, begin, duration, random)
            per_hour = len(trips.kinds) * 3600 / duration
        else:
            per_hour = (recipe.per_hour or self._suitable) * recipe.scale
            trips = random_trips(self._mix, recipe, per_hour, begin, duration, random)
        demand = replace(self._written(target, self._routed(trips), begin, duration), per_hour=per_hour)
        if (recipe.od or per_hour > self._suitable) and (overloaded := demand.overloaded_edges):
            log.warning(
                "%s vehicles an hour will probably gridlock: %d edges get more than they can carry (%s). "
                "About %s an hour suits this network.",
                *(f"{per_hour:,.0f}", len(overloaded), list_some(overloaded, 3), f"{self._suitable:,.0f}"),
            )
        return demand

    def _routed(self, trips: Trips) -> Iterator[Vehicles]:
        for first in range(0, len(trips.kinds), _TRIPS_AT_ONCE):
            batch = slice(first, first + _TRIPS_AT_ONCE)
            classes = [self._recipe.types[kind].vehicle_class for kind in trips.kinds[batch]]
            routes = route_trips(self._path, self._network, trips.ends[batch], classes)
            yield Vehicles(trips.departures[batch], trips.kinds[batch], routes)

    def _written(self, target: Path, batches: Iterable[Vehicles], begin: float, duration: float) -> Demand:
        kinds: Counter[str] = Counter()
        passes: Counter[str] = Counter()

        def tallied(batch: Vehicles) -> Vehicles:
            kinds.update(batch.kinds)
            passes.update(edge for route in batch.routes for edge in route.split())
            return batch

        write_routes(target, self._recipe.types, map(tallied, batches))
        ids = self._network.edge_ids
        load = np.array([passes[name] for name in ids]) * 3600 / duration / edge_capacities(self._network)
        overloaded = tuple(ids[edge] for edge in np.argsort(-load, kind="stable")[: (load > 1).sum()])
        return Demand(
            kinds.total(),
            begin,
            duration,
            kinds.total() * 3600 / duration,
            self._suitable,
            dict(kinds),
            overloaded,
        )

    def _fitted(
        self, target: Path, begin: float, duration: float | None, holdout: float, progress: Progress
    ) -> Demand:
        """The demand written is fitted to every counter.

        A second fit beside it leaves some out, to be judged on them.
        """
        from sumo_vanet.prepare.calibration.calibrate import Calibration
        from sumo_vanet.prepare.calibration.report import calibration_summary
        from sumo_vanet.prepare.calibration.targets import read_targets

        recipe, network, random = self._recipe, self._network, np.random.default_rng(self._seed)
        progress.stage("Matching the counters")
        targets = read_targets(recipe, network, begin, duration)
        duration, count = float(targets.bounds[-1] - begin), len(targets.edges)
        require_few_enough(np.nanmax(targets.rates) * duration / 3600)
        ends = None
        if recipe.od:
            ends = od_trips(self._mix, recipe, network, 3600.0 * targets.hours[0], duration, random).ends
            ends = ends[random.permutation(len(ends))[:_OD_TRIPS_AS_PRIOR]]
        calibration = Calibration(network, self._mix, targets, self._config, self._seed, recipe.rounds, ends)
        held_out = random.permutation(count) < min(round(holdout * count), count - 1)
        with Threads(1) as thread:
            checking = thread.submit(calibration.run, ~held_out) if held_out.any() else None
            final = calibration.run(np.ones(count, dtype=bool), progress)
            summary = calibration_summary(targets, final, held_out, checking.result() if checking else None)
        return replace(self._written(target, [final.vehicles], begin, duration), calibration=summary)
