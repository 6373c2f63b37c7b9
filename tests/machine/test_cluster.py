"""A real scheduler and real workers, on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from sumo_vanet import InputError
from sumo_vanet.common.progress import collect_warnings, log
from sumo_vanet.studies.cluster import connect, on_a_cluster
from sumo_vanet.studies.design import Case
from tests.support import ROOT


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=0, **options) as cluster, connect(cluster.scheduler_address) as client:
        yield client


@pytest.fixture
def start_worker(client):
    def start_worker(*flags, package=ROOT):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *flags]
        variables = os.environ | {"PYTHONPATH": str(package)}
        process = stack.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL, env=variables))
        stack.callback(stop, process)

    def stop(process):
        if process.poll() is None:
            for each in [process, *process.children(recursive=True)]:
                each.kill()

    with ExitStack() as stack:
        yield start_worker


def cases(**functions):
    return [Case({"name": name}, function, ()) for name, function in functions.items()]


def results(ending):
    return {case.labels["name"]: ended.error or ended.rows for case, ended in ending}


def test_a_study_waits_aloud_and_a_crash_sinks_no_other_run(client, start_worker, monkeypatch):
    told = []

    def on_warning(text, *_):
        told.append(text)
        start_worker("--no-nanny", "--nthreads", "1")

    monkeypatch.setattr(log, "warning", on_warning)
    ended = results(
        on_a_cluster(cases(first=lambda: [1], crash=lambda: os._exit(9), last=lambda: [2]), client)
    )
    assert (ended["first"], "process died" in ended["crash"], ended["last"]) == ([1], True, [2])
    assert ["is waiting" in text for text in told] == [True]

    # A study that is stopped leaves nothing running on the workers.
    note = Path("pid").absolute()

    def endless():
        note.write_text(f"{os.getpid()}\n")
        time.sleep(9999)

    ending = on_a_cluster(cases(quick=lambda: [1], endless=endless, queued=lambda: [2]), client)
    next(ending)
    monkeypatch.setattr("sumo_vanet.studies.cluster._wait_for_any", lambda _: interrupt_once(note))
    with pytest.raises(KeyboardInterrupt):
        next(ending)
    psutil.wait_procs(running := processes(note), timeout=60)
    assert not any(each.is_running() for each in running)


def interrupt_once(note):
    time.sleep(0.05)
    if note.exists() and note.read_text().endswith("\n"):
        raise KeyboardInterrupt


def processes(note):
    try:
        return [psutil.Process(int(note.read_text()))]
    except psutil.NoSuchProcess:
        return []


def test_a_run_that_kills_the_worker_itself_fails_alone(client, start_worker, monkeypatch):
    monkeypatch.setattr("sumo_vanet.studies.cluster._LOSSES_ALLOWED", 1)
    start_worker("--nthreads", "2")
    started, killed = Path("started").absolute(), Path("killed").absolute()

    def healthy():
        if not killed.exists():
            started.touch()
            time.sleep(9999)
        return [1]

    def killer():
        while not started.exists():
            time.sleep(0.05)
        killed.touch()
        os.kill(os.getppid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        time.sleep(9999)

    ended = results(on_a_cluster(cases(healthy=healthy, killer=killer), client))
    assert ended == {"healthy": [1], "killer": "Its worker died each of 2 times that it ran."}


def test_a_worker_with_another_version_is_refused(client, start_worker):
    shutil.copytree(ROOT / "sumo_vanet", "other/sumo_vanet", ignore=shutil.ignore_patterns("*.nb?"))
    with Path("other/sumo_vanet/common/version.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    start_worker("--no-nanny", package=Path("other").absolute())
    with collect_warnings() as warnings, pytest.raises(InputError, match=r"has version 0\.0\.1"):
        results(on_a_cluster(cases(only=lambda: [1]), client))
    assert "is refused" in warnings[-1]
