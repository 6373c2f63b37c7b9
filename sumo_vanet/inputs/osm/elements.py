"""Nodes, ways and relations, gathered in any order and however often a file repeats them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby
from typing import NamedTuple

from sumo_vanet.common.errors import list_some

LonLat = tuple[float, float]
Bounds = tuple[float, float, float, float]
Tags = dict[str, str]
#: How a way names a node: by id, by position alone, or not at all where a query clipped it.
Reference = int | LonLat | None


class Member(NamedTuple):
    kind: str
    id: int
    role: str


@dataclass(slots=True)
class Way:
    nodes: Sequence[Reference] = ()
    tags: Tags = field(default_factory=dict)


@dataclass(slots=True)
class Relation:
    members: Sequence[Member] = ()
    tags: Tags = field(default_factory=dict)


def position(lon: float | str, lat: float | str) -> LonLat:
    """Round to OSM's own precision, so that every form gives the same digits."""
    x, y = float(lon), float(lat)
    if not (abs(x) <= 180 and abs(y) <= 90):
        raise ValueError(f"{x:g}, {y:g} is not a longitude and a latitude")
    return round(x, 7), round(y, 7)


class OsmMap:
    """An element's newest version counts. Copies of one version add up, as Overpass prints parts of each.

    `centres` stand for ways and relations that came without geometry. `notes` say what the source lacks.
    """

    def __init__(self) -> None:
        self.positions: dict[int, LonLat] = {}
        self.node_tags: dict[int, Tags] = {}
        self.ways: dict[int, Way] = {}
        self.relations: dict[int, Relation] = {}
        self.centres: dict[tuple[str, int], LonLat] = {}
        self.remarks: list[str] = []
        self.notes: list[str] = []
        self._versions: dict[str, dict[int, int]] = {"node": {}, "way": {}, "relation": {}}
        self._deleted: set[tuple[str, int]] = set()
        self._at_odds: set[tuple[str, int]] = set()

    def add_node(self, number: int, place: LonLat | None, tags: Tags, version: int = 0) -> None:
        if self._is_current("node", number, version):
            if place:
                if (known := self.positions.get(number, place)) != place:
                    self._at_odds.add(("node", number))
                self.positions[number] = max(known, place)
            if tags:
                self.node_tags[number] = self.node_tags.get(number, {}) | tags

    def add_way(self, number: int, nodes: Sequence[Reference], tags: Tags, version: int = 0) -> None:
        if self._is_current("way", number, version):
            way = self.ways.setdefault(number, Way())
            if nodes != way.nodes and _by_ids(nodes) and _by_ids(way.nodes):
                self._at_odds.add(("way", number))
            way.nodes = (
                max(way.nodes, nodes, key=lambda each: (_detail(each), str(each))) if way.nodes else nodes
            )
            way.tags |= tags

    def add_relation(self, number: int, members: Sequence[Member], tags: Tags, version: int = 0) -> None:
        if self._is_current("relation", number, version):
            relation = self.relations.setdefault(number, Relation())
            relation.members, relation.tags = members or relation.members, relation.tags | tags

    def refer(self, number: int | None, place: LonLat | None) -> Reference:
        """Return a way's reference to a node, keeping the position that the way gives it."""
        if number is None:
            return place
        if place and ("node", number) not in self._deleted:
            self.positions.setdefault(number, place)
        return number

    def delete(self, kind: str, number: int, version: int = 0) -> None:
        if self._is_current(kind, number, version):
            self._forget(kind, number)
            self._deleted.add((kind, number))

    def _is_current(self, kind: str, number: int, version: int) -> bool:
        known = self._versions[kind].get(number, 0)
        if version > known:
            self._versions[kind][number] = version
            if known:
                self._forget(kind, number)
                self._deleted.discard((kind, number))
        return not (0 < version < known or (self._deleted and (kind, number) in self._deleted))

    def _forget(self, kind: str, number: int) -> None:
        self._at_odds.discard((kind, number))
        if kind == "node":
            self.positions.pop(number, None)
            self.node_tags.pop(number, None)
        else:
            (self.ways if kind == "way" else self.relations).pop(number, None)

    def finish(self) -> None:
        """Put the elements in order of id, and give an id to each node that has only a position."""
        self._versions.clear()
        if self._at_odds:
            listed = list_some((f"{kind} {number}" for kind, number in sorted(self._at_odds)), 3)
            self.notes.append(
                f"it has different elements under one id and version, and one of each is kept ({listed}). "
                "If it was joined from several maps, renumber them first."
            )
        self.ways, self.relations = dict(sorted(self.ways.items())), dict(sorted(self.relations.items()))
        self.node_tags = dict(sorted(self.node_tags.items()))
        unnamed = {node for way in self.ways.values() for node in way.nodes if isinstance(node, tuple)}
        if not unnamed:
            return
        named = {place: node for node, place in sorted(self.positions.items(), reverse=True)}
        missing = (node for way in self.ways.values() for node in way.nodes if isinstance(node, int))
        fresh = count(max(0, *self.positions, *self.node_tags, *missing, 0) + 1)
        for place in sorted(unnamed - named.keys()):
            named[place] = next(fresh)
            self.positions[named[place]] = place
        for way in self.ways.values():
            way.nodes = [named[node] if isinstance(node, tuple) else node for node in way.nodes]

    def unused_way_ids(self) -> Iterator[int]:
        return count(max([0, *self.ways]) + 1)

    def stretches(self, way: Way) -> list[list[int]]:
        """Return the runs of a way's nodes between those that the map lacks."""
        runs = groupby(way.nodes, self.positions.__contains__)
        known = ([node for node in run if isinstance(node, int)] for found, run in runs if found)
        return [run for run in known if len(run) > 1]

    def line(self, nodes: Sequence[Reference]) -> list[LonLat]:
        return [self.positions[node] for node in nodes if isinstance(node, int) and node in self.positions]


def _by_ids(nodes: Sequence[Reference]) -> bool:
    return bool(nodes) and all(isinstance(node, int) for node in nodes)


def _detail(nodes: Sequence[Reference]) -> tuple[int, int]:
    return sum(isinstance(node, int) for node in nodes), sum(node is not None for node in nodes)
