"""What can be learnt from a user's route files without running them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.sumocfg import parse_time


@dataclass(frozen=True)
class Departures:
    """When the first and the last vehicle leave, in seconds. A flow without an end adds only its start."""

    first: float
    last: float


def scan_departures(paths: Iterable[Path]) -> Departures | None:
    """Check that the files are whole XML, and return their departure times if they have any."""
    times: list[float] = []

    def note(tag: str, attributes: Attributes) -> None:
        keys = {
            "vehicle": ["depart"],
            "trip": ["depart"],
            "flow": ["begin", "end"],
            "interval": ["begin", "end"],
        }
        if tag == "flow" and "begin" not in attributes:
            times.append(0.0)
        for key in keys.get(tag, ()):
            # Words such as `triggered` stand where a time is not known in advance.
            with suppress(InputError, KeyError):
                times.append(parse_time(attributes[key], key))
        if tag == "flow" and "end" not in attributes:
            with suppress(ValueError, KeyError):
                spread = float(attributes["number"]) * float(attributes["period"])
                times.append(float(attributes.get("begin", 0)) + spread)
        times[:] = [min(times), max(times)] if times else []

    for path in paths:
        scan_xml(path, "route", note)
    return Departures(*times) if times else None
