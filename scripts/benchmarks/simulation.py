"""The cost of surveying, of optimising live and of making demand, beside SUMO's own tools."""

import json
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from measure import SUMO_VANET, run, run_with_children, table

from sumo_vanet.toolchain.programs import program_path, sumo_home

MALAGA, CORE = "data/malaga/city.osm.gz", "-4.49,36.685,-4.40,36.745"
ALL_LIVE = ("--set", "gateways.enabled=true", "--set", "scheduling.enabled=true")


def _core_network(data: Path, scratch: Path) -> Path:
    run(*SUMO_VANET, "import", data / MALAGA, "--bbox", CORE, "--out", scratch / "core.net.xml")
    return scratch / "core.net.xml"


def _core_config(data: Path, scratch: Path) -> Path:
    """Write the scenario `malaga` as files for plain SUMO."""
    network, routes, config = _core_network(data, scratch), scratch / "core.rou.xml", scratch / "core.sumocfg"
    run(*SUMO_VANET, "demand", network, "--per-hour", 12_200, "--duration", 1800, "--filled", "--out", routes)
    options = ("--end", 1800, "--seed", 1, "--ignore-junction-blocker", 15, "--time-to-impatience", 30)
    run(program_path("sumo"), "-n", network, "-r", routes, *options, "--save-configuration", config)
    return config


def _beside_plain_sumo(
    config: Path, commands: Mapping[str, Sequence[object]], repeats: int
) -> Iterator[list[str]]:
    """A shared machine's speed drifts, so each command is set against the plain runs on either side of it."""
    plain = (program_path("sumo"), "-c", config, "--no-warnings", "--no-step-log")
    before, found = run(*plain), {name: [] for name in commands}
    for _ in range(repeats):
        usages = {
            name: run_with_children(*command, "--json", "--overwrite") for name, command in commands.items()
        }
        after = run(*plain)
        for name, usage in usages.items():
            found[name].append((usage, (before.seconds + after.seconds) / 2))
        before = after
    for name, pairs in found.items():
        ratios, summary = [ours.seconds / theirs for ours, theirs in pairs], json.loads(pairs[-1][0].output)
        yield [
            name,
            f"{summary['traffic']['mean_vehicles']:,.0f}",
            f"{fmean(theirs for _, theirs in pairs):.1f} s",
            f"{fmean(ours.seconds for ours, _ in pairs):.1f} s",
            f"{fmean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
            f"{summary['timing']['sumo_steps']:.1f} s",
            f"{max(ours.megabytes for ours, _ in pairs):,.0f} MB",
        ]


_BESIDE = ["Command", "Vehicles", "Plain `sumo`", "Ours", "Ratio (range)", "SUMO's steps in ours", "Memory"]


def live(data: Path, scratch: Path) -> None:
    """The Málaga core for 1,800 s, on the same files: whole commands, each alone, twice."""
    config = _core_config(data, scratch)
    everything = (*SUMO_VANET, "run", config, "--budget", 10_000, *ALL_LIVE, "--out", scratch / "run")
    run(*everything, "--duration", 120)
    commands = {
        "`survey`": (*SUMO_VANET, "survey", config, "--out", scratch / "survey"),
        "`run`, all live": everything,
    }
    table(_BESIDE, _beside_plain_sumo(config, commands, 2))


def small_cities(data: Path, scratch: Path) -> None:
    """Surveys where SUMO's steps are quick: Bologna's peak hour, and Stockholm under random demand."""
    # From a copy, since plain SUMO writes its outputs beside the files.
    bologna = shutil.copytree(data / "data/bologna", scratch / "bologna", copy_function=shutil.copyfile)
    bologna.chmod(0o755)
    made = scratch / "made"
    run(*SUMO_VANET, "survey", data / "data/stockholm/city.osm.gz", "--out", made)
    written = (made / "sumo/live.sumocfg").read_text(encoding="utf-8")
    stockholm = made / "sumo/plain.sumocfg"
    stockholm.write_text(re.sub("<(tripinfo-output|error-log) .*", "", written), encoding="utf-8")

    def rows() -> Iterator[list[str]]:
        for city, config in {"Bologna": bologna / "run.sumocfg", "Stockholm": stockholm}.items():
            survey = (*SUMO_VANET, "survey", config, "--out", scratch / city)
            run(*survey, "--duration", 30)
            yield from _beside_plain_sumo(config, {f"`survey`, {city}": survey}, 3)

    table(_BESIDE, rows())


def traci_scripts(data: Path, scratch: Path) -> None:
    """`survey` of the Málaga core against scripts that only tally density and speed over TraCI."""
    config = _core_config(data, scratch)
    script = (
        sys.executable,
        Path(__file__).with_name("usual_script.py"),
        program_path("sumo"),
        config,
        600,
        1800,
    )
    survey = (*SUMO_VANET, "survey", config, "--out", scratch / "survey", "--overwrite")
    run(*survey, "--duration", 30)
    usual, ours, tuned = (run(*command).seconds for command in (script, survey, (*script, "tuned")))
    table(
        ["Usual script / `survey`", "Tuned script / `survey`"],
        [[f"{usual / ours:.2f}", f"{tuned / ours:.2f}"]],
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
