"""Estimate every edge's flow, fit routes to that and to the counts, and try them in SUMO."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.inputs.right_of_way import Programs, RightOfWay
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.calibration.bottlenecks import Bottlenecks
from sumo_vanet.prepare.calibration.candidates import (
    Candidates,
    Route,
    edge_uses,
    likely_routes,
    with_routes_through,
)
from sumo_vanet.prepare.calibration.estimate import FlowEstimator
from sumo_vanet.prepare.calibration.fitting import TRUST_IN_COUNTS, RouteFit, Wishes
from sumo_vanet.prepare.calibration.retiming import retimed, signals_file
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.prepare.route_file import Vehicles, evenly_spread
from sumo_vanet.prepare.trial_drive import Driven, drive
from sumo_vanet.prepare.trip_ends import TripSampler
from sumo_vanet.prepare.under_way import driving_times
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.turns import Turns
from sumo_vanet.scenario.demand import DemandRecipe

# A pilot drives the busiest interval's flows this much heavier, to show where they jam. It lasts this share
# of the whole time, within these seconds.
_PILOT_LOAD, _PILOT_SHARE, _PILOT_SECONDS = 1.1, 1 / 6, (360.0, 900.0)
# Beyond this many, the pilots together last at most this share. It keeps the fit within twice SUMO's time.
_FREE_PILOTS, _ALL_PILOTS_SHARE = 2, 1 / 3
# Against the prior's 1, for every so many metres of an edge. More follows the estimates, less the routes.
_TRUST_IN_ESTIMATES, _PER_METRES = 8.0, 100.0
# A table of trips says more of the streets without a counter than any estimate does.
_BESIDE_A_TABLE = 0.01
# How many times longer, in each round of retiming.
_SIGNAL_SLACK = (3.0, 1.4)


class Trial(NamedTuple):
    """A demand, and each target's veh/h in each interval: as SUMO drove it, and as it was `planned`.

    `flows` are every edge's mean veh/h, and `full_edges` those whose junction held the fit back.
    """

    vehicles: Vehicles
    simulated: Floats
    planned: Floats
    flows: Floats
    full_edges: set[int]
    inserted: int
    teleported: int
    retimed: Programs

    @property
    def signals_file(self) -> str:
        return signals_file(self.retimed) if self.retimed else ""


@dataclass(frozen=True)
class Calibration:
    """What the fits to one set of targets share."""

    network: Network
    rules: RightOfWay
    turns: Turns
    mix: FleetMix
    sampler: TripSampler
    targets: Targets
    config: SumoConfig
    recipe: DemandRecipe
    seed: int
    likely: Candidates
    estimator: FlowEstimator

    @classmethod
    def prepare(
        cls,
        network: Network,
        rules: RightOfWay,
        mix: FleetMix,
        sampler: TripSampler,
        targets: Targets,
        config: SumoConfig,
        recipe: DemandRecipe,
        seed: int,
        ends: Ints | None = None,
    ) -> Self:
        """Trips are drawn by the `sampler`, unless their `ends` are given."""
        likely = likely_routes(sampler, np.random.default_rng(seed), ends)
        estimator = FlowEstimator(network, edge_uses(likely.routes, len(network.edge_ids)), likely.prior)
        return cls(
            network, rules, rules.turns(), mix, sampler, targets, config, recipe, seed, likely, estimator
        )

    def run(self, fitted: Bools, progress: Progress = SILENT) -> Trial:
        """Fit to the `fitted` targets alone."""
        targets, random = self.targets, np.random.default_rng([self.seed, 1])
        bounds, rates = targets.bounds, np.where(fitted[:, None], targets.rates, np.nan).T
        progress.stage("Estimating every street's flow")
        counted = {edge for place in np.flatnonzero(fitted) for edge in targets.edges[place]}
        routes, prior = with_routes_through(self.likely, self.sampler, counted)
        uses, wishes = self.turns.uses(routes), [self.wishes(each) for each in rates]
        busiest = wishes[int(np.nansum(rates, axis=1).argmax())]
        programs = self._signals(uses, prior, busiest) if self.recipe.retime else {}
        bottlenecks = Bottlenecks(self.network, self.rules.turns(programs) if programs else self.turns)
        fit = RouteFit(uses, prior, bottlenecks.limits)

        def driven_as(name: str, flows: Floats, bounds: Floats) -> tuple[Vehicles, Driven]:
            vehicles, signals = self._draw(routes, flows, bounds, random), signals_file(programs)
            progress.stage(name, bounds[-1] - bounds[0])
            return vehicles, drive(
                self.config, self.mix.types, vehicles, self.network, bounds, progress, signals
            )

        pilot = bounds[0] + np.array([0, np.clip(_PILOT_SHARE * np.ptp(bounds), *_PILOT_SECONDS)])
        affordable = int(_ALL_PILOTS_SHARE * np.ptp(bounds) / np.ptp(pilot))
        rounds = min(self.recipe.rounds, max(_FREE_PILOTS, affordable))
        for number in range(1, rounds + 1):
            flows, name = fit.flows(*busiest), f"Looking for jams, {number} of at most {rounds}"
            passages = driven_as(name, _PILOT_LOAD * flows[None], pilot)[1].passages
            if not bottlenecks.learn(passages, flows @ uses, pilot[1]):
                break
        progress.stage("Fitting the routes")
        by_interval = np.array([fit.flows(*each) for each in wishes])
        vehicles, driven = driven_as("Driving the result", by_interval, bounds)
        turn_flows = by_interval @ uses
        return Trial(
            vehicles,
            targets.sums @ driven.flows.T,
            targets.sums @ self._into_edges @ turn_flows.T,
            np.average(driven.flows, axis=0, weights=np.diff(bounds)),
            set().union(*map(bottlenecks.full_edges, turn_flows)),
            driven.inserted,
            driven.teleported,
            programs,
        )

    def _signals(self, uses: csr_array, prior: Floats, wishes: tuple[Wishes, Wishes]) -> Programs:
        """Time the signals for the flows that would be fitted if every green were longer."""
        programs: Programs = {}
        for slack in _SIGNAL_SLACK:
            turns = self.rules.turns(programs)
            loose = replace(turns, protected=np.minimum(slack * turns.protected, 1))
            flows = RouteFit(uses, prior, Bottlenecks(self.network, loose).limits).flows(*wishes)
            programs = retimed(self.rules, flows @ uses)
        return programs

    @cached_property
    def _into_edges(self) -> csr_array:
        """Edges by turns."""
        turns = np.arange(len(self.turns))
        return csr_array((np.ones(len(turns)), (self.turns.pairs[:, 1], turns)))

    def wishes(self, rates: Floats) -> tuple[Wishes, Wishes]:
        """Return the counts that are known of one interval, and the estimates of all other edges."""
        known = np.flatnonzero(np.isfinite(rates))
        counters = self.targets.sums[known]
        others = np.flatnonzero((counters.sum(axis=0) == 0) & (len(known) > 0))
        estimates = np.zeros(len(self.network.edge_ids))
        if len(known):
            estimates = self.estimator.flows([self.targets.edges[place] for place in known], rates[known])
        trust = _TRUST_IN_ESTIMATES * np.clip(self.network.edge_lengths[others] / _PER_METRES, 0.1, 3)
        return Wishes(
            counters @ self._into_edges, rates[known], np.full(len(known), TRUST_IN_COUNTS)
        ), Wishes(
            self._into_edges[others], estimates[others], trust * (_BESIDE_A_TABLE if self.recipe.od else 1)
        )

    def _draw(
        self, routes: list[Route], flows: Floats, bounds: Floats, random: np.random.Generator
    ) -> Vehicles:
        times = driving_times(self.network)
        spans = list(zip(bounds[:-1], np.diff(bounds), flows, strict=True))
        if self.recipe.filled:
            # Counters count from the first second, so the roads must be full by then.
            longest = np.percentile(edge_uses(routes, len(times)) @ times, 99)
            spans.insert(0, (bounds[0] - longest, longest, flows[0]))
        departures, chosen = [], []
        for begin, length, rates in spans:
            # Systematic draws along the sorted routes keep each edge's total near its mean, and the
            # vehicles from one place are spread evenly over the time.
            expected = np.cumsum(rates) * length / 3600
            chosen.append(np.searchsorted(expected, np.arange(random.random(), expected[-1])))
            departures.append(begin + length * evenly_spread(len(chosen[-1]), random))
        order = np.argsort(np.concatenate(departures), kind="stable")
        driven = [routes[route] for route in np.concatenate(chosen)[order]]
        vehicles = Vehicles(np.concatenate(departures)[order], self.mix.kinds_for(driven, random), driven)
        return vehicles.seen_from(bounds[0], times)
