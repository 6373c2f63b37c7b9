import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import sumo_vanet
from sumo_vanet import InputError, load_scenario
from sumo_vanet.common.progress import SILENT
from sumo_vanet.files.dialect import Dialect
from sumo_vanet.inputs.siting_files import read_areas
from sumo_vanet.roads.projection import Projection
from sumo_vanet.studies.design import Context, Scale
from sumo_vanet.studies.fingerprint import fingerprint
from sumo_vanet.studies.packed_scenario import Packer
from sumo_vanet.studies.sweep import Sweep
from tests.support import COMMAND, DATA, cli, rows, write

SWEEP = """
scenario = "town.toml"
seeds = 3
[parameters]
radio.range = [150, 300]
"""
TOWN = """
duration = 240
network = "{network}"
demand.per_hour = 900
placement.plan = "rsus.csv"
controllers.own.use = "own.py:Counter"
"""
COUNTER = """
import os
class Counter:
    period, frames = 10.0, 0
    def start(self, context):
        self.fault = context.scenario.radio.range
    def step(self, frame):
        self.frames += 1
        if self.fault == 13:
            raise ValueError("unlucky")
        if self.fault == 666:
            os._exit(9)
    def summary(self):
        return {"frames": self.frames}
"""


def write_sweep(folder, network):
    write(folder / "town.toml", TOWN.format(network=network.as_posix()))
    write(folder / "rsus.csv", "x,y,type\n600,700,t2\n")
    write(folder / "own.py", COUNTER)
    return write(folder / "sweep.toml", SWEEP)


@pytest.fixture
def sweep(town_network):
    return write_sweep(Path("in"), town_network)


@pytest.fixture(scope="module")
def serial(town_network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    return sumo_vanet.study(write_sweep(folder / "in", town_network), workers=1, out=folder / "whole")


def stored(folder):
    return sorted(Path(folder).glob("results/[!.]*.json"))


def wait_for_a_result(folder, process):
    while not stored(folder):
        assert process.poll() is None
        time.sleep(0.02)


def test_a_killed_study_resumes_to_the_same_results(sweep, serial):
    whole = serial.path
    assert serial.values["counts"] == {"runs": 6, "made": 6, "resumed": 0, "failed": 0}
    direct = sumo_vanet.run("in/town.toml", seed=2, settings={"radio.range": 150}).values
    written = float(rows(whole / "tables/runs.csv")[1]["traffic.mean_travel_time"])
    assert written == float(f"{direct['traffic']['mean_travel_time']:.10g}")
    assert [row["set radio.range"] for row in rows(whole / "tables/means.csv")] == ["150", "300"]
    assert {path.suffix for path in (whole / "figures").iterdir()} == {".svg", ".pdf", ".csv"}

    with subprocess.Popen(
        [*COMMAND, "study", sweep, "--workers", "1", "--out", "cut"], start_new_session=True
    ) as process:
        wait_for_a_result("cut", process)
        os.killpg(process.pid, signal.SIGKILL)
    kept = {path: path.stat().st_mtime_ns for path in stored("cut")}
    assert sumo_vanet.read_summary("cut")["partial"]
    counts = json.loads(cli("study", sweep, "--workers", 2, "--out", "cut", "--json").stdout)["counts"]
    assert 0 < counts["resumed"] == len(kept) == 6 - counts["made"] < 6
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())
    assert rows("cut/tables/runs.csv") == rows(whole / "tables/runs.csv")

    with pytest.raises(InputError, match="differs in: seed"):
        sumo_vanet.study(sweep, seed=2, out="cut")
    write("in/rsus.csv", "x,y,type\n100,700,t2\n")
    assert sumo_vanet.study(sweep, runs=1, workers=1, out="cut").values["counts"]["made"] == 2


def test_a_failed_run_and_a_dead_process_sink_no_others(sweep):
    write(sweep, SWEEP.replace("150, 300", "13, 666, 300").replace("seeds = 3", "seeds = 1"))
    done = cli("study", sweep, "--out", "o", "--json")
    failed = {each["set radio.range"]: each["error"] for each in json.loads(done.stdout)["failed"]}
    assert (done.returncode, "ValueError: unlucky" in failed[13], "process died" in failed[666]) == (
        1,
        True,
        True,
    )
    assert [row["controllers.own.frames"] for row in rows("o/tables/runs.csv")] == ["24"]
    assert "2 runs failed" in Path("o/report.html").read_text(encoding="utf-8")


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(sweep, serial, tmp_path):
    with ExitStack() as stack:

        def start(program, *arguments, **options):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{program}",
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", tmp_path / "scheduler.json"]
            process = stack.enter_context(
                subprocess.Popen([*command, *arguments], stderr=subprocess.DEVNULL, **options)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        elsewhere = write("elsewhere/.keep", "-").parent
        workers = [start("worker", "--no-nanny", "--nthreads", "1", cwd=elsewhere) for _ in range(2)]
        while (
            not (tmp_path / "scheduler.json").exists()
            or "address" not in (tmp_path / "scheduler.json").read_text()
        ):
            time.sleep(0.05)
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        study = stack.enter_context(
            subprocess.Popen([*COMMAND, "study", sweep, "--scheduler", address, "--out", "cluster"])
        )
        stack.callback(study.kill)
        wait_for_a_result("cluster", study)
        # Neither a worker nor the inputs outlast the first result.
        workers[0].kill()
        Path("in").rename("gone")
        assert len(stored("cluster")) < 6
        assert study.wait(300) == 0
    assert rows("cluster/tables/runs.csv") == rows(serial.path / "tables/runs.csv")


def test_a_users_sumo_files_travel_whole(town_network):
    routes = sumo_vanet.make_demand(town_network, duration=200, begin=500, out="in/r.rou.xml").path
    write("in/more.add.xml", '<additional><edgeData id="e" file="edges.xml"/></additional>')
    inputs = f'<net-file value="{town_network}"/><route-files value="{routes.name}"/>'
    inputs += '<additional-files value="more.add.xml"/>'
    config = write(
        "in/c.sumocfg",
        f'<configuration>{inputs}<begin value="500"/><step-length value="0.5"/></configuration>',
    )
    direct, packed = (
        sumo_vanet.survey(config).values["traffic"],
        Packer().pack(load_scenario(config), deploys=False),
    )
    Path("in").rename("gone")
    with packed.unpacked() as (scenario, out):
        assert sumo_vanet.survey(scenario, out=out).values["traffic"] == direct


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("radio.range", "radio.rnage"), "Did you mean 'range'"),
        (("[150, 300]", "150"), "must be a list"),
        (("[150, 300]", "[150, -1]"), "radio.range"),
        (("seeds", "seds"), "Did you mean 'seeds'"),
        (("town.toml", "missing.toml"), "no such scenario"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(change, message, sweep):
    with pytest.raises(InputError, match=message):
        sumo_vanet.study(write(sweep, SWEEP.replace(*change)), out="o")
    assert not Path("o").exists()


def test_workers_read_tables_as_the_user_said():
    write("hours.csv", "hour;share\n0;1,500\n1;1,250\n")
    town = write("hours.toml", 'network = "grid"\nduration = 90\ndemand.profile = "hours.csv"')
    sweep = write("sweep.toml", 'scenario = "hours.toml"\ncommand = "survey"\nseeds = 1')
    plan = write("plan.csv", "x,y,type\n1000,1000,t1\n")
    with pytest.raises(InputError, match="--decimal"):
        sumo_vanet.evaluate(plan, scenario=town, seeds=2, workers=2)
    with sumo_vanet.reading(decimal="comma"):
        alone, together = (
            sumo_vanet.evaluate(plan, scenario=town, seeds=2, workers=count).values["runs"]
            for count in (1, 2)
        )
        assert alone == together
        assert sumo_vanet.study(sweep).values["counts"]["failed"] == 0


def test_sidecars_travel_with_a_case_and_count_in_its_key():
    sweep = shutil.copytree(DATA / "cases/sweep-shapefile", "in") + "/sweep.toml"
    assert sumo_vanet.study(sweep, workers=1, out="o").values["counts"]["made"] == 1
    context = Context(Scale(1), False, 1, None, Path("results"), SILENT)
    attributes, stored_keys = Path("in/plan.dbf"), {path.stem for path in Path("o").rglob("*.json")}
    for reach, resumes in ((b"250.", True), (b"350.", False)):
        attributes.write_bytes(attributes.read_bytes().replace(b"250.", reach))
        assert (Sweep(Path(sweep).absolute()).cases(context)[0].key in stored_keys) == resumes


def test_a_layer_and_a_run_folder_travel():
    settings = {
        "placement.forbidden": f"{DATA}/cases/gis-files/areas.gpkg|layername=forbidden",
        "placement.existing": DATA / "format-1",
    }
    with Packer().pack(load_scenario("grid", settings=settings), deploys=False).unpacked() as (scenario, _):
        assert read_areas(scenario.placement.forbidden, Projection("EPSG:32633")).area == pytest.approx(5e6)
        assert sumo_vanet.read_plan(scenario.placement.existing) == sumo_vanet.read_plan(DATA / "format-1")


def test_a_case_keeps_the_key_that_format_1_gave_it():
    scenario = sumo_vanet.Scenario()
    values = scenario.model_dump() | {
        "network": {"buildings": True},
        "sumo": {"config": "luggage:run.sumocfg"},
    }
    assert fingerprint(scenario, values, {"a": b"b"}, Dialect()) == "5a03e5a288420032174a1280"
    assert fingerprint(scenario, values, {"a": b"b"}, Dialect(layer=("x",))) != "5a03e5a288420032174a1280"
