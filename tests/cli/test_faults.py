import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from sumo_vanet import read_network, read_segments, read_summary
from tests.support import COMMAND, cli, write


def sumo_processes():
    found = subprocess.run(["pgrep", "-f", f"bin/sumo .*{Path.cwd()}"], capture_output=True, text=True)
    return [int(number) for number in found.stdout.split()]


def start_long_survey(network, backend):
    arguments = [
        "survey",
        network,
        "--warmup",
        "0",
        "--duration",
        "20000",
        "--backend",
        backend,
        "--out",
        "out",
    ]
    process = subprocess.Popen(
        [*COMMAND, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    assert any("Surveying" in line for line in iter(process.stderr.readline, ""))
    time.sleep(0.7)
    return process


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_a_readable_partial_run_and_no_process(town_network, backend, number):
    process = start_long_survey(town_network, backend)
    os.killpg(process.pid, number)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "marked partial" in message
    assert "Traceback" not in message
    assert sumo_processes() == []
    assert read_summary("out")["status"] == "partial"
    assert read_segments("out").vehicles.sum() > 0
    assert "Partial run" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_crashed_sumo(town_network):
    process = start_long_survey(town_network, "traci")
    (sumo,) = sumo_processes()
    os.kill(sumo, signal.SIGKILL)
    assert "SIGKILL" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "SIGKILL" in read_summary("out")["reason"]


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_killed_run_is_already_marked_partial(town_network, backend):
    process = start_long_survey(town_network, backend)
    process.kill()
    process.communicate()
    assert read_summary("out")["status"] == "partial"
    assert cli("report", "out").returncode == 0
    assert sumo_processes() == []


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_an_error_in_mid_run_is_given_in_sumos_words(town_network, backend):
    edge = read_network(town_network).edge_ids[0]
    vehicles = "".join(
        f'<vehicle id="{time}" depart="{time}"><route edges="{edge if time < 900 else "nowhere"}"/></vehicle>'
        for time in range(0, 1000, 20)
    )
    routes = write("late.rou.xml", f"<routes>{vehicles}</routes>")
    finished = cli(
        "survey", town_network, "--set", f"demand.files={routes}", "--backend", backend, "--out", "out"
    )
    assert finished.returncode == 1
    assert "The edge 'nowhere'" in finished.stderr
    assert "The edge 'nowhere'" in read_summary("out")["reason"]
    assert read_segments("out").vehicles.sum() > 0
    assert sumo_processes() == []
