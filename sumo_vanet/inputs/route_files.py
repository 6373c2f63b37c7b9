"""When a user's SUMO files put traffic on the road, as far as can be told without running them.

The times only lay out a run's phases. SUMO itself says when the last vehicle has gone.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, root_attributes, scan_xml
from sumo_vanet.inputs.sumocfg import SumoConfig, parse_time

#: Elements that read more elements from a file, with the attribute that names it.
NAMES_AN_INPUT = {"include": "href", "rerouter": "file", "variableSpeedSign": "file", "calibrator": "file"}

# Persons and containers count too: they bring their own cars, and call taxis.
_SINGLE, _FLOWS = {"vehicle", "trip", "person", "container"}, {"flow", "personFlow", "containerFlow"}
_PER_HOUR = ("vehsPerHour", "personsPerHour", "containersPerHour", "perHour")
# How long SUMO lets a flow run where neither it nor the configuration has an end.
_DAY = 86_400.0


@dataclass(frozen=True)
class Departures:
    """When the first and the last traveller set out, in seconds.

    Calibrators add vehicles only while something else keeps SUMO going. So they count only where they are
    all there is, and then `keeps_sumo_going` is false.
    `types_scale_down` says that a vehicle type has a scale below 1.
    """

    first: float
    last: float
    keeps_sumo_going: bool
    types_scale_down: bool


def state_time(config: SumoConfig) -> float | None:
    """Return the time at which the state that `config` loads was saved."""
    for path in config.inputs.get("load-state", ()):
        saved = root_attributes(path, "saved state").get("time")
        if saved is None:
            raise InputError(f"{path}: this is not a saved state of SUMO, for it has no time.")
        return parse_time(saved, f"{path}: the time")
    return None


def scan_departures(config: SumoConfig, begin: float) -> Departures | None:
    """Check that the files are whole XML, and return the span of their departures from `begin` on, if any."""
    scan = _Scan(begin, config.time("end"))
    for option in ("route-files", "additional-files", "device.fcd-replay.file", "device.fcd-replay.files"):
        for path in config.inputs.get(option, ()):
            scan.read(path)
    if config.inputs.get("load-state"):
        scan.note(begin)
    span = scan.times or scan.calibrated
    return Departures(span[0], span[1], bool(scan.times), scan.types_scale_down) if span else None


def _time(attributes: Attributes, key: str) -> float | None:
    # Words such as `triggered` stand where a time is not known in advance.
    with suppress(InputError, KeyError):
        return parse_time(attributes[key], key)
    return None


def _periods(flow: Attributes) -> Iterator[float]:
    """Yield the mean seconds between a flow's departures, if it gives a rate."""
    with suppress(ValueError, ZeroDivisionError):
        if poisson := re.fullmatch(r"exp\((.*)\)", flow.get("period", "")):
            yield 1 / float(poisson[1])
        elif "period" in flow:
            yield parse_time(flow["period"], "period")
        if "probability" in flow:
            yield 1 / float(flow["probability"])
        yield from (3600 / float(flow[key]) for key in _PER_HOUR if key in flow)


class _Scan:
    """`times` and `calibrated` are empty, or hold the earliest and the latest."""

    def __init__(self, begin: float, end: float | None) -> None:
        self._begin, self._end = begin, end if end and end > 0 else None
        self.times: list[float] = []
        self.calibrated: list[float] = []
        self.types_scale_down = False
        self._reading: list[Path] = []
        self._around: list[tuple[str, Attributes]] = []

    def note(self, *times: float, calibrated: bool = False) -> None:
        """What set out before the simulation begins is skipped by SUMO, but still makes the file demand."""
        span = self.calibrated if calibrated else self.times
        every = [*span, *(max(time, self._begin) for time in times)]
        span[:] = min(every), max(every)

    def read(self, path: Path) -> None:
        if path.resolve() in self._reading:
            raise InputError(f"{path}: this file includes itself.")
        self._reading.append(path.resolve())
        scan_xml(path, "route", lambda tag, values: self._on_start(path, tag, values), self._on_end)
        self._reading.pop()

    def _on_end(self, _: str) -> None:
        self._around.pop()

    def _on_start(self, path: Path, tag: str, attributes: Attributes) -> None:
        around = dict(self._around)
        self._around.append((tag, attributes))
        if "timestep" in around:
            self.note(_time(around["timestep"], "time") or self._begin)
        elif tag == "vType":
            self.types_scale_down |= float(attributes.get("scale", 1)) < 1
        elif tag in _SINGLE:
            self.note(_time(attributes, "depart") or self._begin)
        elif tag in _FLOWS and "calibrator" not in around:
            self.note(*self._span_of(attributes, around.get("interval", {})))
        elif tag in _FLOWS and float(attributes.get("vehsPerHour", 0)) > 0:
            self.note(*self._span_of(attributes, {}), calibrated=True)
        elif name := attributes.get(NAMES_AN_INPUT.get(tag, "")):
            if (path.parent / name).is_file():
                self.read(path.parent / name)
            elif tag == "include":
                raise InputError(f"{path}: <include> names {name}, which does not exist.")

    def _span_of(self, flow: Attributes, interval: Attributes) -> tuple[float, float]:
        begin, end = (_time(interval | flow, key) for key in ("begin", "end"))
        begin = self._begin if begin is None else begin
        period = next(_periods(flow), None)
        if "number" in flow and period is not None:
            counted = begin + int(flow["number"]) * period
            return begin, counted if end is None else min(end, counted)
        return begin, (self._end or begin + _DAY) if end is None else end
