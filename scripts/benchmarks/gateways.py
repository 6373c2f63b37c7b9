"""Gateway selection against the paper's model and figures, and live."""

import runpy
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from measure import table, timed

import sumo_vanet
from sumo_vanet.commands.shared.seeds import confidence_interval
from sumo_vanet.gateways import GatewayProblem, evaluate, random_network, solve
from sumo_vanet.gateways.eligibility import Eligibility
from sumo_vanet.gateways.live.controller import Selector
from sumo_vanet.gateways.milp import Model
from sumo_vanet.gateways.settings import Gateways
from sumo_vanet.gateways.study import PUBLISHED, paper_network
from sumo_vanet.gateways.tracking import Decision

ORACLE = Path(__file__).resolve().parents[2] / "tests" / "gateways" / "pairwise.py"
# Seconds after which the pairwise model is stopped.
PATIENCE = 30


def gateway_front(data: Path, scratch: Path) -> None:
    """The whole exact front of the paper's 50 x 30 networks, against its pairwise model in HiGHS."""
    pairwise_front = runpy.run_path(str(ORACLE))["pairwise_front"]
    solve(GatewayProblem(*random_network(8, 8)))

    def rows() -> Iterator[list[object]]:
        for seed in range(1, 6):
            result, ours = timed(solve, GatewayProblem(*random_network(50, 30, seed)))
            front, theirs = timed(pairwise_front, GatewayProblem(*random_network(50, 30, seed)), PATIENCE)
            points = [(each.connected, each.shared_traffic) for each in result.front]
            agree = sum(point in points for point in front)
            over = "over " * (len(front) < len(points))
            yield [
                seed,
                len(points),
                f"{agree} of {len(front)}",
                f"{over}{theirs:.0f} s",
                f"{1000 * ours:.1f} ms",
                f"{over}{theirs / ours:,.0f}",
            ]

    table(
        ["Seed", "Points", "Pairwise points that agree", "Pairwise model", "`best`", "Times faster"], rows()
    )


def gateway_sweeps(data: Path, scratch: Path) -> None:
    """How many fewer clients than PLET are connected. The opposite headings were fitted to Table 3."""
    sizes, methods = range(30, 56, 5), ("wsa1", "wsa2", "wsa3", "wsa4", "nash")
    sweeps = {
        "Table 3": ([(50, gateways) for gateways in sizes], PUBLISHED["gateways"][0][1:]),
        "Table 4": ([(clients, 50) for clients in sizes], PUBLISHED["clients"][0][1:]),
    }
    readings = {"any heading": "Table 2's", "opposite headings": "Opposite (a calibration)"}

    def rows() -> Iterator[list[str]]:
        for name, (networks, published) in sweeps.items():
            yield [name, "As published", *(f"{share:.1f}%" for share in published)]
            for headings, words in readings.items():
                problems = [
                    GatewayProblem(*paper_network(*size, seed, headings, "traffic 1–10"))
                    for size in networks
                    for seed in range(1, 21)
                ]
                plet, *connected = (
                    sum(solve(each, method).chosen.connected for each in problems)
                    for method in ("plet", *methods)
                )
                yield [name, words, *(f"{1 - count / plet:.1%}" for count in connected)]

    table(["Sweep", "Headings", *(f"`{method}`" for method in methods)], rows())


class Unreported(Selector):
    """The report's figures are those of a run's own selector, which these runs do not have."""

    headlines = charts = None


class Sampled(Unreported):
    """Keeps the decision of every 240th second."""

    def __init__(self, settings: Gateways) -> None:
        super().__init__(settings)
        self.samples: list[tuple[float, GatewayProblem, Decision]] = []

    def step(self, frame: sumo_vanet.Frame) -> list:
        actions = super().step(frame)
        if frame.time % 240 == 0:
            self.samples.append((frame.time, self.problem, self.decision))
        return actions


def _bound(eligibility: Eligibility, rate: float) -> float:
    """No assignment has a higher value: HiGHS's bound on each component's MILP."""
    return sum(
        Model(part.eligibility, rate).solve(sumo_vanet.Search(time_limit=20), rate)[1]
        for part in eligibility.components()
    )


def gateways_in_malaga(data: Path, scratch: Path) -> None:
    """Live decisions on the Málaga core from 1,080 s on, against SUMO's step and a bound on the optimum."""
    controller = Sampled(Gateways())
    settings = {"placement.method": "greedy", "survey.duration": 715, "placement.period": 5}
    outcome = sumo_vanet.run(
        "malaga",
        map_file=data / "data/malaga/city.osm.gz",
        warmup=1080,
        settings=settings,
        controllers={"gateways": controller},
        out=scratch,
    )
    measured, step = outcome.values["controllers"]["gateways"], outcome.values["timing"]["sumo_steps"] / 1800
    decision = statistics.mean(controller.seconds_deciding[1:])
    table(
        ["Clients", "Gateways", "A decision", "A SUMO step, over the whole run", "Ratio"],
        [
            [
                f"{measured['clients']:,.0f}",
                f"{measured['gateways']:.0f}",
                f"{1000 * decision:.1f} ms",
                f"{1000 * step:.1f} ms",
                f"{decision / step:.2f}",
            ]
        ],
    )

    def rows() -> Iterator[list[str]]:
        for time, problem, made in controller.samples:
            value, bound = (
                made.eligibility.value(made.eligibility.choice_of(made.gateways), made.rate),
                _bound(made.eligibility, made.rate),
            )
            offline, live = solve(problem), evaluate(problem, made.gateways)
            fewest, worst = offline.front[-1].connected, offline.front[0].shared_traffic
            ours, best = (
                (each.connected - fewest) * (worst - each.shared_traffic) for each in (live, offline.chosen)
            )
            yield [
                f"{time:,.0f} s",
                f"{value:,.0f}",
                f"{bound:,.0f}",
                f"{1 - value / bound:.2%}",
                f"{ours / best:.1%}",
            ]

    table(["Frame", "Objective", "Bound", "Gap at most", "Nash product, against offline `best`"], rows())


VARIANTS = {
    "`plet`": Gateways(method="plet"),
    "`best`, no penalty": Gateways(handover_penalty=0),
    "`best`, penalty 5": Gateways(),
    "`wsa1`, no penalty": Gateways(method="wsa1", handover_penalty=0),
    "`wsa1`, penalty 5": Gateways(method="wsa1"),
}


def _bologna_run(data: Path, scratch: Path, seed: int) -> dict:
    controllers = {name: Unreported(settings) for name, settings in VARIANTS.items()}
    settings = {"placement.method": "greedy", "survey.duration": 595}
    config, out = data / "data/bologna/run.sumocfg", scratch / str(seed)
    return sumo_vanet.run(
        config, duration=1000, warmup=400, seed=seed, settings=settings, controllers=controllers, out=out
    ).summary()["controllers"]


def gateways_in_bologna(data: Path, scratch: Path) -> None:
    """All variants on the same frames of Bologna, 400 s to 1,000 s: means of five seeds ± 95% intervals."""
    with ProcessPoolExecutor(2) as processes:
        runs = list(processes.map(partial(_bologna_run, data, scratch), range(1, 6)))
    columns = {
        "Time connected": ("connected_share", ".1%"),
        "Handovers a minute": ("handovers_per_minute", ".1f"),
        "Mean outage (s)": ("mean_outage", ".1f"),
        "Shared traffic": ("shared_traffic", ",.0f"),
        "Busiest gateway": ("max_load", ".0f"),
        "Fairness": ("fairness", ".2f"),
    }

    def cell(variant: str, key: str, form: str) -> str:
        interval = confidence_interval([run[variant][key] for run in runs])
        return f"{interval['mean']:{form}} ± {interval['high'] - interval['mean']:{form}}"

    table(
        ["Method", *columns],
        ([name, *(cell(name, *column) for column in columns.values())] for name in VARIANTS),
    )
