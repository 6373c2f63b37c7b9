"""Which lanes each turn of a network has, when it has green, and to whom it gives way."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.sumocfg import parse_time
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.turns import OUTSIDE, Turns

_SECONDS_TO_MOVE_OFF = 1.0
# Vehicles enter the network one a second at best, which is about this share of what a lane carries.
_ENTERING = 0.8
# At signals, so many vehicles turn as each green ends. Their foes come in platoons, and so block less.
_SNEAKERS, _IN_PLATOONS = 2.0, 0.6


class Phase(NamedTuple):
    """An actuated phase lasts from `least` to `most` seconds."""

    state: str
    seconds: float
    least: float
    most: float

    def lasting(self, seconds: float | None) -> "Phase":
        return self if seconds is None else Phase(self.state, seconds, seconds, seconds)


#: Phases by the id of their signal.
Programs = dict[str, list[Phase]]


class _Link(NamedTuple):
    """From one lane to another. `green` says in which phases of its signal, if it has one."""

    turn: int
    lane: str
    protected: float
    permitted: float
    sneaking: float = 0.0
    green: frozenset[int] = frozenset()
    yielding: frozenset[int] = frozenset()


class RightOfWay:
    """`files` are the network's, and any with signal programs. A signal's last program counts."""

    def __init__(self, network: Network, files: Iterable[Path]) -> None:
        self._programs: list[tuple[str, list[Phase]]] = []
        self._is_actuated, self._lanes = False, network.edge_lanes.astype(float)
        self._junctions: list[tuple[list[str], dict[int, str]]] = []
        self._connections: defaultdict[str, list[Attributes]] = defaultdict(list)
        for path in files:
            scan_xml(path, "network", self._note)
        self.programs: Programs = {name: phases for name, phases in self._programs if phases}
        ids, edges = network.edge_ids, np.arange(len(network.edge_ids))
        starts = np.column_stack([np.full(len(edges), OUTSIDE), edges])
        self._pairs = np.concatenate([starts, np.unique(network.turns, axis=0).reshape(-1, 2)])
        self._index = {
            (ids[a], ids[b]): turn for turn, (a, b) in enumerate(self._pairs.tolist()) if a != OUTSIDE
        }

    def _note(self, tag: str, attributes: Attributes) -> None:
        if tag == "connection" and not attributes["to"].startswith(":"):
            self._connections[f"{attributes['from']}_{attributes['fromLane']}"].append(attributes)
        elif tag == "request" and self._junctions:
            self._junctions[-1][1][int(attributes["index"])] = attributes["response"][::-1]
        elif tag == "junction" and attributes.get("type") != "internal":
            self._junctions.append((attributes.get("incLanes", "").split(), {}))
        elif tag == "tlLogic":
            self._programs.append((attributes["id"], []))
            self._is_actuated = attributes.get("type", "static") != "static"
        elif tag == "phase" and self._programs:
            names = ("duration", "minDur", "maxDur") if self._is_actuated else ("duration",) * 3
            times = (attributes.get(name, attributes["duration"]) for name in names)
            seconds = (parse_time(text, "A phase's duration") for text in times)
            self._programs[-1][1].append(Phase(attributes["state"], *seconds))

    def _link(self, lane: str, connection: Attributes, programs: Programs) -> _Link:
        return _link(self._index.get((connection["from"], connection["to"]), -1), lane, connection, programs)

    @cached_property
    def signalled(self) -> dict[str, list[tuple[int, frozenset[int]]]]:
        """Each signal's turns, with the phases in which they have green."""
        found = defaultdict(list)
        for lane, connections in self._connections.items():
            for each in connections:
                if "tl" in each and (link := self._link(lane, each, self.programs)).turn >= 0:
                    found[each["tl"]].append((link.turn, link.green))
        return dict(found)

    def turns(self, other_programs: Programs | None = None) -> Turns:
        programs, size = self.programs | (other_programs or {}), len(self._pairs)
        links: list[_Link] = []
        conflicts: list[tuple[int, int, float]] = []
        for lanes, responses in self._junctions:
            own = [
                self._link(lane, each, programs) for lane in lanes for each in self._connections.get(lane, ())
            ]
            links += [link for link in own if link.turn >= 0]
            conflicts += [
                (
                    link.turn,
                    foe.turn,
                    _IN_PLATOONS / max(foe.protected + foe.permitted, 0.1) if foe.green else 1,
                )
                for place, link in enumerate(own)
                if link.turn >= 0 and link.permitted
                for foe, bit in zip(own, responses.get(place, ""), strict=False)
                if bit == "1" and foe.turn >= 0 and (not link.yielding or link.yielding & foe.green)
            ]
        turn = np.array([link.turn for link in links], dtype=np.int64)
        each = 1 / np.maximum(np.bincount(turn, minlength=size), 1)
        protected, permitted, sneaking = (
            np.bincount(turn, [getattr(link, name) for link in links], size) * each
            for name in ("protected", "permitted", "sneaking")
        )
        protected[: len(self._lanes)] = _ENTERING
        yielder, foe = np.array([conflict[:2] for conflict in conflicts], dtype=np.int64).reshape(-1, 2).T
        weights = np.array([conflict[2] for conflict in conflicts]) * each[yielder] * each[foe]
        foes = scipy.sparse.csr_array((weights, (yielder, foe)), (size, size))
        groups, group_edges = _lane_groups(links, self._pairs[:, 0].tolist(), self._lanes)
        return Turns(self._pairs, protected, permitted, sneaking, foes, groups, np.array(group_edges))


def _link(turn: int, lane: str, connection: Attributes, programs: Programs) -> _Link:
    phases = programs.get(connection.get("tl", ""))
    if not phases:
        is_major = connection.get("state", "M").isupper()
        return _Link(turn, lane, float(is_major), float(not is_major))
    place = int(connection["linkIndex"])
    lights = [phase.state[place : place + 1] or "r" for phase in phases]
    green = frozenset(number for number, light in enumerate(lights) if light in "GOgos")
    yielding = frozenset(number for number in green if lights[number].islower())
    # Under a queue, an actuated signal holds that green for as long as it may, and cuts others short.
    seconds = [
        phase.most if number in green else (phase.least + phase.seconds) / 2
        for number, phase in enumerate(phases)
    ]
    moving = {
        number: max(seconds[number] - _SECONDS_TO_MOVE_OFF * ((number - 1) % len(phases) not in green), 0)
        for number in green
    }
    protected, permitted = (
        sum(moving[number] for number in part) / (sum(seconds) or 1) for part in (green - yielding, yielding)
    )
    sneaking = _SNEAKERS * 3600 / (sum(seconds) or 1) if yielding else 0.0
    return _Link(turn, lane, protected, permitted, sneaking, green, yielding)


def _lane_groups(
    links: list[_Link], edge_of_turn: list[int], lanes_of_edge: Floats
) -> tuple["scipy.sparse.csr_array", list[int]]:
    """The starts come first. Then each edge has the lanes of each of its turns, and all of them together."""
    lanes: defaultdict[int, defaultdict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for link in links:
        lanes[edge_of_turn[link.turn]][link.turn].add(link.lane)
    edges = list(range(len(lanes_of_edge)))
    rows, columns, shares = edges.copy(), edges.copy(), (1 / lanes_of_edge).tolist()
    for edge, by_turn in lanes.items():
        sets = [*map(frozenset, by_turn.values())]
        for group in dict.fromkeys([*sets, frozenset().union(*sets)]):
            turns = [turn for turn, own in by_turn.items() if own <= group]
            rows += [len(edges)] * len(turns)
            columns += turns
            shares += [1 / len(group)] * len(turns)
            edges.append(edge)
    return scipy.sparse.csr_array((shares, (rows, columns)), (len(edges), len(edge_of_turn))), edges
