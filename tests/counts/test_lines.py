"""Counts that are drawn as lines."""

from collections import Counter

import pytest
import shapely

import sumo_vanet
from sumo_vanet.inputs.counts.counters import read_counters
from sumo_vanet.prepare.calibration.matching import match_counters
from sumo_vanet.prepare.calibration.targets import read_targets
from tests.counts.test_tables import eastbound, recipe
from tests.support import DATA, shared


@pytest.fixture(scope="module")
def network(town_network):
    return sumo_vanet.read_network(town_network)


def table(*rows, more=""):
    return f"wkt,count{more}\n" + "".join(f'"{line.wkt}",{rest}\n' for line, rest in rows)


def test_a_line_is_matched_to_its_road():
    folder = DATA / "cases/line-counts"
    network = sumo_vanet.read_network(folder / "n.net.xml")
    targets = read_targets(recipe(folder / "counts.geojson"), network, 0, None)
    assert [row["status"] for row in targets.report] == ["matched"]
    assert ({network.edge_ids[edge] for edge in targets.edges[0]}, targets.rates.tolist()) == (
        {"1", "-1"},
        [[300]],
    )


def test_which_directions_a_line_counts(network):
    east, west = eastbound(network, nth=1)
    both = tuple(sorted((east, west)))
    line = network.edge_lines[east].offset_curve(4)
    for text, keys, expected in (
        (table((line, 50)), {}, {both: 50}),
        (table((line, 50)), {"directions": "drawn"}, {(east,): 50}),
        (table((line, 50)), {"directions": "side"}, {(west,): 50}),
        (table((line, "50,W"), more=",direction"), {}, {(west,): 50}),
        (table((line.reverse(), "50,yes"), more=",oneway"), {}, {(west,): 50}),
        (table((line, "50,8"), (line, "70,9"), more=",hour"), {"hours": 9}, {both: 70}),
        (table((line, 50), (line.reverse(), 20), (line, 70)), {}, {(east,): 50, (west,): 20}),
    ):
        targets = read_targets(recipe(text, **keys), network, 0, None)
        assert dict(zip(targets.edges, targets.rates[:, 0], strict=True)) == expected, text


def test_a_line_whose_middle_is_a_junction_keeps_to_its_street(network):
    parts = [network.edge_lines[eastbound(network, nth=nth)[0]] for nth in (0, 1)]
    line = shapely.line_merge(shapely.multilinestrings(parts)).offset_curve(8)
    (edges,) = read_targets(recipe(table((line, 50))), network, 0, None).edges
    assert [network.edge_names[edge] for edge in edges] == ["=Main"] * 2


def test_a_centre_line_counts_both_carriageways(network):
    ways = [edge for edge, kind in enumerate(network.edge_classes) if "secondary" in kind]
    middles = shapely.line_interpolate_point(network.edge_lines[ways], 0.5, normalized=True)
    (x, y), (_, other_y) = shapely.get_coordinates(middles)
    for at, expected in (((y + other_y) / 2 + 1, ways), (y, ways[:1])):
        line = shapely.LineString([(x - 60, at), (x + 60, at)])
        assert read_targets(recipe(table((line, 50))), network, 0, None).edges == [tuple(expected)]


def test_stockholms_lines_land_on_the_streets_that_they_name():
    network = sumo_vanet.read_network(sumo_vanet.import_map(shared("stockholm/city.osm.gz"), out="n").path)
    asked = recipe(shared("stockholm/counts-2024.geojson"))
    counters = read_counters(asked, network)
    names = [
        " ".join(each)
        for each in zip(
            *(counters.places.table.columns[name] for name in ("raw_name", "osm_name")), strict=True
        )
    ]
    agree = Counter(
        network.edge_names[match.edges[0]] in names[row]
        for match, row in zip(match_counters(counters, network, asked)[1], counters.place_rows, strict=True)
        if match.edges and network.edge_names[match.edges[0]]
    )
    assert agree[True] > 200
    assert agree[False] < 0.05 * agree[True]
