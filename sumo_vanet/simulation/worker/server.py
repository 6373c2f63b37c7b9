"""The loop that answers our process. It ends when that closes its side, or dies."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from sumo_vanet.simulation.endings import die_with_parent
from sumo_vanet.simulation.messages import Raised, Refused, Stopped, read_message, write_message
from sumo_vanet.simulation.worker.backend import Backend
from sumo_vanet.simulation.worker.libsumo_backend import LibsumoBackend, import_libsumo
from sumo_vanet.simulation.worker.objects import Objects
from sumo_vanet.simulation.worker.stepper import Stepper
from sumo_vanet.simulation.worker.traci_backend import TraciBackend


class Server:
    """A request names one of the public methods, and gives its arguments."""

    def __init__(self) -> None:
        self._backend: Backend | None = None
        self._stopped: Stopped | None = None
        self._program: subprocess.Popen[bytes] | None = None

    def answer(self, request: bytes) -> bytes:
        try:
            name, *arguments = pickle.loads(request)
            return pickle.dumps(self._stopped or self._do(name, arguments))
        except Exception as error:
            with suppress(Exception):
                return pickle.dumps(Raised(error))
            return pickle.dumps(Raised(RuntimeError(repr(error))))

    def _do(self, name: str, arguments: Sequence[Any]) -> Any:
        if (backend := self._backend) is None:
            return getattr(self, name)(*arguments)
        try:
            return getattr(self, name)(*arguments)
        except (backend.refusal, *backend.failures) as error:
            if isinstance(error, backend.refusal) and name != "advance":
                return Refused(" ".join(str(error).split()))
            self._stopped = Stopped(backend.explain(error))
            return self._stopped

    def start(
        self, kind: str, arguments: Sequence[str], console: Path, gui: bool, traits: Mapping[str, bool]
    ) -> float:
        os.chdir(console.parent)
        with console.open("ab") as file:
            for number in (1, 2):
                os.dup2(file.fileno(), number)
        self._backend = (
            TraciBackend(arguments, console, gui=gui, started=self._note)
            if kind == "traci"
            else LibsumoBackend(arguments, console)
        )
        self._stepper, self._objects = Stepper(self._backend, **traits), Objects(self._backend.api)
        # Frames make many small objects and no cycles.
        gc.freeze()
        gc.set_threshold(100_000)
        return self._stepper.time

    def _note(self, program: "subprocess.Popen[bytes]") -> None:
        self._program = program

    def advance(self, *arguments: Any) -> Any:
        return self._stepper.advance(*arguments)

    def act(self, *arguments: Any) -> None:
        self._stepper.act(*arguments)

    def use(self, forgotten: Sequence[int], *arguments: Any) -> Any:
        self._objects.forget(forgotten)
        return self._objects.use(*arguments)

    def close(self) -> None:
        if self._backend:
            backend, self._backend, self._program = self._backend, None, None
            backend.close()

    def abandon(self) -> None:
        """End SUMO's program from another thread, whatever this one is waiting for."""
        if program := self._program:
            program.terminate()
            with suppress(subprocess.TimeoutExpired):
                program.wait(0.4)
            program.kill()


def _read_ahead(requests: IO[bytes], server: Server) -> "SimpleQueue[bytes | None]":
    """Notice at once that our process is gone, even while SUMO's program loads or its window is paused."""
    waiting: SimpleQueue[bytes | None] = SimpleQueue()

    def read() -> None:
        while request := read_message(requests):
            waiting.put(request)
        waiting.put(None)
        server.abandon()

    threading.Thread(target=read, daemon=True).start()
    return waiting


def main(kind: str) -> None:
    # What SUMO prints must not get among the answers.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    server = Server()
    if kind == "libsumo":
        die_with_parent()
        # Early, while our process is still preparing. A fault is told when SUMO is started.
        with suppress(Exception):
            import_libsumo()
    following = _read_ahead(requests, server).get if kind == "traci" else partial(read_message, requests)
    try:
        with suppress(OSError):
            while request := following():
                write_message(answers, server.answer(request))
    finally:
        server.close()
        sys.stdout.flush()
    os._exit(0)
