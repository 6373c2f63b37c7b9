"""SUMO as a program behind a socket: for `sumo-gui`, and for a build without libsumo."""

import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.simulation.endings import how_sumo_ended
from sumo_vanet.simulation.worker.backend import VehicleValues, read_by_getters
from sumo_vanet.toolchain.programs import error_text, program_path, raise_if_library_missing

_PORT_ATTEMPTS = 5
_SECONDS_TO_LISTEN, _SECONDS_TO_EXIT = 600, 15


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class TraciBackend:
    """`started` is told of SUMO's process, which waits for ever unless someone connects or ends it."""

    def __init__(
        self,
        arguments: Sequence[str],
        console: Path,
        *,
        gui: bool,
        started: Callable[["subprocess.Popen[bytes]"], object],
    ) -> None:
        # Importing `traci.main` is what gives a connection its domains.
        import traci.constants
        import traci.exceptions
        import traci.main

        self.refusal: type[Exception] = traci.exceptions.TraCIException
        self.failures: tuple[type[Exception], ...] = (traci.exceptions.FatalTraCIError, ConnectionError)
        self._constants = traci.constants
        self._console, self._gui, self._started = console, gui, started
        self.api: Any = None
        command = [str(program_path("sumo-gui" if gui else "sumo")), *arguments]
        for attempts_left in reversed(range(_PORT_ATTEMPTS)):
            try:
                self._launch(command)
                return
            except (self.refusal, *self.failures) as error:
                message = self.explain(error)
                self._process.kill()
                self.close()
            # Another program can take the port between our probe and SUMO's start.
            if "Unable to create listening socket" not in message or not attempts_left:
                raise_if_library_missing(self._printed())
                raise InputError(f"SUMO could not load the scenario. {message}")

    def _launch(self, command: Sequence[str]) -> None:
        from traci.connection import Connection

        port = _free_port()
        with self._console.open("wb") as output:
            self._process = subprocess.Popen(
                [*command, "--remote-port", str(port)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        self._started(self._process)
        deadline = time.monotonic() + _SECONDS_TO_LISTEN
        while self.api is None:
            try:
                self.api = Connection("127.0.0.1", port, None, None, False)
            except ConnectionError:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
        self.api.getVersion()

    def read_vehicles(self, *, by_edge: bool, with_routes: bool) -> VehicleValues:
        if by_edge:
            # The subscription below looks along lanes, and would find no one.
            return read_by_getters(self.api.vehicle, by_edge=True, with_routes=with_routes)
        # A subscription answers at once and, ending now, never again: one round trip for the whole frame.
        tc, simulation = self._constants, self.api.simulation
        numbers = (tc.VAR_LANEPOSITION, tc.VAR_SPEED, tc.VAR_ANGLE)
        wanted = (tc.VAR_LANE_ID, tc.VAR_POSITION, *numbers, *[tc.VAR_ROUTE_ID] * with_routes)
        now = simulation.getTime()
        simulation.subscribeContext("", tc.CMD_GET_VEHICLE_VARIABLE, 1e9, wanted, now, now)
        found = simulation.getContextSubscriptionResults("") or {}
        ids = sorted(found)
        return VehicleValues(
            ids,
            [found[name][tc.VAR_LANE_ID] for name in ids],
            [found[name][tc.VAR_POSITION] for name in ids],
            [found[name][variable] for name in ids for variable in numbers],
            [found[name][tc.VAR_ROUTE_ID] for name in ids if with_routes],
        )

    def _printed(self) -> str:
        """SUMO also prints each call that it refused, and went on after."""
        lines = self._console.read_text(encoding="utf-8", errors="replace").splitlines()
        return "\n".join(line for line in lines if "Answered with error" not in line)

    def explain(self, error: Exception) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        printed = self._printed()
        message = error_text(printed) or " ".join([str(error), *printed.strip().splitlines()[-1:]])
        code = self._process.returncode
        if code not in (None, 0, 1):
            return f"{how_sumo_ended(code)} {message}"
        return (
            f"The sumo-gui window was closed. {message}"
            if self._gui and code == 0 and "Error" not in message
            else message
        )

    def close(self) -> None:
        try:
            if self.api is not None:
                with suppress(self.refusal, *self.failures):
                    self.api.close(wait=False)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_EXIT)
        finally:
            self._process.kill()
            self._process.wait()
            self.api = None
