"""The programs in examples/, and areas that are only named."""

import ast
import json
import re
import runpy
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import sumo_vanet
from tests.support import DATA, ROOT, cli, town_osm

EXAMPLES = ROOT / "examples"
WEST, SOUTH, EAST, NORTH = 9.99, 49.99, 10.03, 50.02


class TownServer(BaseHTTPRequestHandler):
    """Nominatim and Overpass for a world that holds only the invented town."""

    def do_GET(self):
        ring = [[WEST, SOUTH], [EAST, SOUTH], [EAST, NORTH], [WEST, NORTH], [WEST, SOUTH]]
        found = {"osm_type": "relation", "osm_id": 1, "display_name": "Town", "importance": 0.5}
        where = {"lat": "50", "lon": "10", "boundingbox": [SOUTH, NORTH, WEST, EAST]}
        self.answer(json.dumps([found | where | {"geojson": {"type": "Polygon", "coordinates": [ring]}}]))

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer(town_osm())

    def answer(self, text):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def town_online(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), TownServer) as server:
        for name in ("SUMO_VANET_OVERPASS_URL", "SUMO_VANET_NOMINATIM_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield
        server.shutdown()


@pytest.fixture
def figures_of(capsys, monkeypatch):
    """Run an example, and return the numbers that it prints."""

    def run(name):
        matplotlib.use("agg")
        monkeypatch.setattr("sys.argv", [name])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        plt.close("all")
        assert Path(f"{name}.png").stat().st_size > 10_000
        assert (EXAMPLES / f"{name}.png").exists()
        return [
            float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,]*\.?\d*", capsys.readouterr().out)
        ]

    return run


def test_a_city_from_its_name(figures_of, town_online):
    count, cost, percent = figures_of("city_from_its_name")
    assert (count > 0, cost <= 1500, percent > 50) == (True, True, True)


def test_own_loop(figures_of):
    assert figures_of("own_loop")[0] > 0


def test_moving_rsus(figures_of):
    fixed, replanned = figures_of("moving_rsus")
    assert replanned > fixed > 0
    assert len((EXAMPLES / "moving_rsus.py").read_text(encoding="utf-8").splitlines()) < 40


def test_responsive_signals(figures_of):
    unconnected, connected, _ = figures_of("responsive_signals")
    assert 0 < connected < 0.95 * unconnected


def test_crash_warning(figures_of):
    disc, wifi, lte = np.reshape([each for each in figures_of("crash_warning") if 60 < each < 400], (3, 3))
    for few, _, everyone in (disc, wifi, lte):
        assert everyone < 0.95 * few
    assert len((EXAMPLES / "crash_warning.py").read_text(encoding="utf-8").splitlines()) < 40


def test_learning_to_sleep(figures_of):
    learnt, all_awake = figures_of("learning_to_sleep")
    assert learnt > all_awake


def test_a_dataset_into_pandas(figures_of):
    contacts, median = figures_of("dataset_into_pandas")
    assert (contacts > 1000, median > 5) == (True, True)


def test_the_examples_use_only_the_public_api():
    public = json.loads((DATA / "public_api.json").read_text())
    public = {*public, *(name.rpartition(".")[0] for name in public)}
    for path in EXAMPLES.glob("*.py"):
        source = path.read_text(encoding="utf-8")
        used = set(re.findall(r"sumo_vanet\.\w+(?=[(\]) ,:])", source.rpartition("import ")[2]))
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sumo_vanet"):
                used |= {f"{node.module}.{each.name}" for each in node.names}
        assert used <= public, path.name


def test_a_place_or_a_box_needs_no_file_and_replaces_or_crops_a_map(town_online, town):
    def road_km(*source, **area):
        return sumo_vanet.survey(*source, duration=30, datasets="none", **area).values["network"]["road_km"]

    whole, box = road_km(town), f"{WEST},{SOUTH},{EAST},{NORTH}"
    assert road_km(bbox=box) == road_km("grid", place="Town") == road_km("malaga", place="Town") == whole
    assert 0 < road_km(town, bbox=(WEST, SOUTH, 10.01, NORTH)) < 0.8 * whole
    with pytest.raises(sumo_vanet.InputError, match="not both"):
        road_km(place="Town", bbox=box)
    done = cli("run", "--place", "Town, Nowhere", "--duration", 90, "--method", "greedy")
    labels = [line.split()[0] for line in done.stdout.splitlines() if line[0] != " "]
    assert labels == ["Build", "Where", "Cost", "Served", "Assumes", "Report"]
    assert "The traffic is random" in done.stdout
    assert next(Path("runs").glob("Town-*/report.html")).name in done.stdout
