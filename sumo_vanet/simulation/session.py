"""A running SUMO, whichever back end it is behind."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat
from pathlib import Path
from time import perf_counter
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Ints
from sumo_vanet.common.errors import InputError, SimulationError, require_choice
from sumo_vanet.roads.segmentation import Locator
from sumo_vanet.simulation.actions import Action
from sumo_vanet.simulation.backend import Backend
from sumo_vanet.simulation.frame import Frame, vehicle_key
from sumo_vanet.simulation.libsumo_backend import LibsumoBackend
from sumo_vanet.simulation.traci_backend import TraciBackend
from sumo_vanet.simulation.view import require_display

BACKENDS = ("libsumo", "traci")

_COUNTERS = {
    "inserted": "stats.vehicles.inserted",
    "waiting": "stats.vehicles.waiting",
    "running": "stats.vehicles.running",
    "teleported": "stats.teleports.total",
    "arrived": "device.tripinfo.count",
    "mean_travel_time": "device.tripinfo.duration",
    "mean_time_loss": "device.tripinfo.timeLoss",
}


@dataclass(frozen=True)
class Launch:
    """How to start SUMO. `delay` is the window's pause after each step, in milliseconds."""

    backend: str | None = None
    gui: bool = False
    delay: float = 20.0

    def __post_init__(self) -> None:
        if self.backend is not None:
            require_choice("backend", self.backend, BACKENDS)
        if self.gui and self.backend == "libsumo":
            raise InputError("--gui works through the backend 'traci'. Leave out --backend.")
        if not self.delay >= 0:
            raise InputError(f"--delay must be at least 0 ms, not {self.delay:g}.")
        if self.gui:
            require_display()

    @property
    def backend_name(self) -> str:
        return self.backend or ("traci" if self.gui else "libsumo")


class Simulation:
    """Starts SUMO on a configuration. Use it in a `with` block, which always ends SUMO.

    SUMO's warnings go to `sumo.log` and what it prints to `console.log`, both beside the configuration.
    """

    def __init__(
        self,
        config: Path,
        locator: Locator,
        launch: Launch,
        *,
        seed: int,
        equipped_share: float = 1.0,
        meso: bool = False,
    ) -> None:
        self.gui, self._meso = launch.gui, meso
        self._locator, self._seed, self._equipped_share = locator, seed, equipped_share
        self._places: dict[str, int] = {}
        self._keys, self._types = np.zeros(0, np.int64), np.zeros(0, dtype=object)
        self._edge_of_lane = cache(lambda lane: lane.rpartition("_")[0])
        arguments = [
            "--configuration-file",
            str(config),
            "--no-warnings",
            "--no-step-log",
            "--verbose",
            "false",
        ]
        console = config.with_name("console.log")
        if launch.gui:
            arguments += [
                "--start",
                "--quit-on-end",
                "--delay",
                str(launch.delay),
                "--window-size",
                "1280,900",
            ]
        self._backend: Backend = (
            TraciBackend(arguments, console, gui=launch.gui)
            if launch.backend_name == "traci"
            else LibsumoBackend(arguments, console)
        )
        self.time = self.seconds_stepping = 0.0

    def __enter__(self) -> Self:
        try:
            with self._talking():
                self.time = self.api.simulation.getTime()
        except BaseException:
            self._backend.close(orderly=False)
            raise
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._backend.close(orderly=error is None or isinstance(error, Exception))

    @property
    def api(self) -> Any:
        """TraCI's domains, for reading whatever a frame does not hold."""
        return self._backend.api

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except self._backend.errors as error:
            raise SimulationError(
                f"SUMO stopped at {self.time:g} s. {self._backend.explain(error)}"
            ) from None

    def advance(self, until: float) -> None:
        """Step up to the first time that is not before `until`."""
        with self._talking():
            started = perf_counter()
            self.api.simulationStep(float(until))
            self.seconds_stepping += perf_counter() - started
            self.time = self.api.simulation.getTime()

    def frame(self) -> Frame:
        with self._talking():
            values = self._backend.read_vehicles(by_edge=self._meso)
            keys, types = self._identify(values.ids)
        count = len(values.ids)
        # By lane, because a parked vehicle has none but still names its edge.
        edges = values.lanes if self._meso else list(map(self._edge_of_lane, values.lanes))
        places = self._locator.locate(edges, np.array(values.positions, dtype=float))
        return Frame(
            time=self.time,
            ids=np.array(values.ids, dtype=object),
            types=types,
            keys=keys,
            xy=np.fromiter(chain.from_iterable(values.xy), float, 2 * count).reshape(-1, 2),
            speed=np.array(values.speeds, dtype=float),
            heading=np.array(values.headings, dtype=float),
            equipped=keys / 2**63 <= self._equipped_share,
            **places._asdict(),
        ).only(places.segment >= 0)

    def _identify(self, ids: Sequence[str]) -> tuple[Ints, NDArray[Any]]:
        """Return the vehicles' keys and types. Only those that the last frame lacked are looked up."""
        earlier = np.fromiter(map(self._places.get, ids, repeat(-1)), np.int64, len(ids))
        keys, types = np.append(self._keys, 0)[earlier], np.append(self._types, "")[earlier]
        for place in np.flatnonzero(earlier < 0).tolist():
            keys[place] = vehicle_key(ids[place], self._seed)
            types[place] = self.api.vehicle.getTypeID(ids[place])
        self._places, self._keys, self._types = dict(zip(ids, range(len(ids)), strict=True)), keys, types
        return keys, types

    def apply(self, actions: Iterable[Action]) -> None:
        with self._talking():
            for action in actions:
                if self.gui or not getattr(action, "gui_only", False):
                    action.apply(self.api)

    def counters(self) -> dict[str, float]:
        """Return SUMO's own running totals."""
        with self._talking():
            return {name: float(self.api.simulation.getParameter("", key)) for name, key in _COUNTERS.items()}

    def expects_vehicles(self) -> bool:
        with self._talking():
            return bool(self.api.simulation.getMinExpectedNumber())
