"""Putting counters on edges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.inputs.counts.counters import Counters
from sumo_vanet.inputs.counts.ids import respelled
from sumo_vanet.inputs.counts.positions import position_role, require_position
from sumo_vanet.prepare.calibration.headings import readings
from sumo_vanet.prepare.calibration.lines import bearing_beside, directions_and_totals, stations
from sumo_vanet.prepare.calibration.streets import StreetIndex
from sumo_vanet.roads.network import Geometries, Network
from sumo_vanet.scenario.demand import DemandRecipe

# Degrees between a counter and its edge: the most allowed, and what counts as poor.
_MOST_TURN, _POOR_TURN = 60.0, 35.0
# A line's two carriageways may differ in their distance from it by a factor of two, and these metres.
_OFF_CENTRE = 3.0
_LANE = 3.2
_METRES_A_DEGREE, _MOST_A_LANE = 0.4, 2000.0


@dataclass(frozen=True)
class Match:
    """A counter's `edges`, whose flows it adds up.

    None means no match. `doubt` says what is wrong, if anything.
    """

    edges: tuple[int, ...] = ()
    doubt: str = ""
    distance: float = np.nan
    turn: float = np.nan
    #: The edge that the table named, even if the counter faces away from it.
    named: int | None = None
    #: Whether it is a line that is taken to count both directions.
    two_way_line: bool = False
    redundant: bool = False


def match_counters(counters: Counters, network: Network, recipe: DemandRecipe) -> tuple[str, list[Match]]:
    """Return how the counters were matched, and each one's match."""
    matcher = _Matcher(counters, network, recipe)
    way = recipe.match or matcher.surest_way()
    if way == "position":
        require_position(counters.places)
    elif way not in counters.places:
        raise InputError(
            f"{counters.places.table.path}: no column has the {way}. Name it with --column {way}=NAME."
        )
    by = {"edge": matcher.by_edge, "position": matcher.by_position, "street": matcher.by_street}[way]
    tried: dict[bytes, tuple[str, list[Match]]] = {}
    for name, headings in readings(counters.texts("heading"), counters.texts("direction"), recipe.heading):
        if headings.tobytes() not in tried:
            tried[headings.tobytes()] = (
                name,
                [by(counter, heading) for counter, heading in enumerate(headings)],
            )
    (usual, plain), *_ = tried.values()
    name, matches = min(tried.values(), key=lambda each: _misfit(each[1]))
    # A few counters can fit a wrong reading by chance, so another must fit far better than the usual.
    if _misfit(matches) > _misfit(plain) - max(0.1 * len(plain), 1.5):
        name, matches = usual, plain
    if name != usual:
        log.warning(
            "The headings fit the roads only as '%s', and are read so. --heading overrides that.", name
        )
    if not any(match.edges for match in matches):
        causes = list_some(
            (f"'{name}' {match.doubt}" for name, match in zip(counters.ids, matches, strict=True)), 3
        )
        hint = " Are they in this city? For x and y in another system, pass --crs." * (way == "position")
        raise InputError(f"{counters.path}: no counter matches a road by its {way}: {causes}.{hint}")
    if two_way := sum(match.two_way_line for match in matches):
        log.warning(
            "%d of %d counters are lines with no heading on two-way roads, and count both directions. "
            "If each counts the way that it is drawn, pass --directions drawn or --column oneway=NAME.",
            *(two_way, len(matches)),
        )
    return way, matches


def _misfit(matches: list[Match]) -> float:
    return sum(np.nan_to_num(match.turn) / _MOST_TURN if match.edges else 1 for match in matches)


class _Matcher:
    def __init__(self, counters: Counters, network: Network, recipe: DemandRecipe) -> None:
        self._counters, self._network, self._recipe = counters, network, recipe
        self._index = {name: edge for edge, name in enumerate(network.edge_ids)}
        self._between = {(tail, head): edge for edge, (tail, head) in enumerate(network.edge_nodes.tolist())}
        self._named_edges, self._names = (
            respelled(counters.texts("edge"), self._index),
            counters.texts("street"),
        )
        self._streets, self._tree = StreetIndex(network), shapely.STRtree(network.edge_lines)
        self._for_cars = network.edges_open_to("passenger")

    @cached_property
    def _shapes(self) -> Geometries:
        return self._counters.shapes(self._network, self._recipe.crs)

    @cached_property
    def _as_drawn_and_totals(self) -> tuple[Bools, Bools]:
        directed, totals = directions_and_totals(self._shapes, np.nansum(self._counters.rates, axis=1))
        return directed | self._counters.flags("oneway") | (self._recipe.directions == "drawn"), totals

    def surest_way(self) -> str:
        """Edge ids are exact unless counters share them, which shows that they are only the nearest edges."""
        places = self._counters.places
        named = [name for name in self._named_edges if name in self._index]
        has_position = position_role(places) is not None and not (
            places.unplaced and (named or "street" in places)
        )
        if {"point", "lon", "x"} & set(places.named) or "street" in places.named:
            return "edge" if "edge" in places.named else "street" if not has_position else "position"
        if named and has_position and len(set(named)) < len(named) and "edge" not in places.named:
            log.warning(
                "The edge ids put %d counters on %d edges, so they are matched by position. "
                "--match edge uses the ids.",
                *(len(named), len(set(named))),
            )
            return "position"
        return "edge" if named else "position" if has_position else "street" if "street" in places else "edge"

    def _turns(self, edges: Ints, heading: float, near: shapely.Geometry | None = None) -> Floats:
        """Return the degrees between a heading and each edge, beside a point or else anywhere along it."""
        lines = self._network.edge_lines[edges, None]
        lengths = shapely.length(lines)
        at = lengths * np.linspace(0.1, 0.9, 5) if near is None else shapely.line_locate_point(lines, near)
        behind, ahead = (
            shapely.line_interpolate_point(lines, np.clip(at + step, 0, lengths)) for step in (-10, 10)
        )
        angles = np.degrees(
            np.arctan2(*(axis(ahead) - axis(behind) for axis in (shapely.get_x, shapely.get_y)))
        )
        return np.abs((angles - heading + 180) % 360 - 180).min(axis=1)

    def _reverse(self, edge: int) -> int | None:
        return self._between.get(tuple(self._network.edge_nodes[edge, ::-1].tolist()))

    def by_edge(self, counter: int, heading: float) -> Match:
        name = self._named_edges[counter]
        if name not in self._index:
            return Match(
                doubt=f"names '{name}', which is no road of the network" if name else "names no edge"
            )
        edge = self._index[name]
        turn = self._turns(np.array([edge]), heading)[0]
        if turn > 90:
            return Match(doubt=f"heads {turn:.0f}° away from its edge '{name}'", turn=turn, named=edge)
        return Match(
            (edge,), f"heads {turn:.0f}° off its edge" * bool(turn > _POOR_TURN), turn=turn, named=edge
        )

    def by_position(self, counter: int, heading: float) -> Match:
        shape, most = self._shapes[counter], self._recipe.max_distance
        if shape is None:
            return Match(doubt="has no position")
        if not len(self._tree.query(shape, "dwithin", most)):
            distance = shape.distance(self._network.edge_lines[self._tree.nearest(shape)])
            return Match(doubt=f"is {distance:,.0f} m from the nearest road", distance=distance)
        street = self._streets.find(self._names[counter])[0]
        if shape.length:
            return self._along(counter, shape, heading, street)
        point = shape.centroid
        match = self._nearest(counter, point, heading, street)
        if not (match.edges and np.isnan(heading)) or (reverse := self._reverse(match.edges[0])) is None:
            return match
        if self._recipe.directions == "side":
            return self._on_its_side(match, reverse, point)
        doubt = match.doubt or "has no heading, so it counts both directions"
        return replace(match, edges=(*match.edges, reverse), doubt=doubt)

    def _along(self, counter: int, line: shapely.Geometry, heading: float, street: list[int]) -> Match:
        """A line may pass many junctions. It goes to the road that is the best match along most of it."""
        as_drawn, is_total = (np.isnan(heading) and each[counter] for each in self._as_drawn_and_totals)
        if is_total:
            return Match(doubt="is the total of two lines that count its directions", redundant=True)
        by_road: dict[frozenset[int], list[tuple[Match, shapely.Point]]] = {}
        points, most = stations(line), self._recipe.max_distance
        for point, bearing in points:
            match = self._nearest(counter, point, bearing if as_drawn else heading, street, bearing)
            if match.edges:
                road = frozenset(self._network.edge_nodes[match.edges[0]].tolist())
                by_road.setdefault(road, []).append((match, point))
        gaps = [match.distance for votes in by_road.values() for match, _ in votes]
        # A line off the map may end near a road that it has nothing to do with.
        if len(gaps) < len(points) / 2 and min(gaps, default=most) > most / 2:
            way = "along it" if np.isnan(heading) and not as_drawn else "along it its way"
            return Match(doubt=f"has no road {way} within {most:g} m")
        # Near roads count more, since any street beside it wins where the line's own is missing.
        votes = max(by_road.values(), key=lambda votes: sum(1 / (5 + match.distance) for match, _ in votes))
        match, point = votes[0]
        if as_drawn or not np.isnan(heading):
            return match
        reverse = self._reverse(match.edges[0])
        if self._recipe.directions == "side":
            return match if reverse is None else self._on_its_side(match, reverse, point)
        reverse = self._opposite(match, point)
        return match if reverse is None else replace(match, edges=(*match.edges, reverse), two_way_line=True)

    def _opposite(self, match: Match, point: shapely.Point) -> int | None:
        """Return the other direction of the same road, or the other carriageway if the point is midway."""
        lines, own = self._network.edge_lines, match.edges[0]
        reverse, beside = self._reverse(own), match.distance + _LANE * self._network.edge_lanes[own]
        if reverse is not None and point.distance(lines[reverse]) <= beside + _OFF_CENTRE:
            return reverse
        near = np.sort(self._tree.query(point, "dwithin", 2 * match.distance + _OFF_CENTRE))
        against = self._turns(near, bearing_beside(lines[own], point) + 180, point) < _POOR_TURN
        others = [edge for edge in near[against].tolist() if self._reverse(edge) in (None, own)]
        return min(others, key=lambda edge: point.distance(lines[edge]), default=None)

    def _on_its_side(self, match: Match, reverse: int, point: shapely.Point) -> Match:
        line = self._network.edge_lines[match.edges[0]]
        on_the_right = point.distance(line.offset_curve(-1)) <= point.distance(line.offset_curve(1))
        return match if on_the_right != self._network.left_hand else replace(match, edges=(reverse,))

    def _nearest(
        self, counter: int, point: shapely.Point, heading: float, street: list[int], axis: float = np.nan
    ) -> Match:
        """Return the best single edge at a point. With an `axis`, it must run along that, either way."""
        network, most = self._network, self._recipe.max_distance
        edges = np.sort(self._tree.query(point, "dwithin", most))
        askew = np.nan_to_num(90 - np.abs(self._turns(edges, axis, point) - 90))
        edges, askew = edges[askew <= _POOR_TURN], askew[askew <= _POOR_TURN]
        if not len(edges):
            return Match(doubt=f"has no road within {most:g} m")
        distances, turns = (
            shapely.distance(network.edge_lines[edges], point),
            self._turns(edges, heading, point),
        )
        if turns.min() > _MOST_TURN:
            return Match(
                doubt=f"has no road its way within {most:g} m", distance=distances.min(), turn=turns.min()
            )
        too_narrow = np.nanmax([0, *self._counters.rates[counter]]) > _MOST_A_LANE * network.edge_lanes[
            edges
        ] * (1 + np.isnan(heading))
        costs = (
            distances
            + _METRES_A_DEGREE * np.fmax(turns, askew)
            + most * (too_narrow * 1.0 + ~self._for_cars[edges] - np.isin(edges, street) / 2)
        )
        best = int(np.where(turns > _MOST_TURN, np.inf, costs).argmin())
        doubts = {
            f"is {distances[best]:.0f} m from its edge": distances[best] > most / 2,
            f"heads {turns[best]:.0f}° off its edge": turns[best] > _POOR_TURN,
            "counts more than its edge's lanes can carry": too_narrow[best],
        }
        return Match(
            (int(edges[best]),),
            " and ".join(text for text, applies in doubts.items() if applies),
            distances[best],
            turns[best],
        )

    def by_street(self, counter: int, heading: float) -> Match:
        """A name does not say where on the street, so the counter goes near its middle."""
        network, name = self._network, self._names[counter]
        if not len(self._streets):
            raise InputError(
                f"{self._counters.path}: its counters have only street names, and this network has none."
            )
        found, exact = self._streets.find(name)
        if not found:
            return Match(doubt=f"is on '{name}', which is no street of the network")
        edges = np.array(found)
        turns, lines = self._turns(edges, heading), network.edge_lines[edges]
        if turns.min() > _MOST_TURN:
            return Match(doubt=f"heads {turns.min():.0f}° away from its street", turn=turns.min())
        off_centre = shapely.distance(lines, shapely.multilinestrings(lines).centroid)
        best = int(
            np.lexsort((off_centre, -network.edge_lanes[edges], ~self._for_cars[edges], turns > _MOST_TURN))[
                0
            ]
        )
        chosen = [found[best]]
        if np.isnan(heading):
            (x0, y0), (x1, y1) = network.junction_xy[network.edge_nodes[found[best]]]
            middle = lines[best].interpolate(0.5, normalized=True)
            against = self._turns(edges, np.degrees(np.arctan2(x0 - x1, y0 - y1)), middle) < _POOR_TURN
            gaps = np.where(against & (edges != found[best]), shapely.distance(lines, middle), np.inf)
            chosen += [found[int(gaps.argmin())]] * bool(gaps.min() <= self._recipe.max_distance)
        return Match(
            tuple(chosen),
            f"is on '{name}', taken for '{network.edge_names[chosen[0]]}'" * (not exact),
            turn=turns[best],
        )
