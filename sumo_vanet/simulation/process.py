"""SUMO's own process, and the pipes to it."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, ClassVar

from sumo_vanet.common.interrupts import POLL_SECONDS
from sumo_vanet.simulation.messages import read_message, write_message
from sumo_vanet.toolchain.programs import child_environment

# The worker must be this very package, wherever it was imported from.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from sumo_vanet.simulation.worker.server import main; main(sys.argv[1])"
)
# Room for several frames of a city, so that SUMO need not wait for our reading thread to get its turn.
_PIPE_BYTES = 2**20
# SUMO follows pointers all over its heap. On glibc, huge pages spare it most of the address lookups.
_TUNABLES = "glibc.malloc.hugetlb=1"
# What SUMO gets to finish its files when it is stopped. Ctrl-C must end a command within two seconds.
_SECONDS_TO_FINISH = 0.7


def _environment() -> dict[str, str]:
    variables = {"GLIBC_TUNABLES": _TUNABLES, **child_environment(), "OPENBLAS_NUM_THREADS": "1"}
    # It would turn the package traci into libsumo.
    variables.pop("LIBSUMO_AS_TRACI", None)
    return variables


def _spawn(backend: str, environment: dict[str, str], log: IO[bytes]) -> "subprocess.Popen[bytes]":
    paths = [str(Path(entry).absolute()) for entry in (*sys.path, str(Path(__file__).parents[2]))]
    # In a group of its own it misses the terminal's Ctrl-C, so that we can stop it in order.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, backend, *paths],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        **apart,
    )
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return process


def _tend(
    spawn: Callable[[], "subprocess.Popen[bytes]"], inbox: "SimpleQueue[Any]", stopping: threading.Event
) -> None:
    """Start the process and collect its answers.

    One thread does both, because Linux ends the process when the thread that started it ends.
    """
    try:
        process = spawn()
    except OSError as error:
        inbox.put(error)
        return
    inbox.put(process)
    assert process.stdout
    # Closing the pipe is how SUMO learns to drop the steps that it was still asked for.
    with process.stdout:
        while (answer := read_message(process.stdout)) and not stopping.is_set():
            inbox.put(answer)
    process.wait()
    inbox.put(None)


def _stop(process: "subprocess.Popen[bytes]", stopping: threading.Event, owner: int) -> None:
    if os.getpid() != owner:
        return
    stopping.set()
    try:
        assert process.stdin
        with suppress(OSError):
            # An empty message ends it even if a fork of ours keeps the pipe open.
            write_message(process.stdin, b"")
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_TO_FINISH)
    finally:
        process.kill()
        process.wait()


class SumoProcess:
    """Starts at once, and loads its libraries while the caller prepares. Dropping it ends it."""

    _spare: ClassVar[dict[str, "SumoProcess"]] = {}

    def __init__(self, backend: str) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        stopping, spawn = threading.Event(), partial(_spawn, backend, _environment(), self._log)
        threading.Thread(target=_tend, args=(spawn, self._inbox, stopping), daemon=True).start()
        started = self._inbox.get()
        if isinstance(started, OSError):
            raise started
        self._process: subprocess.Popen[bytes] = started
        self._is_gone = False
        weakref.finalize(self, self._log.close)
        #: Ends the process, which has a moment to finish its files.
        self.stop = weakref.finalize(self, _stop, started, stopping, os.getpid())

    @classmethod
    def start_early(cls, backend: str) -> None:
        """Have one ready for `take`, so that it loads while this process still imports."""
        cls._spare[backend] = cls(backend)

    @classmethod
    def take(cls, backend: str) -> "SumoProcess":
        return cls._spare.pop(backend, None) or cls(backend)

    def send(self, *request: Any) -> None:
        """If the process is gone, `receive` will say so."""
        message = pickle.dumps(request)
        assert self._process.stdin
        with suppress(OSError, ValueError):
            write_message(self._process.stdin, message)

    def receive(self) -> bytes | None:
        """Return the next answer, or None if the process is gone."""
        while not self._is_gone:
            # On Windows, Ctrl-C does not break an endless wait.
            with suppress(Empty):
                answer: bytes | None = self._inbox.get(timeout=POLL_SECONDS)
                self._is_gone = answer is None
                return answer
        return None

    @property
    def exit_code(self) -> int:
        return self._process.wait()

    def early_output(self) -> str:
        """Return what the process printed before SUMO was started in it."""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")
