"""What plans deliver on traffic that they have not seen: directly, over relays, and packet by packet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import table

import sumo_vanet
from sumo_vanet.controllers.frame_sampler import FrameSampler
from sumo_vanet.inputs.surveys import read_survey
from sumo_vanet.outputs.tables import write_plan
from sumo_vanet.placement import service
from sumo_vanet.placement.service.prediction import count_in_frames
from sumo_vanet.placement.siting import Siting
from sumo_vanet.roads.sightings import Sightings
from sumo_vanet.scenario.equipment import AT_SIGNALS, ELSEWHERE


class City(NamedTuple):
    """`few` is the budget for relays, at which RSUs are scarce."""

    path: str
    budget: float
    few: float
    seeds: Sequence[int] = (1, 2, 3, 4)


CITIES = {
    "Málaga core": City("malaga/city.osm.gz", 10_000, 2800, (1, 2, 3)),
    "Porto Alegre": City("maps/poa_osm.pbf", 8000, 2800, (1, 2, 3)),
    "Stockholm": City("stockholm/city.osm.gz", 1350, 700),
    "Central Málaga": City("malaga/centre/malagaChica.net.xml", 450, 280),
    "Teatinos": City("malaga/teatinos.graphml", 700, 420),
    "La Cala del Moral": City("malaga/cala-del-moral.osm", 900, 560),
    "Erlangen": City("erlangen/erlangen.net.xml", 550, 420),
}


class Measurement:
    """A controller that keeps the frames after the survey."""

    period, reads_only = 5.0, True

    def start(self, context: sumo_vanet.RunContext) -> None:
        self._since, self.sampler = context.timeline.survey_end, FrameSampler()

    def step(self, frame: sumo_vanet.Frame) -> None:
        if frame.time > self._since:
            self.sampler.add(frame.only(frame.equipped))


class Run(NamedTuple):
    folder: Path
    summary: Mapping
    later: Sightings


def _run(name: str, data: Path, seed: int, scratch: Path) -> Run:
    path, later = data / "data" / CITIES[name].path, Measurement()
    source = {"scenario": "malaga", "map_file": path} if name == "Málaga core" else {"scenario": path}
    settings = {"placement.budget": CITIES[name].budget, "datasets.tables": ()}
    done = sumo_vanet.run(
        **source, seed=seed, settings=settings, controllers={"later": later}, out=scratch / f"{name}{seed}"
    )
    return Run(done.path, done.summary(), later.sampler.sightings())


def _share(run: Run, plan: sumo_vanet.Plan, hops: int = 0) -> float:
    """Return the share served in a run's later frames or, with `hops`, the share within them."""
    problem = service.ServiceProblem(sumo_vanet.read_segments(run.folder))
    counts = count_in_frames(problem, plan, run.later, max(hops, 1)).sum(axis=1)
    return counts[3 if hops else 1] / counts[0]


def _held(name: str, runs: Sequence[Run]) -> list[str]:
    losses, plain, misses, inside = [], [], [], 0
    for run in runs:
        segments, placement = sumo_vanet.read_segments(run.folder), run.summary["placement"]
        hindsight, on_the_survey = (
            _share(run, service.solve(service.ServiceProblem(each), budget=CITIES[name].budget).chosen.plan)
            for each in (run.later.densities(segments), segments)
        )
        losses.append(_share(run, sumo_vanet.read_plan(run.folder)) / hindsight - 1)
        plain.append(on_the_survey / hindsight - 1)
        served, (low, high) = placement["measured"]["served_share"], placement["predicted"]["served_interval"]
        misses.append(100 * (placement["predicted"]["served_share"] - served))
        inside += low <= served <= high
    gaps, drifts, shares, vehicles, seconds = np.array(
        [
            (
                *(run.summary["placement"]["chosen"]["gap"], run.summary["traffic"]["drift"]),
                *(run.summary["placement"]["measured"][key] for key in ("served_share", "vehicles")),
                run.summary["timing"]["placement"],
            )
            for run in runs
        ]
    ).T
    return [
        f"{name}, ${CITIES[name].budget:,}",
        f"{vehicles.mean():,.0f} ({max(drifts, key=abs):+.1%})",
        f"{shares.mean():.1%}",
        *(f"{np.mean(each):+.1%} ({min(each):+.1%})" for each in (losses, plain)),
        f"{np.mean(misses):+.1f} ({max(misses, key=abs):+.1f})",
        f"{inside} of {len(runs)}",
        f"{gaps.mean():.1%} ({gaps.max():.1%})",
        f"{seconds.mean():.0f} s",
    ]


def _relayed(name: str, runs: Sequence[Run]) -> list[str]:
    """Plan on each of two seeds, and judge on the later frames of all the others."""
    shares, counts, gaps = [], [], []
    for own in runs[:2]:
        plans = [
            sumo_vanet.place_service(
                own.folder, budget=CITIES[name].few, hops=hops, forecast=True, out=own.folder / f"hops{hops}"
            )
            for hops in (1, 3)
        ]
        fresh = [run for run in runs if run is not own]
        shares.append([[_share(run, sumo_vanet.read_plan(plan.path), 3) for plan in plans] for run in fresh])
        counts.append([plan.values["chosen"]["count"] for plan in plans])
        gaps.append(plans[1].values["chosen"]["gap"])
    direct, relayed = np.concatenate(shares).T
    return [
        f"{name}, ${CITIES[name].few:,}",
        "{:g} and {:g}".format(*np.mean(counts, axis=0)),
        f"{direct.mean():.1%}",
        f"{relayed.mean():.1%}",
        f"{100 * (relayed - direct).mean():+.1f} ({100 * (relayed - direct).min():+.1f})",
        f"{max(gaps):.1%}",
    ]


def plans(data: Path, scratch: Path, names: Sequence[str] = tuple(CITIES)) -> None:
    """`run` with defaults: means over seeds, and the worst in brackets. Then `--hops 3` on its surveys."""
    runs = {name: [_run(name, data, seed, scratch) for seed in CITIES[name].seeds] for name in names}
    header = ["Map", "Vehicles (drift)", "Served", "Against hindsight", "On the survey's means alone"]
    header += ["Predicted less measured, points", "In the interval", "Gap", "Planning"]
    table(header, (_held(*each) for each in runs.items()))
    header = ["Map", "RSUs", "Planned for one hop", "For three", "Gain, points", "Gap"]
    table(header, (_relayed(*each) for each in runs.items()))


EQUIPPED = {
    "Erlangen": ("erlangen/erlangen.net.xml", 600_000),
    "Leeds": ("maps/leeds.osm", 110_000),
    "La Cala del Moral": ("malaga/cala-del-moral.osm", 600_000),
}


def _on_the_disc(survey: Path, ours: sumo_vanet.Plan, budget: float, share: float, scratch: Path) -> Path:
    """With the same prices and forecast, and a `share` of the equipment's range in the open."""
    segments, junctions = read_survey(survey).forecast, sumo_vanet.read_junctions(survey)
    sites = np.concatenate([junctions.xy, segments.points_at(np.arange(len(segments)), 0.5)])
    costs = np.where(np.append(junctions.signals, np.zeros(len(segments))), AT_SIGNALS, ELSEWHERE)
    kind = ours.rsus[0].type
    short = replace(kind, range=kind.range * share)
    problem = service.ServiceProblem(
        segments, catalogue=(short,), siting=Siting(sites=sites, site_costs=costs)
    )
    plan = service.solve(problem, budget=budget).chosen.plan
    target = scratch / f"disc-{share}.csv"
    write_plan(target, sumo_vanet.Plan(tuple(replace(rsu, type=kind) for rsu in plan)), None)
    return target


def equipment(data: Path, scratch: Path) -> None:
    """The share whose packets get through both ways, on three fresh seeds, for plans of the same budget."""

    def rows() -> Iterator[list[str]]:
        for name, (path, budget) in EQUIPPED.items():
            scenario = data / "data" / path
            survey = sumo_vanet.survey(
                scenario, duration=1200, warmup=600, datasets="none", out=scratch / name
            ).path
            for radio in ("its-g5", "c-v2x"):
                ours = sumo_vanet.place_service(
                    survey, budget=budget, equipment=radio, out=scratch / f"{name} {radio}"
                )
                plan, tested = sumo_vanet.read_plan(ours.path), ours.values["equipment"]
                discs = [_on_the_disc(survey, plan, budget, share, scratch) for share in (1.0, 0.5)]
                fresh = [
                    sumo_vanet.evaluate(
                        each,
                        scenario=scenario,
                        equipment=radio,
                        seeds=3,
                        duration=1200,
                        warmup=600,
                        workers=1,
                    ).values["intervals"]["served_share"]
                    for each in (*discs, ours.path)
                ]
                yield [
                    f"{name}, {tested['buildings']} buildings, ${budget:,}",
                    f"`{radio}`",
                    len(plan),
                    *(f"{each['mean']:.0%} ± {each['high'] - each['mean']:.0%}" for each in fresh),
                    f"{ours.values['chosen']['served_share']:.0%}",
                    f"{100 * (tested['model_share'] - tested['packet_share']):+.1f}",
                    tested["rounds"],
                ]

    header = ["Map", "Equipment", "RSUs", "The disc's plan", "With half the range", "`--equipment`'s"]
    table([*header, "By its model", "Model less packets in the last test, points", "Rounds"], rows())
