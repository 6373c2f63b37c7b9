"""The work in these tests would take hours, so that one which is not stopped does not pass."""

import hashlib
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.sparse import csr_array

import sumo_vanet
from sumo_vanet.common.children import how_it_ended
from sumo_vanet.common.compiled import kernel
from sumo_vanet.common.errors import SimulationError
from sumo_vanet.common.interrupts import Threads, interruptible, unbroken
from sumo_vanet.solving.milp import minimise
from sumo_vanet.solving.search import Search
from sumo_vanet.toolchain.programs import run_program
from tests.support import COMMAND, write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no signals to send")

PROGRAM = """
import hashlib, subprocess, sys, tempfile, time
from pathlib import Path
from sumo_vanet.cli.stopping import run_stoppably
from sumo_vanet.common.interrupts import if_abandoned
from sumo_vanet.files.atomic import atomic_path

def ready():
    print(flush=True)

def stuck():
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(9999)"])
    with tempfile.TemporaryDirectory(dir="."), atomic_path(Path("half")) as unfinished:
        unfinished.write_text("ha")
        with if_abandoned(Path("saved").touch):
            ready()
            hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

def swallowing():
    try:
        ready()
        time.sleep(9999)
    except BaseException:
        pass
    try:
        time.sleep(9999)
    finally:
        Path("saved").touch()

def slow_to_save():
    try:
        ready()
        time.sleep(9999)
    finally:
        ready()
        time.sleep(1.5)
        Path("saved").touch()

def pooled():
    from sumo_vanet.commands.shared.processes import in_processes
    from sumo_vanet.common.progress import SILENT

    def work():
        with tempfile.TemporaryDirectory():
            ready()
            subprocess.run([sys.executable, "-c", "import time; time.sleep(9999)"])

    tempfile.tempdir = "."
    try:
        in_processes(work, [(), ()], 2, SILENT, "")
    finally:
        Path("saved").touch()

run_stoppably(globals()[sys.argv[1]])
"""


def until(condition):
    for _ in range(2000):
        if found := condition():
            return found
        time.sleep(0.03)
    pytest.fail("it never happened")


def sumos(process):
    found = []
    for child in process.children(recursive=True):
        try:
            found += [child] * (child.name() == "sumo" and "--no-step-log" in child.cmdline())
        except psutil.NoSuchProcess:
            continue
    return found


@pytest.fixture
def start():
    """Children share the pipes, so `communicate` returns only when the last of them has ended."""
    started = []

    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(psutil.Popen(list(map(str, command)), **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()


@pytest.fixture
def ctrl_c_when():
    def ctrl_c_when(condition):
        def press():
            until(condition)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

        threading.Thread(target=press, daemon=True).start()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield ctrl_c_when
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("work", ["stuck", "swallowing", "slow_to_save", "pooled"])
def test_a_command_saves_and_leaves_nothing_else(start, work):
    process = start(sys.executable, "-c", PROGRAM, work)
    process.stdout.readline()
    time.sleep(0.1)
    process.terminate()
    if work == "slow_to_save":
        process.stdout.readline()
        process.terminate()
    assert (process.communicate(timeout=60)[1], process.returncode) == ("Interrupted.\n", 130)
    assert list(Path().iterdir()) == [Path("saved")]


def test_workers_end_with_a_parent_that_is_killed(start):
    process = start(sys.executable, "-c", PROGRAM, "pooled")
    process.stdout.readline()
    process.kill()
    process.communicate(timeout=60)
    assert process.returncode == -signal.SIGKILL


LATE_CHILD = """
import subprocess, sys, time
from sumo_vanet.common import children

def kill_and_start_another(kill=children.kill_descendants):
    kill()
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(90)"])

children.kill_descendants = kill_and_start_another
parent = subprocess.Popen([sys.executable, "-c", ""])
children.end_with(parent.pid)
time.sleep(9999)
"""


def test_a_child_that_starts_as_its_worker_ends_is_ended_too(start):
    process = start(sys.executable, "-c", LATE_CHILD)
    assert (process.communicate(timeout=60), process.returncode) == (("", ""), -signal.SIGKILL)


def test_a_fit_to_counts_stops_both_its_simulations(start, town_network, monkeypatch):
    edges = sumo_vanet.read_network(town_network).edge_ids[::8]
    hours = ",".join(map(str, range(12)))
    write("counts.csv", f"edge,{hours}\n" + "".join(f"{edge}{',200' * 12}\n" for edge in edges))
    monkeypatch.setenv("TMPDIR", str(write("tmp/.keep", "-").parent))
    flags = "--counts", "counts.csv", "--rounds", 1, "--hours", "0-12", "--out", "o.rou.xml"
    process = start(*COMMAND, "demand", town_network, *flags)
    driving = until(lambda: process.poll() or (len(found := sumos(process)) == 2 and found))
    for sumo in driving:
        sumo.suspend()
    process.terminate()
    assert process.communicate(timeout=60)[1].endswith("Interrupted.\n")
    assert not any(sumo.is_running() for sumo in driving)
    assert sorted(map(str, Path().rglob("*"))) == ["counts.csv", "tmp", "tmp/.keep"]


def test_a_caller_is_not_kept_waiting_by_compiled_code(ctrl_c_when):
    began, released = threading.Event(), threading.Lock()

    @interruptible
    def work():
        began.set()
        # Outside the main thread, nothing interrupts this wait.
        released.acquire()

    with released:
        ctrl_c_when(began.is_set)
        with pytest.raises(KeyboardInterrupt):
            work()
    until(lambda: not any(thread.name == "sumo-vanet" for thread in threading.enumerate()))


def test_a_kernel_whose_compiling_was_interrupted_still_works(ctrl_c_when):
    names = {"__name__": "own"}
    source = "def total(count):\n    return sum([each * each for each in range(count)])"
    exec(compile(source, write("own.py", source), "exec"), names)
    total = kernel(names["total"])
    ctrl_c_when(lambda: total.is_compiling)
    with pytest.raises(KeyboardInterrupt):
        total(4)
    assert total(4) == 14


def test_an_unbroken_call_is_finished_before_its_thread_stops():
    began, may_end, steps = threading.Event(), threading.Event(), []

    @unbroken
    def delicate():
        began.set()
        while not may_end.wait(0.01):
            pass
        steps.append("finished")

    with pytest.raises(ZeroDivisionError), Threads(1) as thread:  # noqa: PT012
        task = thread.submit(lambda: (delicate(), steps.append("went on")))
        began.wait()
        divmod(1, 0)
    may_end.set()
    assert isinstance(task.exception(timeout=60), KeyboardInterrupt)
    assert steps == ["finished"]


def test_highs_stops_for_a_caller(ctrl_c_when):
    # A market split problem (Cornuéjols and Dawande 1999), which branch and bound does not finish.
    rows = np.random.default_rng(1).integers(0, 100, (8, 70)).astype(float)
    halves = rows.sum(axis=1) // 2

    def solving():
        return any(thread.name == "HiGHS" and thread.is_alive() for thread in threading.enumerate())

    ctrl_c_when(solving)
    with pytest.raises(KeyboardInterrupt):
        minimise(np.zeros(70), csr_array(rows), halves, halves, 70, Search(effort=1e5))
    until(lambda: not solving())


def test_an_error_stops_the_other_threads():
    def endless():
        while True:
            hashlib.sha256().digest()

    def failing():
        with Threads(2) as threads:
            tasks.append(threads.submit(endless))
            assert list(threads.map(abs, [-1, -2])) == [1, 2]
            threads.submit(divmod, 1, 0).result()

    tasks = []
    with pytest.raises(ZeroDivisionError):
        failing()
    assert isinstance(tasks[0].exception(timeout=60), KeyboardInterrupt)


def test_a_sumo_that_someone_else_stops_is_no_success(town_network):
    arguments = ["-n", str(town_network), "--end", "1e9", "--no-step-log", "--summary-output", "steps.xml"]
    with Threads(1) as thread:
        driving = thread.submit(run_program, "sumo", arguments, subject="The trial")
        until(lambda: Path("steps.xml").exists() and Path("steps.xml").stat().st_size > 50_000)
        [sumo] = [each for each in sumos(psutil.Process()) if "steps.xml" in each.cmdline()]
        sumo.terminate()
        with pytest.raises(SimulationError, match="told to stop"):
            driving.result(timeout=60)


def test_endings_are_named_on_every_system():
    assert [how_it_ended(code) for code in (-9, -40, 0xC0000005, 1)] == [
        "was ended by SIGKILL",
        "ended with code -40",
        "crashed with status 0xC0000005",
        "ended with code 1",
    ]
