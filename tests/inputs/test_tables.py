import contextlib
import json

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_vanet import InputError, read_catalogue, read_junctions, read_plan, read_segments
from sumo_vanet.roads.projection import Projection
from tests.support import DATA, write

CLEAN = """id,density,speed,geometry
007,15.5,13.4,"LINESTRING (0 0, 500 0)"
ñ#1,1200.25,,"LINESTRING (500 0, 500 300)"
"""
SPANISH = """id;density;speed;geometry
007;15,5;13,4;LINESTRING (0 0, 500 0)
ñ#1;1.200,25;;LINESTRING (500 0, 500 300)
"""
UTM = Projection("EPSG:32630", (-370_000, -4_060_000))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        SPANISH.encode(),
        SPANISH.replace(";", "\t").encode("utf-16-le"),
        ("Survey of May\n\n" + CLEAN.replace("id,density", " ID , Density ") + ",,,\n\n").encode(),
        CLEAN.replace("1200.25", '"1,200.25"').encode(),
    ],
)
def test_everyday_forms_give_the_same_segments(content):
    segments = read_segments(write("segments.csv", content))
    assert segments.ids == ("007", "ñ#1")
    assert segments.density.tolist() == [15.5, 1200.25]
    assert segments.lengths.tolist() == [500, 300]
    assert np.isnan(segments.speed[1])
    assert segments.to_nodes[0] == segments.from_nodes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("density,geometry\n", "no rows"),
        (CLEAN.replace("density", "densty"), "no column 'density'.*Did you mean 'densty'"),
        (CLEAN.replace("15.5", "-1"), "line 2: 'density' must be at least 0"),
        (CLEAN.replace("15.5", "many"), "line 2: 'density' must be a number"),
        (CLEAN.replace("15.5", "inf"), "line 2: 'density' must be a number, not 'inf'"),
        (CLEAN.replace("15.5", "1e99"), "line 2: 'density' is 1e99"),
        (CLEAN.replace("ñ#1", "007"), "line 3: the id '007' is already used on line 2"),
        (
            CLEAN.replace("LINESTRING (0 0, 500 0)", "POINT (0 0)"),
            "line 2: 'geometry' must be a WKT LINESTRING",
        ),
        (CLEAN.replace('"', ""), "line 2: 5 values for 4 columns"),
        (CLEAN[:-12], "line 3: 'geometry'"),
        ('density,geometry\n"1,250","LINESTRING (0 0, 9 0)"\n', "decimals or thousands"),
        ('density,geometry\n5,"LINESTRING (-4.421 36.712, -4.425 36.715)"\n', "look like degrees"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=f"segments.csv.*{message}"):
        read_segments(write("segments.csv", content))


@pytest.mark.parametrize(
    ("name", "crs"), [("a.geojson", 4326), ("a.gpkg", 3857), ("a.gpkg", 32630), ("a.parquet", 4326)]
)
def test_gis_files_arrive_in_true_metres(name, crs):
    line = shapely.LineString([(372_000, 4_064_000), (372_300, 4_064_400)])
    frame = geopandas.GeoDataFrame({"Density": [8.0]}, geometry=[line], crs=32630).to_crs(crs)
    frame.to_parquet(name) if name.endswith("parquet") else frame.to_file(name)
    segments = read_segments(name)
    assert segments.lengths == pytest.approx([500], abs=0.01)
    assert segments.vehicles == pytest.approx([4], abs=0.001)


def test_a_plan_in_degrees_needs_a_projection():
    lon, lat = UTM.to_degrees(np.array([[2000.0, 4000.0]]))[0]
    point = {
        "type": "Feature",
        "properties": {"type": "t2"},
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
    }
    table = write("plan.csv", f"lon,lat,type\n{lon},{lat},T2\n")
    features = write("plan.geojson", json.dumps({"type": "FeatureCollection", "features": [point]}))
    for path in (table, features):
        assert read_plan(path, projection=UTM).xy[0] == pytest.approx([2000, 4000], abs=0.01)
        with pytest.raises(InputError, match="no projection"):
            read_plan(path)


def test_a_plan_from_another_import_is_placed_by_its_degrees():
    xy = np.array([[2000.0, 4000.0], [2500.0, 4100.0]])
    lines = [
        f"{x + 300},{y - 80},{lon},{lat},t1"
        for (x, y), (lon, lat) in zip(xy, UTM.to_degrees(xy), strict=True)
    ]
    plan = read_plan(write("plan.csv", "\n".join(["x,y,lon,lat,type", *lines])), projection=UTM)
    assert plan.xy == pytest.approx(xy, abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,type\n100,200,t4\n", "line 2: unknown RSU type 't4'"),
        ("x,y\n100,200\n", "no 'type'"),
        ("x,y,range\n100,200,-5\n", "'range' must be at least"),
        ("id,x,y,type\nmy pole,100,200,t1\n", "cannot use the id 'my pole'"),
        ("x,y,type,format_version\n100,200,t1,2\n", "format version 2.*Upgrade"),
    ],
)
def test_a_bad_plan_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read_plan(write("plan.csv", content))


def test_a_catalogue_has_its_own_types_and_applications():
    (kind,) = read_catalogue(write("types.csv", "type,cost,range,voice,users_alerts\nmast,$900,800,70,200\n"))
    assert (kind.name, kind.cost, kind.range, kind.users) == ("mast", 900, 800, {"voice": 70, "alerts": 200})


@settings(max_examples=150)
@given(
    case=st.sampled_from(
        [
            ("grid-segments.csv", read_segments),
            ("junctions.csv", read_junctions),
            ("grid-plan.csv", read_plan),
        ]
    ),
    place=st.floats(0, 1),
    removed=st.integers(0, 30),
    inserted=st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b"-", b"e999", b"nan", b"{"]),
)
def test_a_damaged_table_gives_a_result_or_a_clear_error(case, place, removed, inserted):
    name, reader = case
    content = (DATA / name).read_bytes()
    cut = int(place * len(content))
    with contextlib.suppress(InputError):
        assert len(reader(write(name, content[:cut] + inserted + content[cut + removed :]))) > 0
