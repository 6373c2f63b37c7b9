"""One map, shuffled and rewritten in each form, imports the same."""

import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
import shapely

from sumo_vanet import InputError, import_map, read_network
from sumo_vanet.prepare.osm_features import scan_osm
from sumo_vanet.prepare.osm_source import write_osm_source
from tests.prepare.map_forms import RENAMED, WHOLE, as_json, by_osmnx, josm, shuffled, village, without, xml
from tests.support import DATA, shared, write

CASES = DATA / "cases"


def streets(path):
    """Each directed edge by what it is and where, whatever its id."""
    net = read_network(path)
    ends = net.junction_xy[net.edge_nodes].reshape(-1, 4).round().astype(int).tolist()
    signals, lengths = net.junction_signals[net.edge_nodes[:, 1]], shapely.length(net.edge_lines).round()
    return sorted(
        zip(
            ends,
            net.edge_classes,
            net.edge_names,
            net.edge_lanes,
            net.edge_speeds,
            lengths,
            signals,
            strict=True,
        )
    )


def contents(path):
    text = path.read_text()
    return [
        text[text.index("<location") :],
        *(each.read_text() for each in sorted(path.parent.glob("*.po*.xml"))),
    ]


def given_to_netconvert(content, bounds=None):
    found = scan_osm(write("map", content), bounds)
    write_osm_source(found.osm, Path("source.xml"))
    return Path("source.xml").read_text(), found.buildings, found.bus_lines, found.points_of_interest


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    return import_map(write(folder / "map.osm", xml(village())), out=folder)


def test_the_village_arrives_whole(plain):
    summary, net = plain.summary(), read_network(plain.path)
    assert (summary["signals"], summary["buildings"], summary["warnings"]) == (1, 2, [])
    assert {"11#0", "-11#0", "12#0", "-13#0", "19"} <= set(net.edge_ids)
    assert not {"-12#0", "13#0", "-18#0", "-19"} & set(net.edge_ids)
    assert [net.edge_ids[to] for start, to in net.turns if net.edge_ids[start] == "16"] == ["11#2", "-11#1"]


@pytest.mark.parametrize("form", WHOLE)
def test_a_whole_form_in_any_order_gives_the_same_bytes(form):
    expected = given_to_netconvert(xml(village()))
    for seed in range(3):
        content = WHOLE[form](shuffled(village(), Random(seed)))
        assert given_to_netconvert(content, (9, 49, 11, 51) if seed % 2 else None) == expected


def test_the_same_bytes_give_the_same_network_and_layers(plain):
    content = WHOLE["recursed-as_json"](shuffled(village(), Random(0)))
    assert contents(import_map(write("map", content)).path) == contents(plain.path)


@pytest.mark.parametrize("form", RENAMED)
def test_a_form_with_other_ids_gives_the_same_streets(form, plain):
    imported = import_map(write("map", RENAMED[form](shuffled(village(), Random(form)))))
    assert (streets(imported.path), imported.values["warnings"]) == (streets(plain.path), [])


@pytest.mark.parametrize("form", ["pbf", "located-pbf", "history-opl"])
def test_a_road_that_leaves_the_bounds_is_read_to_its_end(form):
    osm = scan_osm(write("map", WHOLE[form](village())), (10.0152, 50, 10.1, 50.01)).osm
    assert [(number, len(osm.line(way.nodes))) for number, way in osm.ways.items()] == [(19, 3)]


def test_a_new_way_of_josm_may_share_its_number_with_an_old_one():
    road = {"type": "way", "id": -11, "nodes": [104, 112], "tags": {"highway": "trunk"}}
    imported = import_map(write("map", josm([*village(), road], 0)))
    assert ("trunk" in read_network(imported.path).edge_classes, imported.values["warnings"]) == (True, [])


@pytest.mark.parametrize(
    ("name", "figure", "expected"),
    [
        ("osm-element-order/ways-first.osm", "road_km", 3.344),
        ("osm-element-order/appended.osm", "road_km", 3.746),
        ("osmnx-all-oneway/untagged.graphml", "lane_km", 6.46),
        ("osmnx-all-oneway/tagged.graphml", "lane_km", 5.77),
    ],
)
def test_maps_that_users_reported(name, figure, expected):
    assert import_map(CASES / name).values[figure] == pytest.approx(expected, abs=0.01)


def test_a_joined_edge_of_osmnx_takes_its_worst_part():
    listed = {">motorway<": ">['trunk', 'motorway']<", ">4<": ">['10', nan, '2']<", ">30<": ">['100', '30']<"}
    text = (
        by_osmnx(village(), simplify=True).decode().replace(">living_street<", ">['living_street', 'steps']<")
    )
    for one, several in listed.items():
        text = text.replace(one, several)
    osm = scan_osm(write("map", text)).osm
    tags = [
        osm.ways[way].tags[key]
        for way, key in ((19, "highway"), (11, "lanes"), (12, "maxspeed"), (21, "highway"))
    ]
    assert tags == ["motorway", "2", "30", "steps"]
    assert "7 of its streets" in osm.notes[0]


@pytest.mark.filterwarnings("ignore:Make sure graph")
def test_an_export_that_osmnx_cut_short_says_so():
    assert "all_oneway" in import_map(write("map", by_osmnx(village(), save="osm"))).values["warnings"][0]


@pytest.mark.parametrize("form", [xml, as_json])
@pytest.mark.parametrize(
    ("keep", "message"),
    [
        (lambda e: without(e, "tags"), "no tags.*out body"),
        (lambda e: without(e, "nodes", "lat", "lon"), "none of their nodes.*out geom"),
        (
            lambda e: without(e, "lat", "lon") if "lat" in e else e | {"center": {"lat": 50, "lon": 10}},
            "none of their nodes",
        ),
        (lambda e: e | {"lat": 5_500_000}, "not a longitude and a latitude"),
    ],
)
def test_a_form_without_streets_is_refused_with_the_query_that_has_them(form, keep, message):
    with pytest.raises(InputError, match=message):
        import_map(write("map", form([*map(keep, village())])))


def test_a_way_of_a_mistyped_kind_is_not_skipped():
    with pytest.raises(InputError, match="'Way' is not node, way or relation"):
        scan_osm(write("map", as_json(village()).replace(b'"way"', b'"Way"', 1)))


def test_an_answer_that_overpass_broke_off_says_so():
    remark = "runtime error: Query timed out"
    in_json = json.dumps({"elements": village(), "remark": remark})
    for content in (xml(village(), f"<remark> {remark} </remark>"), in_json):
        assert "incomplete" in import_map(write("map", content)).values["warnings"][0]
    with pytest.raises(InputError, match="Query timed out"):
        import_map(write("map", json.dumps({"elements": [], "remark": remark})))


@pytest.mark.parametrize(
    "form",
    ["with_geometry-xml", "with_geometry-as_json", "pbf", "opl", "o5m", "xz", "josm-session", "geojson"],
)
def test_a_damaged_map_is_read_or_refused_by_name(form):
    content, random = (WHOLE | RENAMED)[form](village()), np.random.default_rng(0)
    for at in random.integers(len(content), size=6):
        for damaged in (content[:at], content[:at] + random.bytes(1) + content[at + 1 :]):
            try:
                scan_osm(write("damaged", damaged))
            except InputError as error:
                assert str(error).startswith(str(Path("damaged").absolute()))  # noqa: PT017


def test_stockholm_is_the_same_from_overpass_and_from_xml():
    one, other = (shared(f"stockholm/{name}").read_bytes() for name in ("overpass.json", "city.osm.gz"))
    assert given_to_netconvert(one) == given_to_netconvert(other)
