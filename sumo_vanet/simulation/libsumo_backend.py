"""SUMO inside this process: the fast way, for headless runs."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError, InstallationError
from sumo_vanet.simulation.backend import VehicleValues, read_by_getters
from sumo_vanet.toolchain.programs import error_text, raise_if_library_missing, sumo_variables


@contextmanager
def _sumo_environment() -> Iterator[None]:
    """libsumo reads these variables while it loads. Left behind, they would mislead pyproj and GDAL."""
    before = {name: os.environ.get(name) for name in sumo_variables()}
    os.environ.update(sumo_variables())
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


@contextmanager
def _console_to(path: Path) -> Iterator[None]:
    """Catch what C++ prints, which bypasses `sys.stdout`."""
    sys.stdout.flush()
    sys.stderr.flush()
    originals = {number: os.dup(number) for number in (1, 2)}
    try:
        with path.open("ab") as file:
            for number in originals:
                os.dup2(file.fileno(), number)
            yield
    finally:
        for number, original in originals.items():
            os.dup2(original, number)
            os.close(original)


def import_libsumo() -> Any:
    try:
        # It prints a warning about pyarrow's version on standard output, which --json must keep clean.
        with _sumo_environment(), redirect_stdout(io.StringIO()):
            import libsumo
    except ImportError as error:
        raise_if_library_missing(str(error))
        raise InstallationError(f"libsumo cannot be loaded ({error}). Use --backend traci instead.") from None
    return libsumo


class LibsumoBackend:
    def __init__(self, arguments: Sequence[str], console: Path) -> None:
        self.api = import_libsumo()
        self.errors: tuple[type[Exception], ...] = (self.api.TraCIException, self.api.FatalTraCIError)
        self._console = console
        if self.api.simulation.isLoaded():
            raise InputError(
                "libsumo is already running a simulation in this process, and a second would replace it. "
                "Close the first, or use the backend 'traci'."
            )
        try:
            with _sumo_environment(), _console_to(console):
                self.api.start(["sumo", *arguments])
        except self.errors as error:
            message = self.explain(error)
            self.close(orderly=False)
            raise InputError(f"SUMO could not load the scenario. {message}") from None

    def read_vehicles(self, *, by_edge: bool) -> VehicleValues:
        # Getters are faster here than subscriptions, and the C ones than their wrappers.
        return read_by_getters(self.api._libsumo, "vehicle_", by_edge=by_edge)

    def explain(self, error: Exception) -> str:
        return error_text(self._console.read_text(errors="replace")) or " ".join(str(error).split())

    def close(self, *, orderly: bool) -> None:
        with _console_to(self._console), suppress(*self.errors):
            self.api.close()
