import configparser
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import pytest

import sumo_vanet
from sumo_vanet import InputError, export
from tests.support import DATA, cli, column, plain_sumo, rows, snapshot, write

GRID = "network.grid = { columns = 4, rows = 4, spacing = 150 }\nplacement.plan = 'p.csv'\nduration = 400\n"
JAM = "incidents = [{ edges = ['B1C1', 'C1B1'], begin = 0, end = 400 }]\nsumo.options.time-to-teleport = 20\n"


def grid_run(plan="id,x,y,range\n=a,100,150,300\n", more=""):
    write("p.csv", plan)
    return sumo_vanet.run(write("s.toml", GRID + more), settings={"sumo.options.fcd-output": "fcd.xml"})


@pytest.mark.parametrize("kind", ["geojson", "gpkg"])
def test_gis_layers_lie_where_the_map_does(kind, finished_run):
    before, folder = snapshot(finished_run.path), export(finished_run.path, to=kind).path
    layers = {
        name: geopandas.read_file(
            folder / ("layers.gpkg" if kind == "gpkg" else f"{name}.geojson"), layer=name
        )
        for name in ("segments", "junctions", "rsus", "ranges")
    }
    assert all(layer.crs.to_epsg() == 4326 for layer in layers.values())
    assert layers["segments"].total_bounds == pytest.approx([10, 49.9989, 10.0167, 50.0108], abs=2e-4)
    assert "=Main" in set(layers["segments"].name)
    assert all(isinstance(name, str) for name in layers["junctions"].id)
    assert layers["rsus"].geometry.x.tolist() == pytest.approx(
        column(finished_run.path / "plan.csv", "lon"), abs=1e-6
    )
    assert layers["ranges"].to_crs(32632).area.tolist() == pytest.approx(
        np.pi * layers["rsus"].range ** 2, rel=0.01
    )
    assert snapshot(finished_run.path) == before
    assert (
        sumo_vanet.read_segments(
            folder / ("layers.gpkg" if kind == "gpkg" else "segments.geojson")
        ).density.sum()
        > 0
    )


def test_without_a_projection_geography_is_refused_and_nothing_is_written(tmp_path):
    folder = grid_run().path
    for kind in ("geojson", "gpkg", "mosaic"):
        done = cli("export", folder, "--to", kind, "--out", "o")
        assert (done.returncode, "has no projection" in done.stderr, (tmp_path / "o").exists()) == (
            2,
            True,
            False,
        )


def test_sumo_loads_its_export(finished_run, town_network):
    folder = export(finished_run.path, to="sumo", out="o").path
    plain_sumo(
        "-n", town_network, "-a", folder / "rsus.add.xml", "-w", folder / "survey.edgedata.xml", "-e", 1
    )
    edges = {edge.get("id") for edge in ElementTree.parse(folder / "survey.edgedata.xml").iter("edge")}
    assert edges == set(sumo_vanet.read_network(town_network).edge_ids)
    with pytest.raises(InputError, match="--overwrite"):
        export(finished_run.path, to="sumo", out="o")


def veins_settings(plan):
    folder = export(grid_run(plan).path, to="veins").path
    ini = configparser.ConfigParser()
    ini.read(folder / "rsus.ini")
    return ini["Config PlannedRsus"], (folder / "PlannedRsus.ned").read_text()


def test_veins_gets_flipped_coordinates_inside_its_playground():
    settings, ned = veins_settings('x,y,range,type\n100,150,300,"a\n*.evil = 1\\"\n')
    assert [float(settings[f"*.rsu[0].mobility.{axis}"]) for axis in "xy"] == [125, 325]
    assert (settings["*.playgroundSizeX"], "rsu[1]: RSU" in ned, "*.evil" in settings) == (
        "500m",
        True,
        False,
    )
    settings, ned = veins_settings("x,y,range\n100,150,300\n-60,490,300\n")
    assert [float(settings[f"*.rsu[1].mobility.{axis}"]) for axis in "xy"] == [1, 21]
    assert (settings["*.manager.margin"], settings["*.playgroundSizeY"], "rsu[2]" in ned) == (
        "61",
        "572m",
        True,
    )


def test_mosaic_gets_degrees_prototypes_and_the_offset(finished_run, town_network):
    folder, plan = export(finished_run.path, to="mosaic").path, finished_run.path / "plan.csv"
    mapping = json.loads((folder / "mapping_config.json").read_text())
    assert {rsu["name"] for rsu in mapping["rsus"]} == {each["name"] for each in mapping["prototypes"]}
    for key, name in (("latitude", "lat"), ("longitude", "lon")):
        assert [rsu["position"][key] for rsu in mapping["rsus"]] == pytest.approx(
            column(plan, name), abs=1e-6
        )
    offset = json.loads((folder / "projection.json").read_text())["projection"]["cartesianOffset"]
    assert f'netOffset="{offset["x"]:.2f},{offset["y"]:.2f}"' in town_network.read_text()


def test_a_plan_alone_and_a_stored_folder_export_too(finished_run, town_network):
    plan = sumo_vanet.place_service(finished_run.path, method="greedy", out="plan").path
    assert [path.name for path in export(plan, to="geojson").values["files"]] == [
        "ranges.geojson",
        "rsus.geojson",
    ]
    with pytest.raises(InputError, match="--network"):
        export(plan, to="veins")
    assert len(export(plan, to="veins", network=town_network).values["files"]) == 7
    assert len(export(DATA / "format-1", to="sumo").values["files"]) == 2


def plain_replay(trace, nodes, first, last):
    """Follow the trace as the ns-2 format defines it."""
    places, moves = np.zeros((nodes, 2)), {}
    for node, axis, value in re.findall(
        r"^\$node_\((\d+)\) set ([XY])_ (\S+)$", trace.read_text(), re.MULTILINE
    ):
        places[int(node), "XY".index(axis)] = float(value)
    for time, node, *move in re.findall(
        r'at (\S+) "\$node_\((\d+)\) setdest (\S+) (\S+) (\S+)"', trace.read_text()
    ):
        moves.setdefault(float(time), []).append((int(node), *map(float, move)))
    goals, speeds = places.copy(), np.zeros(nodes)
    for time in range(first, last + 1):
        yield from ((time, node, *place) for node, place in enumerate(places))
        for node, x, y, speed in moves.get(time, ()):
            goals[node], speeds[node] = (x, y), speed
        places = (
            places
            + (goals - places)
            * np.minimum(speeds / np.maximum(np.hypot(*(goals - places).T), 1e-9), 1)[:, None]
        )


def ns3_replay(trace, nodes, first, last):
    if not (shutil.which("g++") and Path("/usr/include/ns3").is_dir()):
        pytest.skip("ns-3 is not installed: apt-get install g++ libns3-dev")
    libraries = [f"-lns3-{name}" for name in ("core", "network", "mobility")]
    subprocess.run(
        ["g++", "-std=c++17", Path(__file__).with_name("replay_trace.cc"), *libraries, "-o", "replay"],
        check=True,
    )
    printed = subprocess.check_output(["./replay", trace, *map(str, (nodes, first, last))], text=True)
    return [tuple(map(float, line.split())) for line in printed.splitlines()]


@pytest.mark.parametrize(
    ("replay", "steered"), [(plain_replay, False), (plain_replay, True), (ns3_replay, False)]
)
def test_the_trace_replays_sumos_positions_across_teleports(replay, steered):
    run = grid_run(more=JAM + "scheduling.enabled = true\n" * steered)
    before, folder = snapshot(run.path), export(run.path, to="ns2").path
    nodes = {row["id"]: row for row in rows(folder / "nodes.csv")}
    replayed = {
        (time, node): (x, y) for time, node, x, y in replay(folder / "mobility.tcl", len(nodes), 133, 400)
    }
    misses = [
        np.hypot(
            *np.subtract(
                replayed[time, int(nodes[each.get("id")]["node"])], [float(each.get(axis)) for axis in "xy"]
            )
        )
        for step in ElementTree.parse(run.path / "sumo/output/fcd.xml").iter("timestep")
        for each in step
        if (time := float(step.get("time"))) >= 133
    ]
    assert run.values["traffic"]["teleported"] > 0
    assert (len(misses) > 2000, max(misses) < 0.02) == (True, True)
    assert (replayed[400, 0], nodes["'=a"]["kind"]) == ((100, 150), "rsu")
    assert snapshot(run.path) == before
