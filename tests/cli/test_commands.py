import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import sumo_vanet
from sumo_vanet.toolchain.programs import raise_if_library_missing
from tests.support import DATA, ROOT, cli, write

SEGMENTS, JUNCTIONS = DATA / "grid-segments.csv", DATA / "junctions.csv"


def as_json(*arguments, **options):
    finished = cli(*arguments, "--json", **options)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def test_the_chain_of_commands(town):
    assert {"edges", "junctions", "road_km"} <= set(as_json("import", town, "--out", "map"))
    assert (
        as_json("demand", "map/town.net.xml", "--per-hour", 1200, "--duration", 300, "--out", "map")[
            "vehicles"
        ]
        == 100
    )
    surveyed = as_json(
        "survey",
        "map/town.net.xml",
        "--set",
        "demand.files=map/town.rou.xml",
        "--warmup",
        60,
        "--out",
        "survey",
    )
    assert surveyed["traffic"]["arrived"] == 100
    placed = as_json(
        "place", "service", "survey/segments.csv", "--budget", 400, "--effort", 0.1, "--out", "plan"
    )
    assert {"x", "y", "type"} <= set(placed["front"][0]["rsus"][0])
    assert as_json("evaluate", "plan/plan.csv", "--segments", "survey")["qos"] == pytest.approx(
        placed["chosen"]["qos"]
    )
    assert (
        "95% interval"
        in cli("evaluate", "plan", "--scenario", "map/town.net.xml", "--seeds", 2, "--duration", 60).stdout
    )
    Path("survey/report.html").unlink()
    assert Path(as_json("report", "survey")["report"]).exists()


def test_run_shows_progress_and_ends_with_the_table_and_the_report(town):
    finished = cli("run", town, "--duration", 120, "--method", "greedy", "--out", "out")
    assert "Surveying" in finished.stderr
    assert "Predicted" in finished.stdout
    assert finished.stdout.strip().endswith("report.html")


def test_json_stays_clean_whatever_the_environment_says(town):
    environment = os.environ | {"LIBSUMO_AS_TRACI": "1", "SUMO_HOME": "/stale"}
    for backend in ("libsumo", "traci"):
        summary = as_json(
            "survey",
            town,
            "--duration",
            30,
            "--backend",
            backend,
            "--set",
            "sumo.options.duration-log.statistics=true",
            env=environment,
        )
        assert summary["backend"] == backend


def test_the_other_commands():
    assert as_json("connectivity", "--density", 10, "--length", 500, "--range", 250)[
        "p_connected"
    ] == pytest.approx(0.7127025048)
    assert as_json("place", "delay", SEGMENTS, "--threshold", 30)["chosen"]["count"] == 1
    assert as_json("place", "intersections", JUNCTIONS, "--range", 550)["chosen"]["count"] == 3
    assert (
        "Stage"
        in cli(
            "place",
            "service",
            SEGMENTS,
            "--stages",
            "150,300",
            "--method",
            "pagerank",
            "--option",
            "least_gain=0",
        ).stdout
    )
    assert as_json("doctor")["ok"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.osm"], "missing.osm: no such map"),
        (["run", "--set", "radio.range=-5"], "radio.range"),
        (["run", "--set", "radio"], "KEY=VALUE"),
        (["run", "malaga"], "--map"),
        (["connectivity", "--density", 5, "--length", 500, "--range", -1], "range must be"),
        (["place", "service", SEGMENTS, "--budget", 50], "$121.70"),
        (
            ["place", "service", SEGMENTS, "--method", "nsga2", "--option", "generatons=5"],
            "Did you mean 'generations'",
        ),
        (["place", "delay", SEGMENTS, "--threshold", 3, "--method", "odel"], "least threshold"),
        (["place", "intersections", SEGMENTS], "must be a WKT POINT, not 'LINESTRING"),
        (["evaluate", DATA / "grid-plan.csv"], "--segments"),
        (["report", "."], "not a run folder"),
    ],
)
def test_bad_input_exits_with_2_and_a_short_message(arguments, message):
    finished = cli(*arguments, "--json")
    assert (finished.returncode, finished.stdout) == (2, "")
    assert message in finished.stderr
    assert "Traceback" not in finished.stderr


def test_doctor_names_what_is_broken():
    finished = cli(
        "doctor", "--json", env=os.environ | {"SUMO_VANET_CACHE": str(write("a-file", "x") / "cache")}
    )
    assert finished.returncode == 1
    assert "SUMO_VANET_CACHE" in finished.stdout


def test_a_missing_library_is_named_as_a_package():
    with pytest.raises(sumo_vanet.InstallationError, match="package libxrender1"):
        raise_if_library_missing(
            "sumo: error while loading shared libraries: libXrender.so.1: cannot open shared object file"
        )


def test_every_public_name_exists():
    assert all(getattr(sumo_vanet, name).__doc__ for name in sumo_vanet.__all__)


def test_the_wheel_runs_the_default_scenario_away_from_the_checkout():
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path("dist").absolute()],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(Path("dist").glob("*.whl"))).extractall("site")
    shutil.rmtree("dist")
    summary = as_json("survey", "--duration", 30, cwd="site")
    home = subprocess.check_output(
        [sys.executable, "-c", "import sumo_vanet.inputs.bundled as b; print(b.bundled('routes'))"],
        cwd="site",
        text=True,
    )
    assert "site/sumo_vanet/bundled/routes/mixed.toml" in home
    assert summary["scenario"]["name"] == "adlershof"
