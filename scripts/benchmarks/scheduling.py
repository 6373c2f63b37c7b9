"""Data scheduling on snapshots, live, and with the loop closed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import table

import sumo_vanet
from sumo_vanet.commands.shared.seeds import confidence_interval
from sumo_vanet.scheduling import ScheduleProblem, solve
from sumo_vanet.scheduling.dispatch import pbs

METHODS = ("best", "modtdm", "pbs", "paper_pbs", "edf")
REROUTING = ("best", "modtdm", "pbs", "edf")
SEEN: list[ScheduleProblem] = []
# Its 10,000 iterations take longer than the rest of a city's run, a hundred times a run.
SHORTER_MODTDM = {"scheduling.method": "modtdm", "scheduling.options.iterations": 500}


def keep_snapshot(problem: ScheduleProblem, *arguments: object) -> object:
    SEEN.append(problem)
    return pbs(problem, *arguments)


def schedule_fronts(data: Path, scratch: Path) -> None:
    """The fronts of ten snapshots from the scenario `dtdm`, a minute apart."""
    sumo_vanet.run("dtdm", settings={"scheduling.method": f"{__name__}:keep_snapshot"}, out=scratch)
    for method in ("best", "modtdm"):
        solve(SEEN[0], method, search=sumo_vanet.Search(effort=0.01))
    results = {method: [] for method in METHODS}
    for problem in SEEN[5::6]:
        for method, own in results.items():
            own.append(solve(problem, method))
    pairs = list(zip(results["best"], results["modtdm"], strict=True))
    print(
        f"`best` has the larger hypervolume on {sum(a.hypervolume > b.hypervolume for a, b in pairs)} of "
        f"{len(pairs)}.\n"
    )
    table(
        ["Method", "Hypervolume", "Chosen service ratio", "Chosen quality", "Time"],
        (
            [
                f"`{method}`",
                f"{np.mean([each.hypervolume for each in own]):.4f}",
                f"{np.mean([each.chosen.service_ratio for each in own]):.1%}",
                f"{np.mean([each.chosen.quality for each in own]):.3f}",
                f"{1000 * np.mean([each.seconds for each in own]):,.0f} ms",
            ]
            for method, own in results.items()
        ),
    )


def _cell(interval: Mapping[str, float] | None, form: str) -> str:
    if not interval:
        return "–"
    half = "" if interval["low"] is None else f" ± {interval['high'] - interval['mean']:{form}}"
    return f"{interval['mean']:{form}}{half}"


def _variants(summary: Mapping, columns: Mapping[str, Sequence[str]]) -> None:
    table(
        ["Variant", *columns],
        (
            [f"`{name}`", *(_cell(row.get(key), form) for key, form in columns.values())]
            for name, row in summary["variants"].items()
        ),
    )


SERVICE = {"Service ratio": ("service_ratio", ".1%"), "Quality": ("quality", ".3f")}
TRIPS = {
    "Travel time (s)": ("travel_time", ".0f"),
    "Saved (s)": ("time_saved", ".1f"),
    "Of all-knowing": ("recovered_share", ".0%"),
    "Time lost (s)": ("time_lost", ".0f"),
    "Unfinished": ("unfinished", ".0f"),
    "Uninserted": ("uninserted", ".0f"),
}


def _against_pbs(runs: Sequence[Mapping], columns: Mapping[str, Sequence[str]]) -> None:
    """Print the paired differences of every variant of `best`."""
    pbs = {run["seed"]: run for run in runs if run["variant"] == "pbs"}

    def rows() -> Iterator[list[str]]:
        for name in dict.fromkeys(run["variant"] for run in runs if "best" in run["variant"]):
            cells = []
            for key, form in columns.values():
                leads = [run[key] - pbs[run["seed"]][key] for run in runs if run["variant"] == name]
                cells.append(f"{_cell(confidence_interval(leads), form)}, at worst {min(leads):{form}}")
            yield [f"`{name}`", *cells]

    table(["Less `pbs`", *columns], rows())


def schedulers(data: Path, scratch: Path, methods: Sequence[str] = METHODS) -> None:
    """`compare dtdm --seeds 10 --duration 600`, and `best` again with the weights (0.6, 0.4)."""
    even, fuller = (
        sumo_vanet.compare("dtdm", methods=names, seeds=10, duration=600, settings=settings).summary()
        for names, settings in ((methods, {}), ("best", {"scheduling.weights": (0.6, 0.4)}))
    )
    name = "best (0.6, 0.4)"
    _variants({"variants": {name: fuller["variants"]["best"]} | even["variants"]}, SERVICE)
    _against_pbs([*(run | {"variant": name} for run in fuller["runs"]), *even["runs"]], SERVICE)


def relayed_schedules(data: Path, scratch: Path) -> None:
    """`best` with relays over two hops, on ten seeds: with each vehicle's own neighbours, and without."""

    def runs(scenario: str, settings: Mapping[str, object]) -> np.ndarray:
        summary = sumo_vanet.compare(
            scenario, methods="best", seeds=10, duration=600, settings=settings
        ).summary()
        return np.array(
            [[run[key] for key, _ in SERVICE.values()] for run in summary["runs"] if run["variant"] == "best"]
        )

    variants = {
        f"Two hops, a chance of {chance:g} for all": {
            "scheduling.hops": 2,
            "scheduling.stays_in_reach": chance,
        }
        for chance in (0, 0.5, 1)
    }

    def rows() -> Iterator[list[str]]:
        for name, traffic in {
            "`dtdm`": {},
            "`dtdm`, a third of the traffic": {"demand.per_hour": 800},
        }.items():
            ours = runs("dtdm", traffic | {"scheduling.hops": 2})
            yield [
                name,
                "Two hops, by its neighbours",
                f"{ours[:, 0].mean():.1%}",
                f"{ours[:, 1].mean():.3f}",
                "–",
                "–",
            ]
            for variant, settings in (variants | {"One hop": {}}).items():
                other = runs("dtdm", traffic | settings)
                leads = (
                    _cell(confidence_interval(lead), form)
                    for lead, (_, form) in zip((ours - other).T, SERVICE.values(), strict=True)
                )
                yield ["", variant, f"{other[:, 0].mean():.1%}", f"{other[:, 1].mean():.3f}", *leads]

    table(
        ["Scenario", "Staying in reach", *SERVICE, "The neighbours' lead in the ratio", "In quality"], rows()
    )


def best_without_priorities(problem: ScheduleProblem, _: object, search: sumo_vanet.Search) -> object:
    plain = replace(problem, items=replace(problem.items, priority=None))
    return solve(plain, options={"rolling": True}, search=search).chosen.operations


def incident(data: Path, scratch: Path, methods: Sequence[str] = REROUTING) -> None:
    """`compare incident`, on five seeds."""
    names = [*methods, f"{__name__}:{best_without_priorities.__name__}"]
    summary = sumo_vanet.compare("incident", methods=names, settings=SHORTER_MODTDM).summary()
    _variants(summary, SERVICE | TRIPS)
    _against_pbs(summary["runs"], {"Saved (s)": TRIPS["Saved (s)"]})
    saved = {(run["variant"], run["seed"]): run.get("time_saved") for run in summary["runs"]}
    for name in ("best", "pbs"):
        least = min(saved[name, seed] / saved["all_knowing", seed] for seed in summary["seeds"])
        print(f"On its worst seed `{name}` saves {least:.0%} of what all-knowing rerouting does.\n")


def incident_in_bologna(data: Path, scratch: Path, methods: Sequence[str] = ("best", "pbs")) -> None:
    """Bologna's own traffic for 1,200 s, with the edge b56[0] at 0.5 m/s from 450 s, on three seeds."""
    settings = {"survey.duration": 200, "placement.budget": 1500, "placement.method": "greedy"}
    settings["incidents"] = [{"edges": ["b56[0]"], "begin": 450, "end": 1100, "speed": 0.5}]
    summary = sumo_vanet.compare(
        data / "data/bologna/run.sumocfg",
        methods=methods,
        seeds=3,
        duration=1200,
        warmup=200,
        settings=settings | SHORTER_MODTDM,
    ).summary()
    _variants(summary, SERVICE | TRIPS)


def schedule_in_malaga(data: Path, scratch: Path) -> None:
    """A live decision on travel times for the Málaga core, from the vehicles' lists to the operations."""
    settings = {
        "placement.method": "greedy",
        "placement.budget": 12_000,
        "survey.duration": 100,
        "scheduling.enabled": True,
    }
    summary = sumo_vanet.run(
        "malaga",
        map_file=data / "data/malaga/city.osm.gz",
        duration=1300,
        warmup=1000,
        settings=settings,
        out=scratch,
    ).summary()
    seconds, placement = summary["timing"]["scheduling_decision"], summary["placement"]
    row = [
        placement["chosen"]["count"],
        f"{placement['measured']['vehicles']:,.0f}",
        f"{seconds:.2f} s",
        f"1/{20 / seconds:.0f}",
    ]
    table(["RSUs", "Vehicles", "A decision", "Of its 20 s horizon"], [row])
