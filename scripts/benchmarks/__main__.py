"""Run the named benchmarks, or all of them, and print their tables."""

import argparse
import tempfile
from pathlib import Path

from channel import (
    channel_against_curves,
    channel_against_ns3,
    channel_growth,
    channel_in_malaga,
    channel_on_other_layouts,
    channel_speed,
)
from covering import covering
from gateways import gateway_front, gateway_sweeps, gateways_in_bologna, gateways_in_malaga
from placement import delays, fronts, junctions
from plans import equipment, plans
from realism import buildings, long_surveys, route_sampler
from scale import cities, growth, second_run, startup
from scheduling import (
    incident,
    incident_in_bologna,
    relayed_schedules,
    schedule_fronts,
    schedule_in_malaga,
    schedulers,
)
from service_gaps import service_gaps
from simulation import demand, live, small_cities, traci_scripts
from studies import workers
from traffic import counts, counts_speed, steadiness

SPEED = (live, small_cities, traci_scripts, covering, startup, second_run, growth, cities)
BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        *SPEED,
        *(plans, equipment, demand, service_gaps, fronts, delays, junctions),
        *(gateway_front, gateway_sweeps, gateways_in_malaga, gateways_in_bologna),
        *(schedule_fronts, schedulers, relayed_schedules, schedule_in_malaga, incident, incident_in_bologna),
        *(channel_against_ns3, channel_on_other_layouts, channel_against_curves),
        *(channel_speed, channel_growth, channel_in_malaga),
        *(steadiness, counts, counts_speed, route_sampler),
        *(buildings, long_surveys, workers),
    )
}

parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
parser.add_argument("names", nargs="*", help=f"{', '.join(BENCHMARKS)}; or speed, for the first eight")
parser.add_argument(
    "--data",
    type=Path,
    default=Path(__file__).resolve().parents[3] / "shared",
    help="the folder with the Málaga files",
)
arguments = parser.parse_args()
if unknown := set(arguments.names) - {"speed", *BENCHMARKS}:
    parser.error(f"no such benchmark: {', '.join(unknown)}")
if not (arguments.data / "reference").is_dir():
    parser.exit(0, f"Skipped: the Málaga files are not in {arguments.data}. See docs/benchmarks.md.\n")
groups = {"speed": [benchmark.__name__ for benchmark in SPEED]}
for name in (each for word in arguments.names or BENCHMARKS for each in groups.get(word, [word])):
    print(f"## {name}\n\n{BENCHMARKS[name].__doc__}\n", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        BENCHMARKS[name](arguments.data, Path(scratch))
