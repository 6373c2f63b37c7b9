"""SUMO as a child process behind a socket: for `sumo-gui`, and to keep a crash out of this process."""

import io
import signal
import socket
import subprocess
import time
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.simulation.backend import VehicleValues, read_by_getters
from sumo_vanet.toolchain.programs import (
    child_environment,
    error_text,
    program_path,
    raise_if_library_missing,
)

_PORT_ATTEMPTS = 5
_SECONDS_TO_LISTEN, _SECONDS_TO_EXIT = 600, 15


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class TraciBackend:
    def __init__(self, arguments: Sequence[str], console: Path, *, gui: bool) -> None:
        # LIBSUMO_AS_TRACI swaps the package's top level for libsumo, but not these modules.
        # Importing `traci.main` is what gives a connection its domains.
        with redirect_stdout(io.StringIO()):
            import traci.constants
            import traci.exceptions
            import traci.main

        self.errors: tuple[type[Exception], ...] = (
            traci.exceptions.TraCIException,
            traci.exceptions.FatalTraCIError,
            ConnectionError,
        )
        self._constants = traci.constants
        self._console, self._gui = console, gui
        self.api: Any = None
        command = [str(program_path("sumo-gui" if gui else "sumo")), *arguments]
        for attempts_left in reversed(range(_PORT_ATTEMPTS)):
            try:
                self._launch(command)
                return
            except BaseException as error:
                if not isinstance(error, self.errors):
                    self.close(orderly=False)
                    raise
                message = self.explain(error)
                self.close(orderly=False)
            # Another program can take the port between our probe and SUMO's start.
            if "Address already in use" not in message or not attempts_left:
                raise_if_library_missing(console.read_text(errors="replace"))
                raise InputError(f"SUMO could not load the scenario. {message}")

    def _launch(self, command: Sequence[str]) -> None:
        from traci.connection import Connection

        port = _free_port()
        with self._console.open("wb") as output:
            # In a session of its own SUMO misses the terminal's Ctrl-C, so that we can stop it in order.
            self._process = subprocess.Popen(
                [*command, "--remote-port", str(port)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=child_environment(),
                start_new_session=True,
            )
        deadline = time.monotonic() + _SECONDS_TO_LISTEN
        while self.api is None:
            try:
                self.api = Connection("127.0.0.1", port, None, None, False)
            except ConnectionError:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
        self.api.getVersion()

    def read_vehicles(self, *, by_edge: bool) -> VehicleValues:
        if by_edge:
            # The subscription below looks along lanes, and would find no one.
            return read_by_getters(self.api.vehicle, by_edge=True)
        # A subscription answers at once and, ending now, never again: one round trip for the whole frame.
        tc, simulation = self._constants, self.api.simulation
        wanted = (tc.VAR_LANE_ID, tc.VAR_LANEPOSITION, tc.VAR_POSITION, tc.VAR_SPEED, tc.VAR_ANGLE)
        now = simulation.getTime()
        simulation.subscribeContext("", tc.CMD_GET_VEHICLE_VARIABLE, 1e9, wanted, now, now)
        found = simulation.getContextSubscriptionResults("") or {}
        ids = sorted(found)
        return VehicleValues(ids, *([found[name][variable] for name in ids] for variable in wanted))

    def explain(self, error: Exception) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        printed = self._console.read_text(errors="replace")
        message = error_text(printed) or " ".join([str(error), *printed.strip().splitlines()[-1:]])
        code = self._process.returncode
        if code is not None and code < 0:
            return f"SUMO was ended by {signal.Signals(-code).name}. {message}"
        return (
            f"The sumo-gui window was closed. {message}"
            if self._gui and code == 0 and "Error" not in message
            else message
        )

    def close(self, *, orderly: bool) -> None:
        process = getattr(self, "_process", None)
        if process is None:
            return
        try:
            if orderly and self.api is not None:
                with suppress(*self.errors):
                    self.api.close(wait=False)
            else:
                # SUMO finishes its output files when it is asked to end, or finds its client gone.
                process.terminate()
                if self.api is not None and self.api._socket is not None:
                    self.api._socket.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_EXIT if orderly else 3)
        finally:
            process.kill()
            process.wait()
            self.api = None
