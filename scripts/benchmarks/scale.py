"""From the smallest jobs to whole cities: starting, caching and growth."""

import json
import statistics
from collections.abc import Iterator
from pathlib import Path

from measure import SUMO_VANET, run, run_with_children, table
from simulation import ALL_LIVE, MALAGA

GRID = """
warmup = 400
duration = {end}
network.grid = {{ columns = {side}, rows = {side}, spacing = 200, lanes = 2 }}
demand.per_hour = {per_hour}
placement.budget = {budget}
"""


def startup(data: Path, scratch: Path) -> None:
    """Commands that do no work: the median of nine."""
    cases = {("--help",): 0, ("run", "--help"): 0, ("run", "--no-such-option"): 2}

    def seconds(words: tuple[str, ...]) -> str:
        runs = [run(*SUMO_VANET, *words, exit_code=cases[words]).seconds for _ in range(9)]
        return f"{statistics.median(runs):.2f} s"

    table([f"`{' '.join(words)}`" for words in cases], [list(map(seconds, cases))])


def second_run(data: Path, scratch: Path) -> None:
    """`run malaga` for 120 s with everything live, first with empty caches and then again."""
    caches = {"SUMO_VANET_CACHE": scratch / "cache", "NUMBA_CACHE_DIR": scratch / "kernels"}
    short = ("--duration", 120, "--set", "placement.effort=0.01", "--budget", 1000, *ALL_LIVE, "--json")

    def rows() -> Iterator[list[object]]:
        for turn in ("First", "Second"):
            before = set(scratch.glob("kernels/**/*.nbc"))
            usage = run(
                *SUMO_VANET,
                "run",
                "malaga",
                "--map",
                data / MALAGA,
                *short,
                "--out",
                scratch / turn,
                **caches,
            )
            preparing = json.loads(usage.output)["timing"]["prepare"]
            yield [
                turn,
                f"{usage.seconds:.1f} s",
                f"{preparing:.1f} s",
                len(set(scratch.glob("kernels/**/*.nbc")) - before),
            ]

    table(["Run", "Time", "Map, segments and routes", "Kernels compiled"], rows())


def growth(data: Path, scratch: Path) -> None:
    """`run` with everything live on grids. The live time includes SUMO's start and steps."""
    cases = {
        "Base": (22, 3000, 200, 1000),
        "Duration × 10": (22, 3000, 2000, 1000),
        "Vehicles × 10": (22, 30_000, 200, 1000),
        "Segments × 10": (70, 3000, 200, 1000),
        "Vehicles, segments and budget × 10": (70, 30_000, 200, 10_000),
    }

    def rows() -> Iterator[list[str]]:
        for number, (name, (side, per_hour, seconds, budget)) in enumerate(cases.items()):
            scenario = scratch / f"{number}.toml"
            scenario.write_text(GRID.format(end=400 + seconds, side=side, per_hour=per_hour, budget=budget))
            usage = run_with_children(
                *SUMO_VANET, "run", scenario, *ALL_LIVE, "--json", "--out", scratch / str(number)
            )
            summary = json.loads(usage.output)
            timing = summary["timing"]
            parts = (
                timing["prepare"],
                timing["sumo_steps"],
                timing["simulation"],
                timing["placement"],
                timing["output"],
            )
            yield [
                name,
                f"{summary['traffic']['mean_vehicles']:,.0f}",
                f"{summary['network']['segments']:,}",
                *(f"{part:.1f} s" for part in parts),
                f"{usage.megabytes:,.0f} MB",
            ]

    table(
        [
            "Case",
            "Vehicles",
            "Segments",
            "Preparing",
            "SUMO's steps",
            "Live, with those",
            "Placement",
            "Output",
            "Memory",
        ],
        rows(),
    )


def cities(data: Path, scratch: Path) -> None:
    """`run MAP --budget 10000` on whole maps, with the default demand and an empty cache."""

    def rows() -> Iterator[list[str]]:
        for name, path in (("Málaga", MALAGA), ("Porto Alegre", "data/maps/poa_osm.pbf")):
            options = ("--budget", 10_000, "--json", "--out", scratch / name)
            usage = run_with_children(
                *SUMO_VANET, "run", data / path, *options, SUMO_VANET_CACHE=scratch / "cache"
            )
            summary = json.loads(usage.output)
            yield [
                name,
                f"{summary['network']['road_km']:,.0f} km",
                f"{summary['network']['segments']:,}",
                f"{summary['traffic']['mean_vehicles']:,.0f}",
                f"{summary['placement']['chosen']['gap']:.1%}",
                f"{usage.seconds:.0f} s",
                f"{usage.megabytes:,.0f} MB",
            ]

    table(["Map", "Roads", "Segments", "Vehicles", "Gap", "Time", "Memory"], rows())
