"""The cost of surveying and of making demand, beside SUMO's own tools."""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import SUMO_VANET, run, table

from sumo_vanet.toolchain.programs import program_path, sumo_home

CORE = "-4.49,36.685,-4.40,36.745"


def survey(data: Path, scratch: Path) -> None:
    """`survey` on the Málaga core against plain `sumo` on the same traffic, one on each core at once."""
    scenario = ("malaga", "--map", data / "data/malaga/city.osm.gz")
    network, routes = scratch / "core.net.xml", scratch / "core.rou.xml"
    run(*SUMO_VANET, "import", scenario[2], "--bbox", CORE, "--out", network)
    run(*SUMO_VANET, "demand", network, "--per-hour", 12_500, "--duration", 1800, "--out", routes)
    options = ("--end", 1800, "--seed", 1, "--ignore-junction-blocker", 15, "--time-to-impatience", 30, "-W")
    commands = [
        (program_path("sumo"), "-n", network, "-r", routes, *options, "--no-step-log"),
        (*SUMO_VANET, "survey", *scenario, "--out", scratch / "survey", "--overwrite", "--json"),
    ]

    def rows() -> Iterator[list[str]]:
        for _ in range(2):
            # At once, because a shared machine's speed drifts by more than the difference to be measured.
            with ThreadPoolExecutor(2) as threads:
                plain, ours = threads.map(lambda command: run(*command), commands)
            summary = json.loads(ours.output)
            traffic = summary["traffic"]
            yield [
                f"{traffic['mean_vehicles']:,.0f} / {traffic['peak_vehicles']:,}",
                f"{traffic['teleported'] / traffic['inserted']:.2%}",
                *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in (plain, ours)),
                f"{summary['timing']['sumo_steps']:.1f} s",
                f"{ours.seconds / plain.seconds:.2f}",
            ]

    table(
        ["Vehicles, mean / peak", "Teleported", "Plain `sumo`", "`survey`", "Of that, SUMO's steps", "Ratio"],
        rows(),
    )


def demand(data: Path, scratch: Path) -> None:
    """`demand` against `randomTrips.py -r`, for 4,000 trips on the Málaga core."""
    network = scratch / "core.net.xml"
    run(
        *SUMO_VANET,
        "import",
        data / "data/malaga/city.osm.gz",
        "--bbox",
        CORE,
        "--out",
        network,
    )

    def rows() -> Iterator[list[str]]:
        for turn in range(2):
            ours = run(
                *SUMO_VANET, "demand", network, "--per-hour", 4000, "--out", scratch / f"{turn}.rou.xml"
            )
            outputs = ("-o", scratch / "trips.xml", "-r", scratch / "routes.xml")
            theirs = run(
                sys.executable,
                sumo_home() / "tools/randomTrips.py",
                "-n",
                network,
                "-e",
                3600,
                "-p",
                0.9,
                *outputs,
            )
            yield [f"{theirs.seconds:.1f} s", f"{ours.seconds:.1f} s", f"{theirs.seconds / ours.seconds:.1f}"]

    table(["`randomTrips.py -r`", "`demand`", "Times faster"], rows())
