import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from sumo_vanet import InputError, Launch, SimulationError, VehicleLinks, read_summary, run
from sumo_vanet.controllers.window import SERVED_COLOR, UNSERVED_COLOR
from sumo_vanet.simulation.actions import AWAKE_COLOR
from sumo_vanet.simulation.view import CONNECTIVITY_COLORS
from sumo_vanet.toolchain.programs import child_environment, program_path
from tests.support import snapshot

GATEWAY_COLOR = VehicleLinks("gateway", {}).hub_color
SETTINGS = {"placement.method": "greedy", "placement.budget": 300}


def test_the_window_shows_rsus_roads_and_vehicles_and_changes_no_result(display):
    shown = run(duration=180, settings=SETTINGS, launch=Launch(gui=True, delay=0), screenshot="window.png")
    # The legend, at the right, has the roads' colours too.
    picture = imread("window.png")[:, :1050, :3] * 255
    roads = [np.array(to_rgb(color)) * 255 for color in CONNECTIVITY_COLORS]
    for color in (AWAKE_COLOR, GATEWAY_COLOR, SERVED_COLOR, UNSERVED_COLOR, roads[0], roads[2], roads[-1]):
        assert (np.abs(picture - color).max(axis=2) < 14).sum() > 40, color
    headless = run(duration=180, settings=SETTINGS)
    assert all(
        shown.summary()[key] == headless.summary()[key] is not None for key in ("placement", "gateways")
    )


def test_the_window_colours_roads_by_the_busy_ratio(display):
    def pixels_of_busy_roads(size):
        settings = {"channel.technology": "802.11p", "channel.bytes": size, "placement.enabled": False}
        settings |= {"network.grid": {"columns": 3, "rows": 3, "spacing": 150}, "demand.per_hour": 4000}
        run(
            "grid", duration=60, settings=settings, launch=Launch(gui=True, delay=0), screenshot=f"{size}.png"
        )
        red = np.array(to_rgb(CONNECTIVITY_COLORS[0])) * 255
        return (np.abs(imread(f"{size}.png")[:, :1050, :3] * 255 - red).max(axis=2) < 14).sum()

    assert pixels_of_busy_roads(2000) > 1000 > 50 > pixels_of_busy_roads(50)


def test_the_run_folder_opens_in_plain_sumo_gui(display, finished_run):
    before = snapshot(finished_run.path)
    command = [
        program_path("sumo-gui"),
        "-c",
        finished_run.path / "run.sumocfg",
        "--start",
        "--quit-on-end",
        "--end",
        "60",
        "--log",
        "gui.log",
    ]
    assert subprocess.run(command, env=child_environment(), timeout=120).returncode == 0
    after = snapshot(finished_run.path)
    assert {path: after[path] for path in before} == before
    assert b"<tripinfos" in after[finished_run.path / "sumo/output/replay.tripinfo.xml"]


def test_losing_the_window_leaves_a_partial_run(display, town_network):
    class CloseTheWindow:
        period = 40

        def step(self, frame):
            subprocess.run(["pkill", "-HUP", "-f", f"sumo-gui.*{Path('out').absolute()}"], check=True)

    with pytest.raises(SimulationError):
        run(
            town_network,
            duration=600,
            controllers={"user": CloseTheWindow()},
            launch=Launch(gui=True, delay=5),
            out="out",
        )
    assert read_summary("out")["status"] == "partial"


def test_without_a_display_the_window_is_refused_at_once(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="DISPLAY"):
        Launch(gui=True)
