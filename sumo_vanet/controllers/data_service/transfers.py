"""Carrying out operations. They succeed or fail by where the vehicles really are."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.controllers.data_service.fleet import Copy, Member
from sumo_vanet.outputs.dictionary import Column, real, share, text
from sumo_vanet.scheduling.decay import Decay, decay_table, qualities
from sumo_vanet.scheduling.snapshot_arrays import SLACK

# At one instant ends come first, so that an upload is in time for a broadcast that starts then.
_END, _START = 0, 1


class Contacts(NamedTuple):
    """The vehicles in one RSU's range: their `places` in the frame, and `since` when each has been there."""

    places: Mapping[Member, int] = {}
    since: Mapping[Member, float] = {}


@dataclass(eq=False)
class Operation:
    """`vehicles` are those that the plan counts on: the one that uploads, or those to be served.

    What happened is filled in: the `copy` sent, and the places of those that it `reached` and `served`.
    """

    rsu: int
    item: int
    kind: str
    start: float
    end: float
    vehicles: Sequence[Member]
    copy: Copy | None = None
    quality: float = 0.0
    reached: list[int] = field(default_factory=list)
    served: list[int] = field(default_factory=list)

    @property
    def succeeded(self) -> bool:
        return bool(self.reached if self.kind == "upload" else self.served)


class Transfers:
    """Holds the database that the RSUs share, and the operations still to come.

    `reached` picks the places that an operation reaches, from the vehicles that were in range throughout.
    """

    def __init__(
        self,
        stamps: Floats,
        valid: Floats,
        decay: str | Decay,
        reached: Callable[[Operation, Mapping[int, Member]], list[int]],
    ) -> None:
        self._reached = reached
        self.stamps, self._values, self._valid = stamps, np.zeros(len(stamps)), valid
        self._decay = decay_table(decay)
        self._events: list[tuple[float, int, int, Operation]] = []
        self._numbers = count()

    def queue(self, operation: Operation) -> None:
        for time, event in ((operation.start, _START), (operation.end, _END)):
            heapq.heappush(self._events, (round(time, 9), event, next(self._numbers), operation))

    def renumber(self, places: Sequence[int]) -> None:
        """Follow the RSUs to their `places` in a changed plan. One at -1 is gone, and its operations too."""
        self._events = [event for event in self._events if places[event[-1].rsu] >= 0]
        heapq.heapify(self._events)
        for operation in {event[-1] for event in self._events}:
            operation.rsu = places[operation.rsu]

    def starting_before(self, time: float) -> list[Operation]:
        """Return the operations that have not ended, and start before `time`, in order."""
        due = (event for event in self._events if event[1] == _END and event[-1].start < time - SLACK)
        return [event[-1] for event in sorted(due)]

    def run_until(self, now: float, contacts: Sequence[Contacts]) -> Iterator[Operation]:
        """Yield the operations that have ended. A vehicle takes part if it was in range throughout."""
        while self._events and self._events[0][0] <= now + SLACK:
            _, event, _, operation = heapq.heappop(self._events)
            if event == _START:
                self._start(operation)
                continue
            if operation.copy:
                self._end(operation, operation.copy, contacts[operation.rsu])
            yield operation

    def _start(self, operation: Operation) -> None:
        item = operation.item
        if operation.kind == "upload":
            operation.copy = operation.vehicles[0].cache.get(item) if operation.vehicles else None
        elif self.stamps[item] > -np.inf:
            operation.copy = Copy(float(self.stamps[item]), float(self._values[item]))
        if operation.copy:
            age = (operation.start - operation.copy.stamp) / self._valid[item]
            operation.quality = float(qualities(self._decay, np.asarray(age)))

    def _end(self, operation: Operation, copy: Copy, contacts: Contacts) -> None:
        item, is_upload = operation.item, operation.kind == "upload"
        (places, since), latest = contacts, operation.start + SLACK
        members = [each for each in operation.vehicles if each in places] if is_upload else places
        there = {places[member]: member for member in members if since[member] <= latest}
        operation.reached = self._reached(operation, there)
        for place in () if is_upload else operation.reached:
            if item in there[place].requests:
                there[place].requests.remove(item)
                operation.served.append(place)
        if is_upload and operation.reached and copy.stamp > self.stamps[item]:
            self.stamps[item], self._values[item] = copy


LOG_COLUMNS = {
    "start": real("s", "When it began"),
    "end": real("s", "When it ended"),
    "rsu": text("The id in plan.csv"),
    "kind": text("upload or broadcast"),
    "item": text("The item; for travel times, SUMO's edge"),
    "vehicle": text("The vehicle asked to upload"),
    "succeeded": Column(bool, "", "The upload arrived, or the broadcast served a request"),
    "planned": Column(int, "count", "Vehicles that the plan counted on"),
    "reached": Column(int, "count", "Vehicles that took part"),
    "served": Column(int, "count", "Requests served"),
    "stamp": real("s", "When the copy was made"),
    "value": real("s", "The travel time that it holds"),
    "quality": share("Its quality at the start"),
}


def log_row(operation: Operation, rsu: str, item: str) -> dict[str, Any]:
    is_upload, copy = operation.kind == "upload", operation.copy
    return {
        "start": operation.start,
        "end": operation.end,
        "rsu": rsu,
        "kind": operation.kind,
        "item": item,
        "vehicle": operation.vehicles[0].id if is_upload and operation.vehicles else "",
        "succeeded": operation.succeeded,
        "planned": len(operation.vehicles),
        "reached": len(operation.reached),
        "served": len(operation.served),
        "stamp": copy.stamp if copy else np.nan,
        "value": copy.value if copy else np.nan,
        "quality": operation.quality,
    }
