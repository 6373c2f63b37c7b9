"""The cost of surveying, of optimising live and of making demand, beside SUMO's own tools."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from measure import SUMO_VANET, Usage, run, table

from sumo_vanet.toolchain.programs import program_path, sumo_home

MALAGA, CORE = "data/malaga/city.osm.gz", "-4.49,36.685,-4.40,36.745"
ALL_LIVE = ("--set", "gateways.enabled=true", "--set", "scheduling.enabled=true")


def _core_network(data: Path, scratch: Path) -> Path:
    run(*SUMO_VANET, "import", data / MALAGA, "--bbox", CORE, "--out", scratch / "core.net.xml")
    return scratch / "core.net.xml"


def _core_config(data: Path, scratch: Path) -> Path:
    """Write the scenario `malaga` as files for plain SUMO."""
    network, routes, config = _core_network(data, scratch), scratch / "core.rou.xml", scratch / "core.sumocfg"
    run(*SUMO_VANET, "demand", network, "--per-hour", 12_500, "--duration", 1800, "--out", routes)
    options = ("--end", 1800, "--seed", 1, "--ignore-junction-blocker", 15, "--time-to-impatience", 30)
    run(program_path("sumo"), "-n", network, "-r", routes, *options, "--save-configuration", config)
    return config


def live(data: Path, scratch: Path) -> None:
    """The Málaga core for 1,800 s, on the same files. Each command runs alone, in this order."""
    config = _core_config(data, scratch)
    run(*SUMO_VANET, "survey", config, "--duration", 30, "--out", scratch / "fills-the-cache")
    script = (
        sys.executable,
        Path(__file__).with_name("usual_script.py"),
        program_path("sumo"),
        config,
        600,
        1800,
    )
    plain = (program_path("sumo"), "-c", config, "--no-warnings", "--no-step-log")
    survey = (*SUMO_VANET, "survey", config, "--json", "--out", scratch / "survey", "--overwrite")
    everything = (
        *SUMO_VANET,
        "run",
        config,
        "--budget",
        10_000,
        *ALL_LIVE,
        "--json",
        "--out",
        scratch / "run",
    )
    # A shared machine's speed drifts, so ours run twice where they are short, and between two plain runs.
    order = {
        "Plain `sumo`": plain,
        "`survey`": survey,
        "A usual TraCI script": script,
        "A tuned TraCI script": (*script, "tuned"),
        "`survey` again": survey,
        "Plain `sumo` again": plain,
        "`run`, all live": everything,
        "Plain `sumo`, last": plain,
    }
    usages: dict[str, Usage] = {}

    def rows() -> Iterator[list[str]]:
        for name, command in order.items():
            usage = usages[name] = run(*command)
            timing = json.loads(usage.output)["timing"] if "--json" in command else {}
            parts = (f"{timing[key]:.1f} s" if key in timing else "–" for key in ("sumo_steps", "placement"))
            yield [name, f"{usage.seconds:.1f} s", *parts, f"{usage.megabytes:.0f} MB"]

    table(["Command", "Time", "SUMO's steps", "Placement", "Memory"], rows())
    first, ours, usual, tuned, again, second, whole, last = (usage.seconds for usage in usages.values())
    traffic = json.loads(usages["`survey`"].output)["traffic"]
    table(
        [
            "Vehicles, mean / peak",
            "Teleported",
            "`survey` / plain",
            "All live / plain",
            "Usual script / `survey`",
            "Tuned script / `survey`",
        ],
        [
            [
                f"{traffic['mean_vehicles']:,.0f} / {traffic['peak_vehicles']:,}",
                f"{traffic['teleported'] / traffic['inserted']:.2%}",
                f"{(ours + again) / (first + second):.2f}",
                f"{2 * whole / (second + last):.2f}",
                *(f"{2 * seconds / (ours + again):.2f}" for seconds in (usual, tuned)),
            ]
        ],
    )


def demand(data: Path, scratch: Path) -> None:
    """`demand` against `randomTrips.py -r`, for 4,000 trips on the Málaga core."""
    network, random_trips = _core_network(data, scratch), sumo_home() / "tools/randomTrips.py"
    ours = run(*SUMO_VANET, "demand", network, "--per-hour", 4000, "--out", scratch / "ours.rou.xml")
    outputs = ("-o", scratch / "trips.xml", "-r", scratch / "routes.xml")
    theirs = run(sys.executable, random_trips, "-n", network, "-e", 3600, "-p", 0.9, *outputs)
    table(
        ["`randomTrips.py -r`", "`demand`", "Times faster"],
        [[f"{theirs.seconds:.1f} s", f"{ours.seconds:.1f} s", f"{theirs.seconds / ours.seconds:.1f}"]],
    )
