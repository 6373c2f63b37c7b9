"""Reading SUMO's trip information, with the trips that did not finish or never began."""

from pathlib import Path
from typing import NamedTuple

from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.sumocfg import parse_time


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
