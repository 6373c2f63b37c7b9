import shutil
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_vanet import InputError, Launch, make_demand, read_network, run, survey
from tests.support import column, plain_sumo, rows, shared, snapshot, trips, write


def edge_data_scenario(config, begin, end):
    output = f'<edgeData id="all" file="edges.xml" begin="{begin}" end="{end}" withInternal="true"/>'
    write("edges.add.xml", f"<additional>{output}</additional>")
    times = f"warmup = {begin}\nduration = {end}\n"
    return write("s.toml", f'{times}[sumo]\nconfig = "{config}"\nadditional_files = ["edges.add.xml"]\n')


def assert_agrees_with_edge_data(folder, network_path, seconds):
    """SUMO's `density` counts front bumpers, as a frame does. Its `sampledSeconds` counts whole bodies."""
    network, table = read_network(network_path), folder / "segments.csv"
    lengths = dict(zip(network.edge_ids, network.edge_lengths, strict=True)) | {
        name: each.length for name, each in network.passages.items()
    }
    edges = [
        edge.attrib
        for edge in ElementTree.parse(folder / "sumo/output/edges.xml").iter("edge")
        if "density" in edge.attrib
    ]
    present = np.array([float(edge["density"]) * lengths[edge["id"]] / 1000 for edge in edges])
    if "distance" not in edges[0]:
        pytest.skip("before SUMO 1.28, edge data has no distance to compare with")
    driven = sum(float(edge["distance"]) for edge in edges) / seconds
    ours = column(table, "density") * column(table, "length") / 1000
    in_junctions = sum(
        count for count, edge in zip(present, edges, strict=True) if edge["id"].startswith(":")
    )
    assert in_junctions > 0.02 * present.sum()
    assert ours.sum() == pytest.approx(present.sum(), rel=0.02)
    assert np.nansum(ours * column(table, "speed")) / ours.sum() == pytest.approx(
        driven / present.sum(), rel=0.02
    )
    assert column(table, "flow") @ column(table, "length") / 3600 == pytest.approx(driven, rel=0.02)


@pytest.fixture
def own_scenario(town_network):
    """A user's folder: a 07:00 start, half-second steps, a parked car, no end, and outputs of its own."""
    Path("mine").mkdir()
    shutil.copy(town_network, "mine/town.net.xml")
    make_demand(town_network, per_hour=1800, duration=600, begin=25_200, out="mine/cars.rou.xml")
    edge = read_network(town_network).edge_ids[0]
    parks = f'<route edges="{edge}"/><stop edge="{edge}" endPos="60" duration="500" parking="true"/>'
    write("mine/parked.rou.xml", f'<routes><vehicle id="007" depart="25200">{parks}</vehicle></routes>')
    loop = f'<inductionLoop id="a" lane="{edge}_0" pos="5" file="{Path("mine/loop.xml").absolute()}"/>'
    write("mine/more/loop.add.xml", f"<additional>{loop}</additional>")
    write(
        "mine/all.add.xml",
        '<additional><include href="more/loop.add.xml"/><edgeData id="e" file="../mine/e.xml"/></additional>',
    )
    options = {
        "net-file": "town.net.xml",
        "r": "cars.rou.xml, parked.rou.xml",
        "additional-files": "all.add.xml",
        "begin": "7:00:00",
    }
    options |= {
        "step-length": 0.5,
        "tripinfo": "trips.xml",
        "verbose": "true",
        "log": "log.txt",
        "output-prefix": "x",
    }
    return write(
        "mine/my.sumocfg",
        "<configuration>"
        + "".join(f'<{key} value="{value}"/>' for key, value in options.items())
        + "</configuration>",
    )


def test_a_users_scenario_runs_unchanged_and_its_folder_is_not_written_to(own_scenario, capfd):
    before = snapshot("mine")
    outcome = run(own_scenario, settings={"placement.method": "greedy"})
    assert snapshot("mine") == before
    assert capfd.readouterr() == ("", "")
    assert {path.name for path in (outcome.path / "sumo/output").iterdir()} == {
        "trips.xml",
        "loop.xml",
        "e.xml",
        "log.txt",
    }
    plain_sumo("-c", own_scenario)
    expected = trips("mine/xtrips.xml")
    assert trips(outcome.path / "sumo/output/trips.xml") == expected
    traffic = outcome.values["traffic"]
    assert traffic["arrived"] == traffic["inserted"] == len(expected) == 301
    assert traffic["mean_travel_time"] == pytest.approx(
        np.mean([float(trip[1]) - float(trip[0]) for trip in expected.values()]), abs=0.01
    )


def test_both_back_ends_give_the_same_survey(own_scenario, monkeypatch):
    monkeypatch.setenv("SUMO_HOME", "/stale")
    first, second = (
        survey(own_scenario, duration=400, seed=5, launch=Launch(name)) for name in ("libsumo", "traci")
    )
    for name in ("segments.csv", "junctions.csv", "links.parquet", "traffic.parquet"):
        assert (first.path / name).read_bytes() == (second.path / name).read_bytes()
    assert first.values["traffic"] == second.values["traffic"]
    present = (
        column(first.path / "segments.csv", "density") @ column(first.path / "segments.csv", "length") / 1000
    )
    assert present == pytest.approx(first.values["traffic"]["mean_vehicles"] - 1, abs=0.3), (
        "the parked car is not driving"
    )


def test_generated_traffic_repeats_in_plain_sumo(finished_run):
    shutil.copytree(finished_run.path, "moved")
    plain_sumo("-c", "moved/run.sumocfg")
    assert trips("moved/sumo/output/replay.tripinfo.xml") == trips("moved/sumo/output/tripinfo.xml") != {}


def test_density_and_speed_agree_with_sumo(finished_run):
    outcome = survey(edge_data_scenario(finished_run.path / "sumo/live.sumocfg", 200, 800))
    assert_agrees_with_edge_data(outcome.path, outcome.path / "sumo/input/network.net.xml", 600)


def test_bologna_agrees_with_sumo_and_drives_as_in_plain_sumo():
    config = shared("bologna/run.sumocfg")
    outcome = survey(edge_data_scenario(config, 300, 900))
    assert_agrees_with_edge_data(outcome.path, config.with_name("joined_buslanes.net.xml"), 600)
    shutil.copytree(config.parent, "copy", copy_function=shutil.copyfile)
    Path("copy").chmod(0o755)
    plain_sumo("-c", "copy/run.sumocfg", "--end", 900)
    assert trips(outcome.path / "sumo/output/tripinfos.xml") == trips("copy/tripinfos.xml") != {}


def test_junction_counts_follow_the_routes(town_network):
    routes = make_demand(town_network, per_hour=1500, duration=400, out="cars.rou.xml").path
    settings = {"demand.files": [routes], "begin": 0}
    junctions = rows(survey(town_network, warmup=0, duration=900, settings=settings).path / "junctions.csv")
    network = read_network(town_network)
    end_of = dict(zip(network.edge_ids, network.edge_nodes[:, 1], strict=True))
    passed = Counter(
        network.junction_ids[end_of[edge]]
        for route in ElementTree.parse(routes).iter("route")
        for edge in route.get("edges").split()[:-1]
    )
    counted = [float(row["density"]) * 895 / 3600 for row in junctions]
    assert counted == pytest.approx([passed[row["id"]] for row in junctions], abs=2.01)


def test_an_unused_road_has_no_speed(town_network):
    table = survey(town_network, duration=60, settings={"demand.per_hour": 200}).path / "segments.csv"
    empty = column(table, "density") == 0
    assert 0 < empty.sum() < len(empty)
    assert (np.isnan(column(table, "speed")) == empty).all()


def test_a_jam_is_reported(town_network):
    summary = survey(town_network, duration=90, settings={"demand.per_hour": 60_000}).summary()
    assert summary["traffic"]["wanted"] > 1.1 * summary["traffic"]["inserted"]
    assert any("no room to enter" in warning for warning in summary["warnings"])


def test_a_stale_configuration_lists_every_fault():
    with pytest.raises(
        InputError, match=r"stale.*malaga.net.xml, tls.add.xml, vhtypes.add.xml.*lanechange.allow-swap"
    ):
        survey(shared("malaga/centre/malaga.sumocfg"))


def test_scenarios_that_cannot_run_leave_no_folder(own_scenario, town_network):
    stale = write(
        "stale.sumocfg", '<configuration><net-file value="gone.xml"/><step-lenght value="1"/></configuration>'
    )
    cut = write("cut.rou.xml", Path("mine/cars.rou.xml").read_text()[:900])
    unknown_lane = write("bad.add.xml", '<additional><busStop id="a" lane="nowhere_0"/></additional>')
    for scenario, options, message in [
        (stale, {}, "gone.xml.*Did you mean 'step-length'"),
        (own_scenario, {"settings": {"begin": 0}, "duration": 600}, "--set begin=25200"),
        (own_scenario, {"settings": {"demand.per_hour": 5}}, "routes of its own"),
        (town_network, {"settings": {"demand.files": [cut]}}, "cut.rou.xml.*truncated"),
        (town_network, {"duration": 100, "warmup": 100}, "leaves no time"),
        (town_network, {"settings": {"sumo.additional_files": [unknown_lane]}}, "could not load.*nowhere_0"),
        (
            town_network,
            {"settings": {"sumo.additional_files": [unknown_lane]}, "launch": Launch("traci")},
            "could not load.*nowhere_0",
        ),
    ]:
        with pytest.raises(InputError, match=message):
            survey(scenario, out="out", **options)
        assert not Path("out").exists()
