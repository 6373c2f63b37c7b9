"""Only what has walls on the ground blocks radio, whichever file it comes from."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sumo_vanet import import_map, read_buildings, read_network
from sumo_vanet.inputs.landmarks import buildings_path
from sumo_vanet.prepare.osm_features import scan_osm
from sumo_vanet.roads.outlines import as_one_ring, from_one_ring
from sumo_vanet.roads.projection import Projection
from sumo_vanet.toolchain.programs import run_program
from tests.prepare.map_forms import village, xml
from tests.support import DATA, write

WALLED = [
    {},
    {"building": "garage", "layer": "1"},
    {"layer": "-1", "building:levels": "3"},
    {"parking": "underground", "height": "12 m"},
    {"level": "-1;0;1", "min_height": "0.5"},
    {"level": "0-3", "building:min_level": "0"},
]
OPEN = [
    *({"building": kind} for kind in ("no", "roof", "carport", "bridge", "demolished")),
    {"wall": "no"},
    {"location": "underground", "building:levels": "2"},
    {"layer": "-1"},
    {"level": "-2;-1"},
    {"parking": "underground"},
    {"building:levels": "0"},
    {"min_height": "4,5 m"},
    {"building:min_level": "1"},
]
TAGS = [{"building": "yes"} | tags for tags in (*WALLED, *OPEN)]
BOXES = [
    shapely.box(10 + index / 2000, 50.0002, 10.0002 + index / 2000, 50.0004) for index in range(len(TAGS))
]


def as_osm():
    elements = [e for e in village() if e["type"] == "node" or "highway" in e["tags"]]
    for index, (box, tags) in enumerate(zip(BOXES, TAGS, strict=True)):
        ids = [1000 + 4 * index + corner for corner in range(4)]
        corners = zip(ids, box.exterior.coords, strict=False)
        elements += [{"type": "node", "id": number, "lon": lon, "lat": lat} for number, (lon, lat) in corners]
        elements.append({"type": "way", "id": 500 + index, "nodes": [*ids, ids[0]], "tags": tags})
    return write("map.osm", xml(sorted(elements, key=lambda e: e["type"])))


@pytest.mark.parametrize(
    "source", ["map", "polyconvert", "polyconvert alone", "gpkg", "geojson", "other_tags"]
)
def test_every_source_keeps_the_same_buildings(source):
    network = import_map(as_osm()).path
    projection, path = read_network(network).projection, buildings_path(network)
    if source.startswith("polyconvert"):
        onto = ["--proj.utm", "--offset.x=-571000"] if "alone" in source else ["-n", str(network)]
        path = "p.poly.xml"
        run_program(
            "polyconvert", ["--osm-files", "map.osm", "--all-attributes", *onto, "-o", path], subject=""
        )
    elif source == "other_tags":
        packed = [",".join(f'"{key}"=>"{value}"' for key, value in tags.items()) for tags in TAGS]
        geopandas.GeoDataFrame({source: packed}, geometry=BOXES, crs=4326).to_file(path := "b.gpkg")
    elif source != "map":
        park = {"building": None, "leisure": "park"}
        geopandas.GeoDataFrame([*TAGS, park], geometry=[*BOXES, BOXES[-1]], crs=4326).to_file(
            path := f"b.{source}"
        )
    centres = shapely.get_coordinates(shapely.centroid(read_buildings(path, projection).outlines))
    assert sorted(projection.to_degrees(centres)[:, 0]) == pytest.approx(
        [box.centroid.x for box in BOXES[: len(WALLED)]], abs=1e-6
    )


def test_a_polygons_type_tells_and_its_layer_does_not():
    shapes = "".join(
        f'<poly id="{kind}" type="{kind}" layer="-1" shape="{x},0 {x},9 {x + 5},9"/>'
        for x, kind in enumerate(("building", "building.house", "building.roof", "building.no", "water"))
    )
    assert len(read_buildings(write("b.xml", f"<additional>{shapes}</additional>")).outlines) == 2


@pytest.mark.parametrize(("name", "outwards"), [("roof", 0), ("underground", 0), ("court", 2)])
def test_nothing_stands_across_these_roads(name, outwards):
    path = import_map(DATA / f"cases/buildings-without-walls/{name}.osm").path
    projection = read_network(path).projection
    west, east, south = projection.to_metres(np.array([(11, 48), (11.005, 48), (11, 47.99)]))
    walls, depths = read_buildings(buildings_path(path)).crossed(
        np.array([west, west]), np.array([east, south])
    )
    assert (walls.tolist(), depths[0]) == ([0, outwards], 0)


@pytest.mark.parametrize("tagged", ["relation", "outer way", "both", "no roles"])
def test_a_courtyard_is_open_however_it_is_mapped(tagged):
    elements = village()
    by_id = {(e["type"], e["id"]): e for e in elements}
    relation, outer, other_half = by_id["relation", 1], by_id["way", 23], by_id["way", 24]
    del relation["members"][1]
    outer["nodes"] += other_half["nodes"][-2::-1]
    if tagged in ("outer way", "both"):
        outer["tags"]["building"] = "yes"
    if tagged == "outer way":
        del relation["tags"]["building"]
    for member in relation["members"] * (tagged == "no roles"):
        member["role"] = ""
    outlines = shapely.transform(
        [*scan_osm(write("map", xml(elements))).buildings.values()], Projection("EPSG:32632").to_metres
    )
    assert shapely.area(outlines) == pytest.approx([40 * 40 / 2, 140**2 - 60**2], rel=0.01)


@given(st.lists(st.tuples(st.integers(1, 8), st.integers(1, 8)), max_size=6))
def test_courtyards_survive_as_one_ring(cells):
    outline = shapely.box(0, 0, 100, 100)
    for x, y in cells:
        outline -= shapely.box(10 * x, 10 * y, 10 * x + 7, 10 * y + 7)
    assert shapely.symmetric_difference(from_one_ring(as_one_ring(outline)), outline).area < 1e-6
