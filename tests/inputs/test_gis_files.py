"""A GIS file gives what the same table gives as CSV, or a message that names the cause."""

import json
from dataclasses import asdict, is_dataclass
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely

import sumo_vanet
from sumo_vanet import InputError, place_service, read_junctions, read_plan, read_segments, reading
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.inputs.counts.counters import read_counters
from sumo_vanet.inputs.counts.od import read_od
from sumo_vanet.inputs.siting_files import read_areas, read_sites
from sumo_vanet.roads.projection import Projection
from tests.inputs.saved_forms import LABELS, frame_of, layer_of, zipped
from tests.inputs.test_everyday_files import TABLES, demand
from tests.support import DATA, write

CASES = DATA / "cases/gis-files"
UTM = Projection("EPSG:32633", (-400_000, -5_800_000))
ROADS = 'id,density,geometry\na,20,"LINESTRING (0 0, 500 0)"\n'
POLES = "id,x,y,type\na,100,20,t1\nb,400,30,t2\n"
AREA = 'name,geometry\np,"POLYGON ((0 0, 90 0, 90 90, 0 0))"\n'

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def network(town_network):
    return sumo_vanet.read_network(town_network)


def flat(value):
    if is_dataclass(value):
        value = asdict(value)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, shapely.Geometry):
        value = (*value.bounds, value.length)
    if isinstance(value, list | tuple | np.ndarray):
        return [item for each in value for item in flat(each)]
    return [value]


def moved(xy):
    """Some readers keep the file's own system, so only distances compare, within its scale error."""
    return np.linalg.norm(xy - xy[0], axis=1) / 100


def segments(path, network):
    table = read_segments(path, network.projection)
    return table.ids, table.density, table.speed, table.lines


def junctions(path, _):
    table = read_junctions(path)
    return table.ids, moved(table.xy), table.density, table.popularity, table.popularity_source, table.signals


def vehicles(path, _):
    both = sumo_vanet.read_vehicles(path)
    return moved(np.vstack([each.xy for each in both])), [
        (each.ids, each.speed, each.traffic) for each in both
    ]


def counts(path, network):
    counters = read_counters(demand(counts=path), network)
    return counters.ids, counters.rates, counters.positions(network, None)


KINDS = TABLES | {
    "segments": (
        "id,density,equipped_density,speed,speed_limit,geometry\n"
        'Caña,12.5,5.125,8,14,"LINESTRING (0 0, 90.5 0)"\n'
        '007,3,,,9,"LINESTRING (9 9, 0 50)"\n',
        segments,
    ),
    "junctions": (
        "id,x,y,density,popularity,popularity_source,signal\nCaña,10.5,1200,30,2,shops,True\n007,400,20,8,,shops,\n",
        junctions,
    ),
    "plan": (
        "id,x,y,type,users_voice,users_video,existing\nCaña,10.5,1200,t1,7,8,True\n007,400,20.25,t2,,,False\n",
        lambda path, network: read_plan(path, projection=network.projection),
    ),
    "sites": (TABLES["sites"][0], lambda path, network: read_sites(path, network.projection)),
    "areas": (TABLES["areas"][0], lambda path, network: read_areas(path, network.projection)),
    "buildings": (
        TABLES["buildings"][0],
        lambda path, network: sumo_vanet.read_buildings(path, network.projection).outlines,
    ),
    "vehicles": (TABLES["vehicles"][0], vehicles),
    "wide counts": (TABLES["wide counts"][0], counts),
    "timed counts": ("id,x,y,time,count\nc,150,720,08:00,5\nc,150,720,08:30,7\n", counts),
    "line counts": ('id,hour,count,geometry\nc,8,5,"LINESTRING (100 720, 280 720)"\n', counts),
}


def saved_forms(text, projection, *, every_system):
    frame, layer = frame_of(text), layer_of(text, projection)
    labelled = frame.set_index([name for name in frame if name in LABELS] or list(frame)[:1])
    frame.to_csv("numbered.csv"), labelled.to_excel("indexed.xlsx"), labelled.to_parquet("indexed.parquet")
    pyogrio.write_dataframe(layer, "plain.gpkg")
    yield from ("numbered.csv", "indexed.xlsx", "indexed.parquet", "plain.gpkg")
    if not isinstance(layer, geopandas.GeoDataFrame):
        return
    degrees = layer.to_crs(4326)
    degrees.to_file("a.geojson"), degrees.to_file("a.shp"), degrees.to_file("wkt.csv", GEOMETRY="AS_WKT")
    yield from ("a.geojson", zipped("shapes.zip", list(Path().glob("a.[scdp]*")), "export/"), "wkt.csv")
    if not every_system:
        return
    national, northing_first = layer.to_crs(25832), layer.to_crs(3044)
    national.to_file("crs member.geojson")
    national.to_file("qgis.csv", GEOMETRY="AS_WKT", CREATE_CSVT="YES")
    postgis = shapely.to_wkb(shapely.set_srid(national.geometry.values, 25832), True, include_srid=True)
    layer.drop(columns="geometry").assign(geom=postgis).to_csv("postgis.csv", index=False)
    layer.to_crs("+proj=utm +zone=32 +datum=WGS84 +units=us-ft").to_file("feet.shp")
    northing_first.set_geometry(northing_first.force_3d(40)).to_file("multi z.gpkg", promote_to_multi=True)
    layer.to_crs(3857).to_file("mercator.fgb", SPATIAL_INDEX="NO")
    degrees.set_index("id").to_parquet("geo.parquet")
    yield from (
        "crs member.geojson",
        "qgis.csv",
        "postgis.csv",
        "feet.shp",
        "multi z.gpkg",
        "mercator.fgb",
        "geo.parquet",
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_saved_form_reads_as_the_csv(kind, network):
    text, read = KINDS[kind]
    clean = flat(read(write("clean.csv", text), network))
    for name in saved_forms(text, network.projection, every_system=kind in ("segments", "plan")):
        assert flat(read(Path(name).absolute(), network)) == pytest.approx(clean, abs=0.02, nan_ok=True), name


def warned(read, *arguments, **options):
    with collect_warnings() as warnings:
        return read(*arguments, **options), "\n".join(warnings)


def test_the_layer_is_never_silently_the_first():
    asked = {"segments": CASES / "roads.gpkg", "budget": 1000, "method": "greedy"}
    with pytest.raises(InputError, match=r"layers 'parks', 'forbidden'.*--layer"):
        place_service(**asked, forbidden=CASES / "areas.gpkg")
    by_path = place_service(**asked, forbidden=f"{CASES}/areas.gpkg|layername=forbidden").values
    with reading(layer=["forbidden", "of another file"]):
        by_flag = place_service(**asked, forbidden=CASES / "areas.gpkg").values
    for summary in (by_path, by_flag):
        assert {rsu["x"] > 404_000 for rsu in summary["chosen"]["rsus"]} == {True}
        assert summary["warnings"] == []


def test_one_geopackage_holds_every_table():
    city = Path("city.gpkg")
    tables = {
        "parks": AREA,
        "masts": "x,y\n7,8\n",
        "poles": POLES,
        "roads": ROADS,
        "types": TABLES["catalogue"][0],
    }
    for name, text in tables.items():
        pyogrio.write_dataframe(layer_of(text, UTM), city, layer=name)
    assert read_segments(city).ids == ("a",)
    assert len(read_plan(city, projection=UTM)) == len(sumo_vanet.read_catalogue(city)) == 2
    assert read_areas(city, UTM).area == pytest.approx(4050)
    with pytest.raises(InputError, match="any of the layers 'masts', 'poles'"):
        read_sites(city, UTM)
    with pytest.raises(InputError, match=r"none of its layers.*junctions table. It has 'parks', 'masts'"):
        read_junctions(city)
    with pytest.raises(InputError, match="no layer 'mast'"):
        read_sites(Path("city.gpkg|layername=mast"), UTM)
    with reading(layer="parks,Masts"):
        assert read_sites(city, UTM)[0].round().tolist() == [[7, 8]]
        assert "from the layer 'roads'" in warned(read_segments, city)[1]
    with reading(layer="poles"), pytest.raises(InputError, match="no column 'density'"):
        read_junctions(city)


def test_a_zip_of_shapefiles_has_layers():
    assert read_junctions(CASES / "shape.zip").ids == ("north", "south")
    for name, text in (("old", "x,y\n1,2\n"), ("new", "x,y\n7,8\n"), ("roads", ROADS)):
        layer_of(text, UTM).to_file(f"{name}.shp")
    archive = zipped("all.zip", sorted(Path().iterdir()), "Look! here/")
    assert read_segments(archive).ids == ("a",)
    with pytest.raises(InputError, match="layers 'new', 'old'"):
        read_sites(archive, UTM)
    with reading(layer="old"):
        assert read_sites(archive, UTM)[0].round().tolist() == [[1, 2]]


def test_a_missing_projection_is_told():
    summary = place_service(
        CASES / "roads.geojson", budget=1000, forbidden=CASES / "noprj.shp", method="greedy"
    )
    missing, far = summary.values["warnings"]
    assert "noprj.shp names no projection (its .prj is missing)" in missing
    assert "1 of its 1 forbidden areas are far from every road" in far
    layer_of(POLES, UTM).to_crs(4326).set_crs(None, allow_override=True).to_file("poles.shp")
    plan, warnings = warned(read_plan, "poles.shp", projection=UTM)
    assert plan.xy == pytest.approx(np.array([[100, 20], [400, 30]]), abs=0.01)
    assert "read as longitude and latitude" in warnings


def test_systems_that_are_not_on_the_earth():
    assert read_segments(CASES / "local-crs.gpkg").lengths.tolist() == [500, 500]
    layer_of(ROADS).set_crs('LOCAL_CS["site",UNIT["foot",0.3048]]').to_file("feet.gpkg")
    assert read_segments("feet.gpkg").lengths == pytest.approx([152.4])
    for length in (500, 80):
        layer_of(ROADS.replace("500", str(length))).to_file("metres.geojson")
        assert read_segments("metres.geojson").lengths.tolist() == [length]
    layer_of(POLES).to_file("poles.geojson")
    plan, warnings = warned(read_plan, "poles.geojson", projection=UTM)
    assert (plan.xy[0].tolist(), "not the degrees that it claims" in warnings) == ([100, 20], True)


@pytest.mark.parametrize(
    ("name", "wkt", "crs", "message"),
    [
        ("a.geojson", "LINESTRING (35.681 139.761, 35.682 139.762)", 4326, "latitude first"),
        ("a.gpkg", "LINESTRING (13.531 52.341, 13.539 52.342)", 32633, "look like degrees.*UTM zone 33N"),
        ("a.gpkg", "MULTILINESTRING ((0 0, 500 0), (0 90, 500 90))", 32633, "feature 1.*2 separate parts"),
        ("a.gpkg", "POLYGON ((0 0, 900 0, 900 900, 0 0))", 32633, "must be a WKT LINESTRING"),
        ("a.kml", "LINESTRING (0 0, 500 0)", 32633, "format is not read.*GeoPackage"),
    ],
)
def test_a_bad_layer_names_the_cause(name, wkt, crs, message):
    layer_of(f'density,geometry\n5,"{wkt}"\n').set_crs(crs).to_file(
        name, driver="KML" if "kml" in name else None
    )
    with pytest.raises(InputError, match=message):
        read_segments(name)


@pytest.mark.parametrize(
    "wkt",
    [
        "LINESTRING ZM (500 0 1 2, 0 0 3 4)",
        "LineStringZ (500 0 1, 0 0 3)",
        "LINESTRING M (500 0 nan, 0 0 3)",
        "MULTILINESTRING ((200 0, 0 0), (500 0, 200 0))",
        "GEOMETRYCOLLECTION (POINT (7 7), LINESTRING (500 0, 0 0))",
    ],
)
def test_heights_measures_and_wrappings_are_dropped(wkt):
    (line,) = read_segments(write("a.csv", f'density,geometry\n5,"{wkt}"\n')).lines
    assert (line.coords[0], line.coords[-1], line.length) == ((500, 0), (0, 0), 500)


def test_geojson_written_by_hand():
    content = json.loads(layer_of(POLES, UTM).to_json(drop_id=True)) | {"crs": "EPSG:32633"}
    for feature, reach in zip(content["features"], (250.125, "300,5"), strict=True):
        feature["properties"]["range"] = reach
    content["features"][1]["type"] = "feature"
    with reading(decimal="comma"):
        plan = read_plan(write("p.geojson", json.dumps(content)), projection=UTM)
    assert (plan.xy.round().tolist(), plan.ranges.tolist()) == ([[100, 20], [400, 30]], [250.125, 300.5])


def test_a_speed_along_the_ground_replaces_sumos():
    rows = [f'5,10,{ground},"LINESTRING (0 0, 500 0)"' for ground in (30, "")]
    table = write("a.csv", "\n".join(["density,speed,ground_speed,geometry", *rows]))
    assert read_segments(table).speed.tolist() == [30, 10]


def test_a_stored_number_is_not_the_users_to_settle():
    plan = write("plan.csv", "x,y,type,format_version\n250.125,300,t1,1\n")
    with reading(decimal="comma"):
        assert read_segments(CASES / "decimals.geojson").density.tolist() == [5.125, 20]
        assert read_plan(plan).xy.tolist() == [[250.125, 300]]
        assert (
            read_plan(write("p.json", '{"rsus": [{"x": 250.125, "y": 300, "type": "t1"}]}')).xy[0, 0]
            == 250.125
        )
        assert read_junctions(write("j.csv", "x,y,density\n0,0,5.125\n900,0,7.5\n")).density[0] == 5.125


def test_ids_come_from_an_index_or_a_key():
    assert read_junctions(CASES / "junctions.parquet").ids == ("north", "south")
    text = "id,x,y,density\nnorth,100,900,5\nsouth,600,100,6\n"
    unnamed = frame_of(text).set_index("id").rename_axis(None)
    unnamed.to_csv("j.csv"), unnamed.to_parquet("j.parquet"), unnamed.to_excel("j.xlsx")
    frame_of(Path("j.csv").read_text()).to_csv("again.csv", index=False)
    for name in ("j.csv", "j.parquet", "j.xlsx", "again.csv"):
        assert read_junctions(name).ids == ("north", "south"), name
    layer = layer_of(text, UTM).assign(id=[7, 8])
    layer.to_file("key.gpkg", FID="id")
    layer.to_file("key.geojson", ID_FIELD="id")
    layer.astype({"id": float}).to_file("floats.shp")
    layer.set_index("id").to_parquet("range.parquet")
    for name in ("key.gpkg", "key.geojson", "floats.shp", "range.parquet"):
        assert read_junctions(name).ids == ("7", "8"), name


def test_columns_that_a_join_has_doubled():
    layer = layer_of("x,y,density,Density,name,Name\n100,900,5,6,a,b\n", UTM)
    layer.to_parquet("j.parquet")
    with pytest.raises(InputError, match="'density' and 'Density' are two columns of one name"):
        read_junctions("j.parquet")
    assert len(read_sites(Path("j.parquet"), UTM)[0]) == 1
    layer.to_file("j.shp")
    assert "named 'density' is read, and not density_1" in warned(read_junctions, "j.shp")[1]
    with pytest.raises(InputError, match="density_x, density_y, as a join leaves them"):
        read_junctions(write("j.csv", "x,y,density_x,density_y\n100,900,5,6\n"))
    assert (
        "not cost_x, cost_y" in warned(read_sites, write("s.csv", "x,y,cost_x,cost_y\n9,900,5,6\n"), None)[1]
    )


def test_a_shapefiles_parts():
    folder = Path("Plans! (old)")
    folder.mkdir()
    layer_of("id,x,y,density\nŁódź,100,900,5\n", UTM).to_file("j.shp", encoding="cp1250")
    layer_of("id,x,y,density\nŁódź,100,900,5\n", UTM).to_file("u.shp")
    for part in [*Path().glob("[ju].*")]:
        part.unlink() if part.suffix == ".cpg" else part.rename(folder / part.name.upper())
    with reading(encoding="cp1250"):
        assert read_junctions(folder / "J.SHP").ids == read_junctions(folder / "U.SHP").ids == ("Łódź",)
    with pytest.raises(InputError, match=r"Give the \.shp"):
        read_junctions(folder / "J.DBF")
    (folder / "J.SHX").unlink()
    with pytest.raises(InputError, match=r"J\.shx is missing"):
        read_junctions(folder / "J.SHP")


def test_trips_may_be_lines_and_zones_a_layer(network):
    zones = (
        'id,geometry\n1,"POLYGON ((0 0, 400 0, 400 900, 0 0))"\n2,"POLYGON ((9e3 0, 9e3 90, 8e3 0, 9e3 0))"\n'
    )
    layer_of(zones, network.projection).to_file("trips.gpkg", layer="zones")
    flows = 'origin,destination,trips,geometry\n01,02,30,"LINESTRING (0 0, 900 0)"\n'
    layer_of(flows, network.projection).to_file("trips.gpkg", layer="flows")
    table, warnings = warned(read_od, demand(od="trips.gpkg", zones="trips.gpkg"), network)
    assert (table.origins, table.destinations, table.rates.tolist()) == (["1"], ["2"], [30])
    assert "the zones 2 are far from every road" in warnings


def test_what_lies_far_from_every_road_is_told():
    roads, far = write("roads.csv", ROADS), write("far.csv", "x,y,type\n100,20,t1\n100,9000,t1\n")
    for key, what in (("sites", "sites"), ("existing", "RSUs")):
        (warning,) = place_service(roads, method="greedy", **{key: far}).values["warnings"]
        assert f"far.csv: 1 of its 2 {what} are far from every road" in warning
        assert "9,000 m away" in warning
    assert "no road in range" in sumo_vanet.evaluate(far, segments=roads).values["warnings"][0]
    assert place_service(roads, method="greedy", forbidden=write("near.csv", AREA)).values["warnings"] == []
