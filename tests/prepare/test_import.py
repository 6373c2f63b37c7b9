import bz2
import gzip
from pathlib import Path

import networkx
import osmium
import osmnx
import pytest

from sumo_vanet import InputError, import_map, read_network
from sumo_vanet.inputs.landmarks import junction_popularity
from tests.support import shared, snapshot, town_osm, write

BOX = "10.0,50.0,10.006,50.004"


def figures(source, **options):
    summary = import_map(source, **options).summary()
    return {
        key: summary[key] for key in ("edges", "junctions", "road_km", "signals", "buildings", "driving_side")
    }


def as_pbf(source):
    with osmium.SimpleWriter("town.pbf") as writer:
        osmium.apply(str(source), writer)
    return Path("town.pbf")


def test_the_town_arrives_whole_without_its_footway(town):
    found = figures(town)
    # Ten streets, and the dual carriageway counted once.
    assert found["road_km"] == pytest.approx(12 + 1.3, abs=0.1)
    assert (found["signals"], found["buildings"], found["driving_side"]) == (1, 1, "right")


def test_every_packing_gives_the_same_network_whatever_its_name(town):
    plain = town.read_bytes()
    windows = town.read_text().replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16")
    packed = [
        write("a.osm", gzip.compress(plain)),
        write("b, c.xml", bz2.compress(plain)),
        write("d.gz", plain),
    ]
    for source in (*packed, write("e.osm", windows), as_pbf(town)):
        assert figures(source) == figures(town)


@pytest.mark.parametrize("projected", [False, True])
def test_graphml_keeps_the_roads_and_their_directions(town, projected):
    graph = osmnx.graph_from_xml(town)
    osmnx.save_graphml(osmnx.project_graph(graph) if projected else graph, "town.graphml")
    found, expected = figures("town.graphml"), figures(town)
    # osmnx joins the streets that meet at the two northern corners, in both directions.
    assert found["edges"] == expected["edges"] - 4
    assert found["road_km"] == pytest.approx(expected["road_km"], rel=0.005)


def test_cropping_works_alike_on_maps_and_networks(town, town_network):
    cropped = [figures(source, bbox=BOX)["road_km"] for source in (town, as_pbf(town), town_network)]
    assert cropped == pytest.approx([cropped[0]] * 3, rel=0.01)
    assert 2 < cropped[0] < figures(town)["road_km"] / 2


def test_options(town, town_network):
    assert figures(town, road_classes="primary")["road_km"] == pytest.approx(1.2, abs=0.02)
    assert figures(town_network, road_classes=["primary"])["road_km"] == pytest.approx(1.2, abs=0.02)
    assert figures(town, signals="none")["signals"] == figures(town_network, signals="none")["signals"] == 0
    assert figures(town, signals="guess")["signals"] > 1
    assert figures(town, buildings=False)["buildings"] == 0
    assert read_network(import_map(town, driving_side="left").path).left_hand


def test_the_driving_side_follows_the_dual_carriageways():
    british = write("a.osm", town_osm(keep_left=True))
    assert figures(british)["driving_side"] == "left"
    assert figures(british, driving_side="right")["driving_side"] == "right"


def test_popularity_is_bus_lines_or_else_points_of_interest(town_network):
    without_buses = import_map(write("a.osm", town_osm(bus_line=False))).path
    for path, source, popular in ((town_network, "bus lines", 5), (without_buses, "points of interest", 1)):
        counts, used = junction_popularity(path, read_network(path).junction_xy)
        assert (used, counts.sum(), counts.max()) == (source, popular, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (town_osm().encode()[:2000], "truncated"),
        (gzip.compress(town_osm().encode())[:400], "truncated"),
        (bz2.compress(town_osm().encode())[:400], "truncated"),
        (b'<osm version="0.6"/>', "no roads"),
        (town_osm().replace('k="highway"', 'k="railway"').encode(), "no roads"),
        (b"<net/>", "no roads"),
        (b"lat,lon\n1,2\n", "not a map"),
        (b"<html><body>Too many requests</body></html>", "not a map"),
        (b'<!DOCTYPE osm [<!ENTITY a "aaaa">]><osm>&a;</osm>', "entity"),
        (b'<osm><node id="1" lat="x" lon="2"/></osm>', "line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused_and_nothing_is_written(content, message):
    with pytest.raises(InputError, match=f"bad.osm.*{message}"):
        import_map(write("bad.osm", content), out="out")
    assert not Path("out").exists()


def test_other_requests_that_cannot_work(town, town_network):
    networkx.write_graphml(networkx.path_graph(3), "plain.graphml")
    pbf = as_pbf(town).read_bytes()
    for source, options, message in [
        ("missing.osm", {}, "no such map"),
        (None, {}, "No map was given"),
        ("plain.graphml", {}, "not a graph that osmnx saved"),
        (write("cut.pbf", pbf[: len(pbf) // 2]), {}, "truncated"),
        (town, {"bbox": "50,10,51,11"}, "no roads.*inside"),
        (town, {"road_classes": "motorway"}, "It has only: residential"),
        (town_network, {"driving_side": "left"}, "keeps its driving side"),
    ]:
        with pytest.raises(InputError, match=message):
            import_map(source, **options)


def test_neither_an_earlier_network_nor_the_input_is_overwritten(town):
    path = import_map(town, out="out").path
    before = snapshot("out")
    with pytest.raises(InputError, match="--overwrite"):
        import_map(town, out="out", signals="none")
    with pytest.raises(InputError, match="is an input"):
        import_map(path, out="out", signals="none", overwrite=True)
    assert snapshot("out") == before
    assert figures(town, out="out", buildings=False, overwrite=True)["buildings"] == 0


def test_real_maps():
    leeds = figures(shared("maps/leeds.osm"))
    assert leeds["driving_side"] == "left"
    assert leeds["buildings"] > 50
    assert figures(shared("malaga/teatinos.graphml"))["road_km"] > 60
    south = figures(shared("maps/poa_osm.pbf"), bbox="-51.23,-30.04,-51.21,-30.02")
    assert (south["driving_side"], south["edges"] > 200) == ("right", True)
