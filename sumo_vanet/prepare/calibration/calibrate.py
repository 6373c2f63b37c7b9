"""Fit, simulate, and fit again with what the simulation showed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.progress import SILENT, Progress
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.prepare.calibration.bottlenecks import Bottlenecks
from sumo_vanet.prepare.calibration.candidates import candidate_routes
from sumo_vanet.prepare.calibration.counting import Counted, count_traffic
from sumo_vanet.prepare.calibration.fitting import fit_flows, geh
from sumo_vanet.prepare.calibration.targets import Targets
from sumo_vanet.prepare.fleet_mix import FleetMix
from sumo_vanet.prepare.route_file import Vehicles
from sumo_vanet.roads.network import Network

# A pilot drives the busiest interval's flows for this long, and this much heavier, to show where they jam.
_PILOT_SECONDS, _PILOT_LOAD = 900.0, 1.1
_FULL_TRIALS, _MOST_CORRECTION, _GOOD_ENOUGH = 2, 0.12, 0.95


class Trial(NamedTuple):
    """A demand, and each target's veh/h in each interval when SUMO drove it."""

    vehicles: Vehicles
    simulated: Floats
    inserted: int
    teleported: int
    cut_share: float


@dataclass(frozen=True)
class Calibration:
    network: Network
    mix: FleetMix
    targets: Targets
    config: SumoConfig
    seed: int
    rounds: int
    ends: Ints | None = None

    def run(self, fitted: Bools, progress: Progress = SILENT) -> Trial:
        """Return the best trial, knowing only the `fitted` targets."""
        targets, random = self.targets, np.random.default_rng(self.seed)
        progress.stage("Fitting and simulating", self.rounds + _FULL_TRIALS)
        counted = {
            edge for edges, known in zip(targets.edges, fitted, strict=True) if known for edge in edges
        }
        routes, uses, prior, cut = candidate_routes(self.mix.main_sampler, counted, random, self.ends)
        place, edge = np.array(
            [(place, edge) for place, edges in enumerate(targets.edges) for edge in edges]
        ).T
        of_target = csr_array((np.ones(len(edge)), (edge, place)), (uses.shape[1], len(targets.edges)))
        passes, goals = uses @ of_target, np.where(fitted[:, None], targets.rates, np.nan).T
        known, bounds, gates = (
            np.isfinite(goals),
            targets.bounds,
            Bottlenecks(self.network, self.config, routes),
        )

        def fit(interval: int, aims: Floats) -> Floats:
            has = known[interval]
            return fit_flows(passes[:, has], aims[interval, has], gates.uses, gates.limits, prior)

        busiest, pilot = int(np.nansum(goals, axis=1).argmax()), bounds[0] + np.array([0, _PILOT_SECONDS])
        for number in range(self.rounds):
            flows = fit(busiest, goals)
            passages = self._drive(routes, _PILOT_LOAD * flows[None], pilot, random)[1].passages
            progress.advance(number + 1)
            if not gates.learn(passages, flows @ gates.uses, pilot[1]):
                break

        trials: list[tuple[tuple[float, float], Trial]] = []
        aims = goals
        for number in range(_FULL_TRIALS):
            flows = np.array([fit(interval, aims) for interval in range(len(goals))])
            vehicles, driven = self._drive(routes, flows, bounds, random)
            simulated = driven.flows @ of_target
            errors = geh(simulated, goals)[known]
            trials.append(
                (
                    ((errors < 5).mean(), -errors.mean()),
                    Trial(
                        vehicles,
                        simulated.T,
                        driven.inserted,
                        driven.teleported,
                        flows[:, cut].sum() / flows.sum(),
                    ),
                )
            )
            progress.advance(self.rounds + number + 1)
            if (errors < 5).mean() >= _GOOD_ENOUGH:
                break
            gates.learn(driven.passages, (flows @ gates.uses).max(axis=0), bounds[-1])
            # Vehicles still on their way at the end are made up for. Those stuck in a jam must not be.
            aims = goals + np.clip(
                flows @ passes - simulated, -_MOST_CORRECTION * goals, _MOST_CORRECTION * goals
            )
        return max(trials, key=lambda each: each[0])[1]

    def _drive(
        self, routes: list[tuple[int, ...]], flows: Floats, bounds: Floats, random: np.random.Generator
    ) -> tuple[Vehicles, Counted]:
        departures, chosen = [], []
        for begin, length, rates in zip(bounds, np.diff(bounds), flows, strict=False):
            # Systematic draws along the sorted routes keep each edge's total near its mean, and the golden
            # ratio spreads the vehicles from one place evenly over the time.
            expected = np.cumsum(rates) * length / 3600
            chosen.append(np.searchsorted(expected, np.arange(random.random(), expected[-1])))
            departures.append(
                begin + length * ((random.random() + 0.6180339887498949 * np.arange(len(chosen[-1]))) % 1)
            )
        order = np.argsort(np.concatenate(departures), kind="stable")
        driven = [routes[route] for route in np.concatenate(chosen)[order]]
        vehicles = Vehicles(
            np.concatenate(departures)[order],
            self.mix.kinds_for(driven, random),
            [" ".join(self.network.edge_ids[edge] for edge in route) for route in driven],
        )
        return vehicles, count_traffic(self.config, self.mix.types, vehicles, self.network, bounds)
