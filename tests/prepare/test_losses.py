"""What an import leaves out, it tells of."""

import bz2

import pytest

from sumo_vanet import import_map, read_network
from sumo_vanet.prepare.osm_features import scan_osm
from tests.prepare.map_forms import village, xml
from tests.support import DATA, write


def with_roads(*roads):
    """The village, and east of it a road for each of these tags."""
    elements = village()
    for row, tags in enumerate(roads):
        ids = [1000 + 10 * row + step for step in range(5)]
        elements += [
            {"type": "node", "id": n, "lon": 10.02 + n % 10 / 1000, "lat": 50 + row / 1000} for n in ids
        ]
        elements.append({"type": "way", "id": 500 + row, "nodes": ids, "tags": {"highway": "primary"} | tags})
    return elements


def test_lost_roads_are_counted_by_cause_also_from_the_cache():
    kinds = (
        {},
        {},
        {"lanes": "0"},
        {"highway": "road"},
        {"highway": "service"},
        {"highway": "path"},
    )
    source = write("map", xml([e for e in with_roads(*kinds) if e["id"] not in (1002, *range(1011, 1015))]))
    first, again = import_map(source), import_map(source)
    assert first.values == again.values
    assert first.values["roads_left_out"] == {
        "cut short, since the map lacks nodes of theirs": 1,
        "lost, since the map lacks nodes of theirs": 1,
        "tagged with no lanes or no speed": 1,
        "of the unknown class highway=road": 1,
        "of other road classes": 1,
    }
    (warning,) = first.values["warnings"]
    assert "lost 4 of its 15 roads" in warning
    assert "1 tagged with no lanes or no speed (way 502)" in warning
    # No road is drawn across the missing node: two ends of 72 m remain.
    network = read_network(first.path)
    east = network.projection.to_degrees(network.edge_entries)[:, 0] > 10.019
    assert network.edge_lengths[east] == pytest.approx([71.7] * 4, abs=0.2)


def test_what_the_user_left_out_and_a_way_drawn_twice_are_no_loss():
    twice = next(e for e in village() if e["id"] == 14) | {"id": 400}
    source = write("map", xml([*with_roads({"lanes": "0"}), twice]))
    values = import_map(source, bbox="9.9,49.9,10.018,50.1", road_classes="primary,tertiary").values
    assert (values["warnings"], values["roads_left_out"]) == ([], {"of other road classes": 6})


def test_two_roads_under_one_id_are_told_of():
    elements = with_roads({}, {})
    elements[-1]["id"] = 500
    one, other = (scan_osm(write("map", xml(order))).osm for order in (elements, elements[::-1]))
    assert (one.ways, "(way 500)" in one.notes[0]) == (other.ways, True)


def test_streets_shared_with_trams_stay():
    source = DATA / "cases/tram-street/t.osm"
    network = import_map(source).path
    for each in (source, network):
        assert import_map(each, road_classes="secondary").values["edges"] == 40


def test_rails_do_not_raise_a_streets_speed():
    roads = with_roads({"highway": "living_street", "railway": "tram"}, {"railway": "rail"})
    network = read_network(import_map(write("map", xml(roads))).path)
    assert [network.edge_speeds[network.edge_ids.index(edge)] for edge in ("500", "501")] == [2.78, 13.89]


def test_a_network_in_a_packing_that_sumo_cannot_read_is_unpacked(town_network):
    path = import_map(write("n.net.xml.bz2", bz2.compress(town_network.read_bytes()))).path
    assert (path.read_bytes()[:5], read_network(path).edge_ids) == (
        b"<?xml",
        read_network(town_network).edge_ids,
    )
