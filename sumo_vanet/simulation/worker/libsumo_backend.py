"""SUMO inside the worker's process: the fast way, for headless runs."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError, InstallationError
from sumo_vanet.simulation.worker.backend import VehicleValues, read_by_getters
from sumo_vanet.toolchain.programs import error_text, raise_if_library_missing

# libsumo imports sumolib, which takes these if it can. They are half the time of starting, and go unused.
_OPTIONAL = ("numpy", "pyproj", "lxml")


def import_libsumo() -> Any:
    hidden: dict[str, Any] = dict.fromkeys(name for name in _OPTIONAL if name not in sys.modules)
    sys.modules.update(hidden)
    try:
        import libsumo
    except ImportError as error:
        raise_if_library_missing(str(error))
        raise InstallationError(f"libsumo cannot be loaded ({error}). Use --backend traci instead.") from None
    finally:
        for name in hidden:
            del sys.modules[name]
    return libsumo


class LibsumoBackend:
    def __init__(self, arguments: Sequence[str], console: Path) -> None:
        self.api, self._console = import_libsumo(), console
        self.refusal: type[Exception] = self.api.TraCIException
        self.failures: tuple[type[Exception], ...] = (self.api.FatalTraCIError,)
        try:
            self.api.start(["sumo", *arguments])
        except (self.refusal, *self.failures) as error:
            raise InputError(f"SUMO could not load the scenario. {self.explain(error)}") from None

    def read_vehicles(self, *, by_edge: bool, with_routes: bool) -> VehicleValues:
        # Getters are faster here than subscriptions, and the C ones than their wrappers.
        return read_by_getters(self.api._libsumo, "vehicle_", by_edge=by_edge, with_routes=with_routes)

    def explain(self, error: Exception) -> str:
        printed = self._console.read_text(encoding="utf-8", errors="replace")
        return error_text(printed) or " ".join(str(error).split())

    def close(self) -> None:
        with suppress(self.refusal, *self.failures):
            self.api.close()
