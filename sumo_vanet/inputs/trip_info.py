"""Reading SUMO's trip information, with the trips that did not finish or never began."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path
from typing import Any, NamedTuple

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, open_unpacked, scan_xml
from sumo_vanet.inputs.sumocfg import SumoConfig, parse_time

#: Starts the id of a generated vehicle that enters in the middle of its trip.
BEGUN = "begun."


class Trip(NamedTuple):
    """Both times count from when the trip was `due`, so they include any wait to get onto the road."""

    due: float
    travel_time: float
    time_lost: float
    inserted: bool
    arrived: bool


def read_trips(path: Path, end: float) -> dict[str, Trip]:
    """A trip that had not finished at `end`, when SUMO stopped, counts up to then."""
    trips = {}

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "tripinfo":
            depart, delay, duration, lost = (
                parse_time(attributes[key], key) for key in ("depart", "departDelay", "duration", "timeLoss")
            )
            inserted = depart >= 0
            arrived = not attributes["arrival"].startswith("-") and not attributes.get("vaporized")
            due = (depart if inserted else end) - delay
            travel_time = delay + duration if arrived else end - due
            trips[attributes["id"]] = Trip(due, travel_time, lost + travel_time - duration, inserted, arrived)

    scan_xml(path, "trip information", note)
    return trips


def finished_trips(config: SumoConfig) -> list[tuple[float, bool, bool, float, float]]:
    """Return each trip that ended: when, if it was removed or driven whole, its seconds and those lost.

    After a crash the file stops short, and what it holds until then is returned.
    """
    path, trips = Path(config.options["tripinfo-output"]), []

    def note(trip: Mapping[str, Any]) -> None:
        ended, seconds, lost = (
            parse_time(str(trip[key]), key) for key in ("arrival", "duration", "timeLoss")
        )
        # Those that were still under way, or never set out, are written last, with an arrival of -1.
        if not str(trip["arrival"]).startswith("-"):
            removed = bool(trip.get("vaporized"))
            trips.append((ended, removed, not (removed or str(trip["id"]).startswith(BEGUN)), seconds, lost))

    with suppress(InputError, OSError, ValueError, KeyError):
        with open_unpacked(path) as file:
            start = file.read(4)
        if start.startswith(b"<"):
            scan_xml(path, "trip information", lambda tag, trip: note(trip) if tag == "tripinfo" else None)
        else:
            separator = config.options.get("output.column-separator", ";")
            for trip in _vehicle_rows(
                _parquet_rows(path) if start == b"PAR1" else _csv_rows(path, separator)
            ):
                note(trip)
    return trips


def _csv_rows(path: Path, separator: str) -> Iterator[Mapping[str, Any]]:
    with open_unpacked(path) as file:
        yield from csv.DictReader(TextIOWrapper(file, "utf-8", "replace"), delimiter=separator)  # type: ignore[type-var]


def _parquet_rows(path: Path) -> Iterator[Mapping[str, Any]]:
    import pyarrow.parquet

    with path.open("rb") as file:
        for batch in pyarrow.parquet.ParquetFile(file).iter_batches():
            yield from batch.to_pylist()


def _vehicle_rows(rows: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """A column's name may start with its element's, and a trip has a row for each element within it."""
    before = None
    for row in rows:
        trip = {name.rpartition("tripinfo_")[2]: value for name, value in row.items()}
        if trip.get("arrival") not in (None, "") and (trip["id"], trip["arrival"]) != before:
            before = trip["id"], trip["arrival"]
            yield trip
