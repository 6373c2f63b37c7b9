"""Which vehicles an upload or a broadcast really reaches."""

from collections.abc import Mapping
from itertools import compress
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from sumo_vanet.controllers.data_service.fleet import Fleet, Member
from sumo_vanet.controllers.data_service.transfers import Operation
from sumo_vanet.engine.mail import Mailbox
from sumo_vanet.placement.plan import Rsu
from sumo_vanet.radio.models import DISC, LinkModel
from sumo_vanet.scheduling.snapshot_arrays import SLACK


class ByLinkModel:
    """A transfer survives the fading with the link model's chance."""

    def __init__(self, links: LinkModel, fleet: Fleet, seed: int) -> None:
        self._links, self._fleet, self._random = links, fleet, np.random.default_rng(seed)

    def reached(self, operation: Operation, rsu: Rsu, in_range: Mapping[int, Member]) -> list[int]:
        """Return the places of those that it reached, among the vehicles `in_range` throughout."""
        places, count = list(in_range), len(in_range)
        if self._links == DISC:
            return places
        ends = np.tile((float(rsu.x), float(rsu.y)), (count, 1)), self._fleet.frame.xy[places]
        chances = self._links.delivery(*ends, np.full(count, float(rsu.type.range)))
        return list(compress(places, (self._random.random(count) < chances).tolist()))


class ByPackets:
    """An upload is one unicast and a broadcast one packet, which must arrive within the operation's time.

    RSUs start operations on the same second, so a packet leaves at a random moment of the first half.
    """

    def __init__(self, mailbox: Mailbox, seed: int) -> None:
        self._mailbox, self._random = mailbox, np.random.default_rng(seed)
        self._sent: WeakSet[Operation] = WeakSet()
        self._vehicles: WeakKeyDictionary[Operation, set[str]] = WeakKeyDictionary()

    def send(self, operation: Operation, rsu: Rsu, now: float) -> None:
        """Send an operation that starts before the next frame, unless it has been sent."""
        if operation in self._sent:
            return
        self._sent.add(operation)
        mailbox, seconds = self._mailbox, operation.end - operation.start
        delay = max(operation.start - now, 0.0) + self._random.random() * seconds / 2
        if operation.kind != "upload":
            if mailbox.has_radio(rsu):
                mailbox.broadcast(rsu, operation, delay=delay)
        elif operation.vehicles and mailbox.has_radio(operation.vehicles[0].id):
            mailbox.unicast(operation.vehicles[0].id, rsu, operation, delay=delay)

    def reached(self, operation: Operation, rsu: Rsu, in_range: Mapping[int, Member]) -> list[int]:
        for each in self._mailbox.received():
            is_upload = each.payload.kind == "upload"
            if each.time <= each.payload.end + SLACK and each.at_rsu == is_upload:
                self._vehicles.setdefault(each.payload, set()).add(each.origin if is_upload else each.node)
        names = self._vehicles.pop(operation, set())
        return [place for place, member in in_range.items() if member.id in names]
