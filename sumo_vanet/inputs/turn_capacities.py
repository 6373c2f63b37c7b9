"""What each turn of a network can carry, from its lanes, its right of way and its signal's green time."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.sumocfg import parse_time

# Vehicles an hour on one lane of SUMO's default cars: with the right of way, and giving way.
_FREE, _YIELDING = 1750.0, 700.0
_SECONDS_TO_MOVE_OFF = 1.0


def read_capacities(files: Iterable[Path]) -> tuple[Counter[tuple[str, str]], Counter[str]]:
    """Return veh/h for each pair of edges, and for all that leaves each edge.

    A signal's last program counts.
    """
    programs: list[tuple[str, list[tuple[float, str]]]] = []
    connections: list[Attributes] = []

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "tlLogic":
            programs.append((attributes["id"], []))
        elif tag == "phase" and programs:
            programs[-1][1].append(
                (parse_time(attributes["duration"], "A phase's duration"), attributes["state"])
            )
        elif tag == "connection":
            connections.append(attributes)

    for path in files:
        scan_xml(path, "network", note)
    phases_of = {name: phases for name, phases in programs if phases}
    lanes: defaultdict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for link in connections:
        rate = _FREE if link.get("state", "M").isupper() else _YIELDING
        if phases := phases_of.get(link.get("tl", "")):
            rate = _signalled(phases, int(link["linkIndex"]))
        lanes[link["from"], link["fromLane"]][link["to"]] = rate
    turns: Counter[tuple[str, str]] = Counter()
    exits: Counter[str] = Counter()
    for (edge, _), rates in lanes.items():
        exits[edge] += round(max(rates.values()))
        turns.update({(edge, following): round(rate) for following, rate in rates.items()})
    return turns, exits


def _signalled(phases: list[tuple[float, str]], link: int) -> float:
    rates = [
        {"G": _FREE, "O": _FREE, "g": _YIELDING, "o": _YIELDING, "s": _YIELDING}.get(
            state[link : link + 1], 0.0
        )
        for _, state in phases
    ]
    passed = sum(
        rate * max(seconds - _SECONDS_TO_MOVE_OFF * (not rates[place - 1]), 0)
        for place, ((seconds, _), rate) in enumerate(zip(phases, rates, strict=True))
    )
    return passed / (sum(seconds for seconds, _ in phases) or 1)
