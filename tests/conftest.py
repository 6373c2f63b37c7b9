import gc
import os
import shutil
import socket
import subprocess

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

import sumo_vanet
from tests.support import town_osm

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# Hypothesis also draws the constants of whichever modules are loaded, so the seed alone would not fix it.
providers._get_local_constants = Constants


def pytest_collection_finish():
    """Spare every later collection the walk through all that was imported."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Give the tests their own cache, and endpoints on a port of ours that refuses every connection."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        for name in ("SUMO_VANET_OVERPASS_URL", "SUMO_VANET_NOMINATIM_URL"):
            patch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}/")
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.setenv("SUMO_VANET_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("SUMO_HOME", raising=False)
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def town(isolated, tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "town.osm"
    path.write_text(town_osm(), encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def town_network(town, tmp_path_factory):
    return sumo_vanet.import_map(town, out=tmp_path_factory.mktemp("network")).path


@pytest.fixture(scope="session")
def finished_run(town, tmp_path_factory):
    settings = {"demand.per_hour": 1500, "placement.effort": 0.1}
    return sumo_vanet.run(town, duration=900, settings=settings, out=tmp_path_factory.mktemp("run"))


@pytest.fixture
def display(monkeypatch):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    reader, writer = os.pipe()
    command = ["Xvfb", "-displayfd", str(writer), "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, pass_fds=[writer], stderr=subprocess.DEVNULL) as server:
        os.close(writer)
        with os.fdopen(reader) as announced:
            monkeypatch.setenv("DISPLAY", f":{announced.readline().strip()}")
        yield
        server.terminate()
