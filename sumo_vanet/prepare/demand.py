"""Seeded demand: random, from an origin-destination table, or fitted to counts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import list_some
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.common.progress import SILENT, Progress, log
from sumo_vanet.inputs.right_of_way import RightOfWay
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.capacity import edge_capacities, suitable_rate
from sumo_vanet.prepare.cleared_rate import cleared_rate
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.prepare.route_file import Vehicles, evenly_mixed, write_routes
from sumo_vanet.prepare.routing import route_trips
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.prepare.trips import NoTripsError, Trips, od_trips, random_trips, require_few_enough
from sumo_vanet.prepare.under_way import driving_times, trip_times
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.turns import Turns
from sumo_vanet.scenario.demand import DemandRecipe

DEFAULT_DURATION = 3600.0

_TRIPS_AT_ONCE, _OD_TRIPS_AS_PRIOR = 15_000, 6000
# Trips that set out within less time are too few to tell a flow by.
_LEAST_SPAN = 600.0
# A long run's flows rest on this many trips, or draws from a table.
_LONG_RUN_TRIPS, _MOST_DRAWS = 8000, 40
# A trip under way is left out if it should be over by this share of the warm-up. The rest is its margin.
_OF_THE_WARMUP = 0.6
# SUMO's default drivers are too timid for the flows that cities count: these queue closer, dawdle less,
# and take smaller gaps to turn and to change lanes.
_AT_THE_PEAK = {"minGap": 1.5, "sigma": 0.3, "impatience": 0.5, "lcAssertive": 2.0}


@dataclass(frozen=True)
class Demand:
    """What was generated. `overloaded_edges` get more traffic than they can carry.

    Of the `vehicles`, those `under_way` start at once, in the middle of their trips.
    """

    vehicles: int
    begin: float
    duration: float
    per_hour: float
    suitable_per_hour: float
    by_type: dict[str, int]
    overloaded_edges: tuple[str, ...]
    under_way: int = 0
    calibration: Mapping[str, Any] = field(default_factory=dict)
    #: Of a fit, each edge's simulated veh/h, and an additional file with the signals that it retimed.
    flows: Floats | None = None
    signals: str = ""

    def summary(self) -> dict[str, Any]:
        plain = {
            key: value for key, value in vars(self).items() if key not in ("calibration", "flows", "signals")
        }
        return plain | {**self.calibration}


class DemandMaker:
    """`config` names the network. A fit to counts is simulated with its options and additional files too."""

    def __init__(
        self, config: SumoConfig, network: Network, recipe: DemandRecipe, seed: int, *, warns: bool = True
    ) -> None:
        if recipe.counts:
            recipe = recipe.with_drivers(_AT_THE_PEAK)
        self._config, self._network, self._recipe, self._seed = config, network, recipe, seed
        self._path = config.inputs["net-file"][0]
        self._mix = FleetMix(network, recipe, self._path, warns=warns)
        self._suitable = suitable_rate(network, self._mix.main_sampler)

    def write(
        self,
        target: Path,
        begin: float,
        duration: float | None,
        *,
        warmup: float | None = None,
        holdout: float = 0.0,
        folds: int = 0,
        progress: Progress = SILENT,
    ) -> Demand:
        """Write vehicles that leave from `begin` on.

        Without a `duration`, for the counts' hours or for one. With a `warmup`, the roads start with the
        earlier trips that would otherwise be missed after it.
        """
        recipe, random = self._recipe, np.random.default_rng(self._seed)
        if recipe.counts:
            return self._fitted(target, begin, duration, holdout, folds, progress)
        progress.stage("Making demand")
        duration = duration or DEFAULT_DURATION
        if recipe.od:
            trips = od_trips(self._mix, recipe, self._network, begin, duration, random)
            per_hour = len(trips.kinds) * 3600 / duration
        else:
            per_hour = self._rate(progress)
            trips = random_trips(self._mix, recipe, per_hour, begin, duration, random)
        if warmup is not None and recipe.filled:
            with suppress(NoTripsError):
                trips = self._earlier(per_hour, begin, random).then(trips)
        times, outlasts = driving_times(self._network), _OF_THE_WARMUP * (warmup or 0)
        batches = (batch.seen_from(begin, times, outlasts) for batch in self._routed(trips, per_hour, random))
        demand = replace(self._written(target, batches, begin, duration), per_hour=per_hour)
        if (recipe.od or per_hour > self._suitable) and (overloaded := demand.overloaded_edges):
            log.warning(
                "%s vehicles an hour will probably gridlock: %d edges get more than they can carry (%s). "
                "About %s an hour suits this network.",
                *(f"{per_hour:,.0f}", len(overloaded), list_some(overloaded, 3), f"{self._suitable:,.0f}"),
            )
        return demand

    def _rate(self, progress: Progress = SILENT) -> float:
        recipe = self._recipe
        if not recipe.per_hour:
            self._suitable = cleared_rate(
                self._path, self._network, self._mix, recipe, self._suitable, progress
            )
        return (recipe.per_hour or self._suitable) * recipe.scale

    def mean_flows(self, begin: float, duration: float) -> Floats:
        """Return each edge's veh/h, over many trips. Only a table's depend on the time."""
        recipe, random, size = self._recipe, np.random.default_rng(self._seed), len(self._network.edge_ids)
        if recipe.od:
            draws: list[Trips] = []
            with suppress(NoTripsError):
                while sum(len(each.kinds) for each in draws) < _LONG_RUN_TRIPS and len(draws) < _MOST_DRAWS:
                    drawn = od_trips(self._mix, recipe, self._network, begin, duration, random, warns=False)
                    draws.append(drawn._replace(departures=drawn.departures + len(draws) * duration))
            if not draws:
                return np.zeros(size)
            trips, per_hour = reduce(Trips.then, draws), len(draws[0].kinds) * 3600 / duration
        else:
            per_hour, steady = self._rate(), recipe.model_copy(update={"profile": None})
            trips = random_trips(self._mix, steady, per_hour, 0, _LONG_RUN_TRIPS * 3600 / per_hour, random)
        routes = (route for batch in self._routed(trips, per_hour, random) for route in batch.routes)
        passes = np.bincount(np.fromiter(chain.from_iterable(routes), np.int64), minlength=size)
        return passes * per_hour / len(trips.kinds)

    def _earlier(self, per_hour: float, begin: float, random: np.random.Generator) -> Trips:
        span = np.ceil(1.2 * np.percentile(trip_times(self._network, self._mix.main_sampler), 99))
        if self._recipe.od:
            return od_trips(self._mix, self._recipe, self._network, begin - span, span, random, warns=False)
        return random_trips(self._mix, self._recipe, per_hour, begin - span, span, random)

    def _right_of_way(self) -> RightOfWay:
        return RightOfWay(self._network, [self._path, *self._config.inputs.get("additional-files", ())])

    @cached_property
    def _turns(self) -> Turns:
        return self._right_of_way().turns()

    def _routed(self, trips: Trips, per_hour: float, random: np.random.Generator) -> Iterator[Vehicles]:
        """The suitable rate flows on the fastest routes. More than that must avoid the worst queues."""
        parts = -(-len(trips.kinds) // _TRIPS_AT_ONCE)
        for batch in np.array_split(np.arange(len(trips.kinds)), parts):
            departures, kinds = trips.departures[batch], [trips.kinds[trip] for trip in batch]
            classes = [self._recipe.types[kind].vehicle_class for kind in kinds]
            routes = route_trips(self._path, self._network, trips.ends[batch], classes)
            if self._recipe.detours and per_hour > self._suitable:
                from sumo_vanet.prepare.detours import avoid_queues

                span = max(np.ptp(departures), _LEAST_SPAN)
                routes = avoid_queues(self._network, self._turns, routes, classes, span, random)
            vehicles = Vehicles(departures, kinds, routes)
            yield (
                vehicles if self._recipe.od else evenly_mixed(vehicles, driving_times(self._network), random)
            )

    def _written(self, target: Path, batches: Iterable[Vehicles], begin: float, duration: float) -> Demand:
        kinds: Counter[str] = Counter()
        ids, under_way = self._network.edge_ids, 0
        passes = np.zeros(len(ids))

        def tallied(batch: Vehicles) -> Vehicles:
            nonlocal under_way
            under_way += batch.under_way
            kinds.update(batch.kinds)
            edges = np.fromiter(chain.from_iterable(batch.routes[batch.under_way :]), np.int64)
            passes[:] += np.bincount(edges, minlength=len(ids))
            return batch

        write_routes(target, self._recipe.types, ids, map(tallied, batches))
        load = passes * 3600 / duration / edge_capacities(self._network)
        overloaded = tuple(ids[edge] for edge in np.argsort(-load, kind="stable")[: (load > 1).sum()])
        per_hour = (kinds.total() - under_way) * 3600 / duration
        return Demand(
            kinds.total(), begin, duration, per_hour, self._suitable, dict(kinds), overloaded, under_way
        )

    def _fitted(
        self,
        target: Path,
        begin: float,
        duration: float | None,
        holdout: float,
        folds: int,
        progress: Progress,
    ) -> Demand:
        """The demand written is fitted to every counter.

        Further fits beside it leave some streets out, to be judged on them.
        """
        from threadpoolctl import threadpool_limits

        from sumo_vanet.prepare.activity import edge_activity
        from sumo_vanet.prepare.calibration.calibrate import Calibration
        from sumo_vanet.prepare.calibration.held_out import hidden_parts
        from sumo_vanet.prepare.calibration.report import calibration_summary
        from sumo_vanet.prepare.calibration.targets import read_targets

        recipe, network, random = self._recipe, self._network, np.random.default_rng(self._seed)
        progress.stage("Matching the counters")
        targets = read_targets(recipe, network, begin, duration)
        duration = float(targets.bounds[-1] - begin)
        require_few_enough(np.nanmax(targets.rates) * duration / 3600)
        ends = None
        if recipe.od:
            ends = od_trips(self._mix, recipe, network, 3600.0 * targets.hours[0], duration, random).ends
            ends = ends[random.permutation(len(ends))[:_OD_TRIPS_AS_PRIOR]]
        main, activity = recipe.types[self._mix.main].vehicle_class, edge_activity(self._path, network)
        sampler = TripSampler(
            network, main, recipe.fringe_share, recipe.min_distance, activity, every_entry=True
        )
        calibration = Calibration.prepare(
            network, self._right_of_way(), self._mix, sampler, targets, self._config, recipe, self._seed, ends
        )
        parts = hidden_parts(targets, holdout, folds, random)
        with Threads(1) as thread, threadpool_limits(1):
            # Every second fit runs beside this thread's.
            beside = [thread.submit(calibration.run, ~part) for part in parts[::2]]
            final = calibration.run(np.ones(len(targets.edges), dtype=bool), progress)
            if parts:
                progress.stage("Fitting without the hidden streets")
            own = [calibration.run(~part) for part in parts[1::2]]
            trials = [*(each.result() for each in beside), *own]
        checks = list(zip([*parts[::2], *parts[1::2]], trials, strict=True))
        summary = calibration_summary(targets, network, final, checks)
        demand = self._written(target, [final.vehicles], begin, duration)
        return replace(demand, calibration=summary, flows=final.flows, signals=final.signals_file)
