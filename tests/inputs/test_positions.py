"""Degrees and metres convert as in SUMO, under whatever projection netconvert was given."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest

from sumo_vanet import InputError, Plan, Rsu, RsuType, import_map, read_network
from sumo_vanet.outputs.exports.mosaic import to_mosaic
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.toolchain.programs import run_program
from tests.support import plain_sumo, write

HESSE, SYDNEY = (10, 50), (151.2, -33.87)


def network_at(place, *options):
    """A road of 4 km with a bend, as netconvert builds it with these options."""
    lon, lat = place
    nodes = "".join(
        f'<node id="{n}" lon="{lon + east}" lat="{lat + north}"/>'
        for n, (east, north) in enumerate(((0, 0), (0.03, 0.002), (0.032, 0.02)), start=1)
    )
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>'
    write("m.osm", f"<osm>{nodes}{way}</osm>")
    run_program(
        "netconvert",
        ["--osm-files", "m.osm", "-o", "n.net.xml", "-X", "never", *options],
        subject="netconvert",
    )
    return Path("n.net.xml")


def degrees_of_entries(path, network):
    """Return where SUMO says that a car stands at the start of each edge."""
    cars = (
        f'<trip id="{n}" depart="0" from="{e}" to="{e}" departPos="0"/>'
        for n, e in enumerate(network.edge_ids)
    )
    options = "--fcd-output", "fcd.xml", "--fcd-output.geo", "--precision.geo", 8, "--end", 1
    plain_sumo("-n", path, "-r", write("r.xml", f"<routes>{''.join(cars)}</routes>"), *options, "-X", "never")
    return np.array(
        [(float(car.get("x")), float(car.get("y"))) for car in ElementTree.parse("fcd.xml").iter("vehicle")]
    )


@pytest.mark.parametrize(
    ("place", "options", "warning"),
    [
        (SYDNEY, "--lefthand", ""),
        ((-78.5, -0.01), "--offset.x=100 --offset.y=-50 --offset.z=3", ""),
        ((179.96, -16.8), "--proj=+proj=utm +zone=60 +south --offset.disable-normalization", ""),
        (SYDNEY, "--simple-projection", "on the ground"),
        (HESSE, "--proj.dhdn", ""),
        (HESSE, "--proj=+proj=utm +zone=32 +ellps=bessel", ""),
        (HESSE, "--proj=+proj=utm +zone=32 +axis=neu", ""),
        (HESSE, "--proj=+proj=pipeline +step +proj=utm +zone=32", ""),
        (HESSE, "--proj=EPSG:31467", ""),
        ((-122.4, 37.7), "--proj=+proj=utm +zone=10 +datum=NAD27", ""),
        ((-74, 40.7), "--proj=EPSG:2263", "0.30 m on the ground"),
        (HESSE, "--proj.rotate=10", "not the true ones"),
        (HESSE, "--proj.scale=0.9", "not the true ones"),
        (HESSE, "--flip-y-axis", "not the true ones"),
    ],
)
def test_positions_are_sumos(place, options, warning):
    path = network_at(place, *re.split(" (?=--)", options))
    network = read_network(path)
    projection, metres, degrees = network.projection, network.edge_entries, degrees_of_entries(path, network)
    assert np.abs(projection.to_metres(degrees) - metres).max() < 0.5
    assert np.abs(projection.to_degrees(metres) - degrees).max() < 5e-6
    warnings = import_map(path).values["warnings"]
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_a_network_in_angles_has_no_projection_and_says_why(caplog):
    assert read_network(network_at(HESSE, "--proj=+proj=longlat +datum=WGS84")).projection is None
    assert "+proj=longlat" in caplog.text


def test_a_projection_that_names_no_zone_takes_it_from_the_boundary():
    path = network_at(SYDNEY)
    expected = read_network(path).projection
    path.write_text(path.read_text().replace(expected.crs, "UTM"))
    assert read_network(path).projection == expected


@pytest.mark.parametrize("options", [["--simple-projection"], ["--lefthand"]])
def test_a_network_is_cropped_in_degrees_under_any_projection(options):
    path = network_at(HESSE, *options)
    assert import_map(path, bbox="10.02,50.001,10.04,50.003").values["edges"] == 2
    with pytest.raises(InputError, match="no roads"):
        import_map(path, bbox="10,50.01,10.01,50.02")


def mosaic_misses(path):
    """Return how far from its place in SUMO an RSU at each junction stands in MOSAIC."""
    network = read_network(path)
    plan = Plan(tuple(Rsu(x, y, RsuType("a", 1, 300), f"r{x}") for x, y in network.junction_xy.tolist()))
    to_mosaic(Source(Path(), {}, plan, network.projection, network), Path())
    given = json.loads(Path("projection.json").read_text())["projection"]
    lon, lat = (given["centerCoordinates"][name] for name in ("longitude", "latitude"))
    zone = 32 if 56 <= lat < 64 and 3 <= lon < 12 else int((lon + 180) // 6) + 1
    utm = pyproj.Proj(proj="utm", zone=zone, south=lat < 0, ellps="WGS84")
    places = [rsu["position"] for rsu in json.loads(Path("mapping_config.json").read_text())["rsus"]]
    xy = np.array([utm(place["longitude"], place["latitude"]) for place in places])
    return np.hypot(*(xy + [given["cartesianOffset"][axis] for axis in "xy"] - plan.xy).T)


@pytest.mark.parametrize(
    ("place", "options"),
    [
        (SYDNEY, []),
        (SYDNEY, ["--proj=+proj=utm +zone=56 +south"]),
        ((11.999, 48), []),
        ((-54.001, -25), []),
        ((5.3, 60.4), []),
        (HESSE, ["--proj=+proj=utm +zone=33"]),
        (HESSE, ["--proj.dhdn"]),
    ],
)
def test_mosaic_puts_rsus_where_sumo_has_them(place, options):
    assert mosaic_misses(network_at(place, *options)).max() < (2 if options == ["--proj.dhdn"] else 0.02)


def test_mosaic_refuses_a_network_that_utm_cannot_follow():
    with pytest.raises(InputError, match=r"misplace vehicles by up to \d+ m.*--proj.utm"):
        mosaic_misses(network_at(HESSE, "--simple-projection"))
