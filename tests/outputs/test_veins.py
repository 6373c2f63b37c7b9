"""The Veins export, started as Veins' launcher starts it."""

import configparser
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import sumo_vanet
from sumo_vanet.toolchain.programs import run_program
from tests.support import plain_sumo, trips, write

DETECTOR = '<additional><edgeData id="e" file="deep/edges.xml"/><include href="more/types.xml"/></additional>'


def settings(folder):
    ini = configparser.ConfigParser()
    ini.read(folder / "rsus.ini")
    return ini["Config PlannedRsus"]


def launch(folder, *options):
    """The launcher copies the files that it is told of into an empty folder, and sets the seed."""
    Path("launched").mkdir()
    copies = ElementTree.parse(folder / settings(folder)["*.manager.launchConfig"].split('"')[1]).getroot()
    for copy in copies:
        assert "/" not in copy.get("file")
        shutil.copy(folder / copy.get("file"), "launched")
    (config,) = (copy.get("file") for copy in copies if copy.get("type") == "config")
    plain_sumo("-c", f"launched/{config}", "--seed", settings(folder)["*.manager.seed"], *options)


def test_veins_drives_the_runs_traffic_over_its_span(town):
    write("more/types.xml", '<additional><vType id="slow" maxSpeed="5"/></additional>')
    keys = {
        "begin": 600,
        "sumo.additional_files": write("a.add.xml", DETECTOR),
        "sumo.options.step-length": 0.5,
    }
    keys |= {"placement.plan": write("p.csv", "x,y,range\n300,300,200\n"), "demand.per_hour": 600}
    run = sumo_vanet.run(
        town, duration=200, seed=5, settings=keys | {"radio.model": "buildings", "radio.wall_loss": 7}
    )
    folder = sumo_vanet.export(run.path, to="veins").path
    launch(folder, "--tripinfo-output", "trips.xml")
    driven = trips("trips.xml")
    assert driven
    assert driven.items() <= trips(run.path / "sumo/output/tripinfo.xml").items()
    wanted = {
        "sim-time-limit": "800.000s",
        "*.manager.firstStepAt": "600.500s",
        "*.manager.updateInterval": "0.500s",
    }
    assert (wanted | {"*.manager.trafficLightModuleType": '""'}).items() <= {
        key: settings(folder)[key] for key in (*wanted, "*.manager.trafficLightModuleType")
    }.items()
    (obstacle,) = ElementTree.parse(folder / "planned.models.xml").iter("type")
    (house,) = ElementTree.parse("launched/planned.poly.xml").iter("poly")
    assert (house.get("type"), float(obstacle.get("db-per-cut"))) == (obstacle.get("id"), 7)


def test_on_another_network_the_rsus_keep_their_place_and_all_roads_fit(finished_run, town):
    run_program("netconvert", ["--osm-files", str(town), "--offset.x=70", "-o", "n.net.xml"], subject="")
    own, other = (
        sumo_vanet.export(finished_run.path, to="veins", network=network).path
        for network in (None, "n.net.xml")
    )
    places = [
        [float(settings(folder)[f"*.rsu[0].mobility.{axis}"]) for axis in "xy"] for folder in (own, other)
    ]
    assert places[1] == pytest.approx(places[0], abs=0.05)
    # Without buildings Veins must not be asked to shadow by them.
    assert ["Shadowing" in (folder / "planned.models.xml").read_text() for folder in (own, other)] == [
        True,
        False,
    ]

    # Flipping leaves the boundary as it was, with the roads outside it.
    run_program("netconvert", ["--osm-files", str(town), "--flip-y-axis", "-o", "n.net.xml"], subject="")
    ini, network = (
        settings(sumo_vanet.export(finished_run.path, to="veins", network="n.net.xml").path),
        sumo_vanet.read_network("n.net.xml"),
    )
    down = network.boundary[3] - network.junction_xy[:, 1] + int(ini["*.manager.margin"])
    assert np.all((down > 0) & (down < float(ini["*.playgroundSizeY"][:-1])))
