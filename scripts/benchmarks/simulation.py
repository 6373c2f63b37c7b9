"""The cost of surveying and of making demand, beside SUMO's own tools."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from measure import SUMO_VANET, run, table

from sumo_vanet.toolchain.programs import program_path, sumo_home


def survey(data: Path, scratch: Path) -> None:
    """`survey` on the Málaga core against plain `sumo` on the same files, twice in turn."""
    first = ("survey", "malaga", "--map", data / "data/malaga/city.osm.gz", "--duration", 30)
    run(*SUMO_VANET, *first, "--out", scratch / "import")

    def rows() -> Iterator[list[str]]:
        for turn in range(2):
            folder = scratch / f"survey{turn}"
            ours = run(*SUMO_VANET, *first[:-2], "--out", folder, "--json")
            inputs = folder / "sumo" / "input"
            options = (
                "--end",
                1800,
                "--seed",
                1,
                "--ignore-junction-blocker",
                15,
                "--time-to-impatience",
                30,
                "-W",
                "--no-step-log",
            )
            plain = run(
                program_path("sumo"),
                "-n",
                inputs / "network.net.xml",
                "-r",
                inputs / "demand.rou.xml",
                *options,
            )
            traffic = json.loads(ours.output)["traffic"]
            yield [
                f"{traffic['mean_vehicles']:,.0f} / {traffic['peak_vehicles']:,}",
                f"{traffic['teleported'] / traffic['inserted']:.2%}",
                *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in (plain, ours)),
                f"{ours.seconds / plain.seconds:.2f}",
            ]

    table(["Vehicles, mean / peak", "Teleported", "Plain `sumo`", "`survey`", "Ratio"], rows())


def demand(data: Path, scratch: Path) -> None:
    """`demand` against `randomTrips.py -r`, for 4,000 trips on the Málaga core."""
    network = scratch / "core.net.xml"
    run(
        *SUMO_VANET,
        "import",
        data / "data/malaga/city.osm.gz",
        "--bbox",
        "-4.49,36.685,-4.40,36.745",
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
