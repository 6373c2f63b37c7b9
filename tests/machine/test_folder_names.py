"""Every command, with its inputs, outputs, cache and temporary files under a name that misleads programs."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import geopandas
import osmium
import pandas
import pytest

import sumo_vanet
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.locations import safe_name
from sumo_vanet.files.plain_paths import plain_output, plain_path
from sumo_vanet.toolchain.installation import OWN_SUMO, sumo_home
from tests.support import DATA, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems allow fewer names")

ODD = os.fsdecode(
    b"-a, b%41 %s ${HOME} $x ~ 'q' \"r\" x:y;z [1] (2) {3} <&> #?!*\\ \xc3\xb1\xe5\x8c\x97 \xff"
)
QUICK = {"duration": 60, "settings": {"demand.per_hour": 1500, "placement.method": "greedy"}}


@pytest.fixture(scope="module")
def odd(tmp_path_factory, town, finished_run):
    folder = tmp_path_factory.mktemp("names") / ODD
    (folder / "tmp").mkdir(parents=True)
    (folder / "SUMO").symlink_to(sumo_home())
    shutil.copyfile(town, folder / f"{ODD}.osm")
    shutil.copyfile(finished_run.path / "segments.csv", folder / f"{ODD}.csv")
    shutil.copy(finished_run.path / "summary.json", folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SUMO_VANET_CACHE", str(folder / "cache"))
        patch.setenv("TMPDIR", str(folder / "tmp"))
        patch.setattr(tempfile, "tempdir", None)
        yield folder


@pytest.fixture(autouse=True)
def working_there(odd, in_scratch_folder, monkeypatch):
    monkeypatch.chdir(odd)


@pytest.fixture(scope="module")
def network(odd):
    return sumo_vanet.import_map(odd / f"{ODD}.osm", out=odd / f"{ODD}.net.xml").path


@pytest.fixture(scope="module")
def odd_run(odd):
    return sumo_vanet.run(odd / f"{ODD}.osm", **QUICK, out=odd / "run")


def test_a_run_gives_what_it_gives_elsewhere(odd_run, town, tmp_path):
    plain = sumo_vanet.run(town, **QUICK, out=tmp_path / "run")
    assert odd_run.values["traffic"] == plain.values["traffic"]
    assert odd_run.values["traffic"]["inserted"] > 10
    assert sumo_vanet.write_report(odd_run.path).stat().st_size > 1000


def test_a_survey_through_traci_into_the_default_folder(network):
    done = sumo_vanet.survey(network, duration=30, launch=sumo_vanet.Launch("traci"))
    assert done.path.parent == Path("runs").absolute()
    assert done.values["traffic"]["inserted"] > 0


@pytest.mark.parametrize("to", ["geojson", "gpkg", "sumo", "ns2", "veins", "mosaic"])
def test_exports(odd_run, odd, to):
    sumo_vanet.export(odd_run.path, to=to, out=odd / to)
    assert any(path.stat().st_size for path in (odd / to).iterdir())


def test_a_pbf_map(odd, town, network, tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "town.pbf")) as writer:
        osmium.apply(str(town), writer)
    made = sumo_vanet.import_map(shutil.copy(tmp_path / "town.pbf", odd / f"{ODD}.pbf"), out=odd / "pbf")
    assert sumo_vanet.read_network(made.path).edge_ids == sumo_vanet.read_network(network).edge_ids


def test_sumo_installed_there(odd, town, monkeypatch):
    monkeypatch.setenv(OWN_SUMO, str(odd / "SUMO"))
    made = sumo_vanet.import_map(town, out=odd / "own")
    assert sumo_vanet.read_network(made.path).projection is not None


def test_a_fit_to_counts_and_a_configuration(odd, network):
    edge = sumo_vanet.read_network(network).edge_ids[5]
    counts = write(odd / "counts.csv", f"edge,count\n{edge},300\n")
    made = sumo_vanet.make_demand(network, counts=counts, duration=120, rounds=1, out=odd / "fit.rou.xml")
    shutil.copyfile(network, odd / "n.net.xml")
    write(odd / "more.add.xml", '<additional><edgeData id="e" file="edges.xml"/></additional>')
    options = {
        "net-file": "n.net.xml",
        "route-files": "fit.rou.xml",
        "additional-files": "more.add.xml",
        "summary-output": "steps.xml",
    }
    text = "".join(f'<{key} value="{value}"/>' for key, value in options.items())
    done = sumo_vanet.survey(write(odd / f"{ODD}.sumocfg", f"<configuration>{text}</configuration>"))
    assert done.values["traffic"]["inserted"] == made.values["vehicles"] > 0
    assert {"edges.xml", "steps.xml"} <= {path.name for path in done.path.rglob("*.xml")}


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx", "gpkg", "shp", "geojson"])
def test_a_table_in_each_form(odd, tmp_path, ending):
    plain, table = tmp_path / f"plan.{ending}", pandas.DataFrame({"lon": [10.008], "lat": [50.005]})
    table["type"] = "t1"
    if ending in ("gpkg", "shp", "geojson"):
        geopandas.GeoDataFrame(
            table, geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326
        ).to_file(plain)
    else:
        getattr(table, f"to_{ending.replace('xlsx', 'excel')}")(plain, index=False)
    (odd / ending).mkdir(exist_ok=True)
    for path in tmp_path.iterdir():
        shutil.copyfile(path, odd / ending / f"{ODD}{path.suffix}")
    there, here = (
        sumo_vanet.evaluate(plan, segments=odd / f"{ODD}.csv").values["qos"]
        for plan in (odd / ending / f"{ODD}.{ending}", plain)
    )
    assert there == here > 0


def test_the_optimisers_commands(odd):
    vehicles = shutil.copy(DATA / "vehicles.csv", odd / f"{ODD}-vehicles.csv")
    snapshot = shutil.copy(DATA / "snapshot.json", odd / f"{ODD}.json")
    for outcome in (
        sumo_vanet.place_service(odd / f"{ODD}.csv", method="greedy", budget=500, out=odd / "plan"),
        sumo_vanet.select_gateways(vehicles, method="wsa1", out=odd / "gateways"),
        sumo_vanet.schedule(snapshot, method="edf", out=odd / "schedule"),
    ):
        assert json.loads((outcome.path / "summary.json").read_text())["chosen"]


def test_a_sweep_in_a_worker(odd, network):
    shutil.copyfile(network, odd / "swept.net.xml")
    write(odd / "town.toml", 'network = "swept.net.xml"\nduration = 30')
    sweep = write(odd / f"{ODD}.toml", 'scenario = "town.toml"\ncommand = "survey"\nseeds = 1')
    assert sumo_vanet.study(sweep, workers=1, out=odd / "study").values["counts"]["made"] == 1


def test_stand_ins_keep_the_files_of_one_stem_together(odd):
    with plain_output(odd / "x;y.shp") as plain:
        plain.write_text("shapes")
    write(odd / "x;y.prj", "projection")
    with plain_path(odd / "x;y.shp") as plain:
        assert [plain.read_text(), plain.with_suffix(".prj").read_text()] == ["shapes", "projection"]
    assert (odd / "x;y.prj").exists()


def test_the_longest_name_can_be_written(tmp_path):
    write_text(path := tmp_path / ("é" * 125 + ".json"), "{}")
    assert list(tmp_path.iterdir()) == [path]
    assert safe_name("a" * 250 + ".xml").endswith("a.xml")
    assert len(safe_name("a" * 250 + ".xml")) < 200


@pytest.mark.parametrize("name", ["aux.add.xml", "NUL", "com1.xml", "con", "stdout"])
def test_no_copy_is_named_as_a_device(name):
    assert safe_name(name) == f"_{name}"
