"""How far a plan for service is from its proven bound, on real maps."""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from measure import table

import sumo_vanet
from sumo_vanet.placement import service

#: The file of each map. The Málaga core is the scenario `malaga`, and the rest are run as they are.
MAPS = {
    "Leeds": "maps/leeds.osm",
    "Erlangen": "erlangen/erlangen.net.xml",
    "La Cala del Moral": "malaga/cala-del-moral.osm",
    "Stockholm": "stockholm/city.osm.gz",
    "Málaga core": "malaga/city.osm.gz",
    "Porto Alegre": "maps/poa_osm.pbf",
}
#: A budget is what `greedy` needs to serve this share of the most that it can.
SHARES = {"small": 0.25, "middle": 0.6, "large": 0.9}
#: By default `run` warms up for 600 s, and plans on the next 600 s.
TIMELINE = {"warmup": 600, "duration": 1200}


def _surveyed(name: str, path: Path, folder: Path) -> service.ServiceProblem:
    if not folder.exists():
        source = {"scenario": "malaga", "map_file": path} if name == "Málaga core" else {"scenario": path}
        sumo_vanet.survey(**source, **TIMELINE, datasets="none", out=folder)
    return service.ServiceProblem(sumo_vanet.read_segments(folder), "voice")


def _rows(name: str, problem: service.ServiceProblem) -> Iterator[list[str]]:
    front = service.solve(problem, "greedy").front
    about = f"{name}: {problem.segments.lengths.sum() / 1000:,.0f} km, {problem.vehicles:,.0f} vehicles"
    for size, share in SHARES.items():
        cost = next(each.cost for each in front if each.qos >= share * front[-1].qos)
        budget = 50 * -(-cost // 50)
        greedy, started = service.solve(problem, "greedy", budget=budget).chosen, time.process_time()
        best = service.solve(problem, budget=budget).chosen
        is_full = best.qos >= (1 - 1e-6) * sum(rsu.type.user_limit("voice") for rsu in best.plan)
        yield [
            about if size == "small" else "",
            f"${budget:,.0f}",
            len(best.plan),
            *(f"{qos:,.1f}" for qos in (greedy.qos, best.qos, best.bound)),
            f"{1 - greedy.qos / best.bound:.2%}",
            f"{1 - best.qos / best.bound:.2%}" + ", trivially" * is_full,
            f"{time.process_time() - started:.0f} s",
        ]


def service_gaps(data: Path, scratch: Path, maps: Mapping[str, str] = MAPS) -> None:
    """Voice, on surveys with `run`'s demand and timeline. A gap is trivial if every RSU is full."""
    table(
        [
            "Map",
            "Budget",
            "RSUs",
            "`greedy`",
            "`best`",
            "Bound",
            "`greedy`'s gap",
            "`best`'s gap",
            "CPU time",
        ],
        (
            row
            for name, path in maps.items()
            for row in _rows(name, _surveyed(name, data / "data" / path, scratch / name))
        ),
    )
