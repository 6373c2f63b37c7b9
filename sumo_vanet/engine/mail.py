"""Messages between radios, as a controller sends and receives them on any technology."""

import math
from typing import Any, NamedTuple, Protocol

from sumo_vanet.common.errors import InputError, require_choice
from sumo_vanet.placement.plan import Rsu
from sumo_vanet.scenario.channel import CATEGORIES

#: A vehicle's id, or an RSU, or its id where no vehicle has the same.
Address = str | Rsu


class Reception(NamedTuple):
    """A `node` received a `payload` at `time`. Both times are in seconds on SUMO's clock.

    `origin` sent it at `sent`. It came in `hops`, the last of them from `sender`.
    """

    node: str
    payload: Any
    time: float
    at_rsu: bool
    origin: str
    sent: float
    sender: str
    hops: int


class Letter(NamedTuple):
    """A message to one `receiver` or, without one, to all. With a `radius` it is a flood."""

    sender: Address
    receiver: Address | None
    payload: Any
    size: int
    category: int
    delay: float
    radius: float | None = None
    centre: tuple[float, float] | None = None
    hops: int = 1


class Carrier(Protocol):
    """The controller behind the mailboxes."""

    def post(self, letter: Letter, inbox: list[Reception]) -> None:
        """Have the letter's receptions added to `inbox`."""

    def catch_up(self) -> float:
        """Deliver what has arrived by the present frame, and return its time."""

    def has_radio(self, node: Address) -> bool: ...


class Mailbox:
    """One controller's messages. What it sends during a frame arrives in later ones.

    `size` is the payload's bytes on the air, by default `channel.data_bytes`. The payload itself may be any
    object. `category` is 802.11p's access category, and `delay` the seconds from the frame until it is sent.
    """

    def __init__(self, carrier: Carrier, usual_size: int, most_size: int) -> None:
        self._carrier, self._usual_size, self._most_size = carrier, usual_size, most_size
        self._inbox: list[Reception] = []

    def has_radio(self, node: Address) -> bool:
        """Say whether it can send now: it is an equipped vehicle on the road, or an RSU that is awake."""
        return self._carrier.has_radio(node)

    def broadcast(
        self,
        sender: Address,
        payload: Any = None,
        *,
        size: int | None = None,
        category: str = "best-effort",
        delay: float = 0.0,
    ) -> None:
        """Send once, to whoever can receive it."""
        self._carrier.post(Letter(sender, None, payload, *self._checked(size, category, delay)), self._inbox)

    def unicast(
        self,
        sender: Address,
        receiver: Address,
        payload: Any = None,
        *,
        size: int | None = None,
        category: str = "best-effort",
        delay: float = 0.0,
    ) -> None:
        """Send to one node. 802.11p repeats it until it is acknowledged, up to `channel.retries` times."""
        letter = Letter(sender, receiver, payload, *self._checked(size, category, delay))
        self._carrier.post(letter, self._inbox)

    def flood(
        self,
        sender: Address,
        payload: Any = None,
        *,
        radius: float,
        hops: int,
        centre: tuple[float, float] | None = None,
        size: int | None = None,
        category: str = "video",
        delay: float = 0.0,
    ) -> None:
        """Have each node within `radius` metres of the sender or `centre` take it, and pass it on once."""
        if not (radius > 0 and hops >= 1 and (centre is None or math.isfinite(sum(centre)))):
            raise InputError(f"A flood needs a radius above 0 and at least one hop, not {radius} and {hops}.")
        letter = Letter(sender, None, payload, *self._checked(size, category, delay), radius, centre, hops)
        self._carrier.post(letter, self._inbox)

    def received(self) -> list[Reception]:
        """Return the receptions of this mailbox's messages since the last call, in order of time."""
        now, inbox = self._carrier.catch_up(), self._inbox
        arrived = sorted((each for each in inbox if each.time <= now), key=lambda each: each.time)
        inbox[:] = [each for each in inbox if each.time > now] if len(arrived) < len(inbox) else ()
        return arrived

    def _checked(self, size: int | None, category: str, delay: float) -> tuple[int, int, float]:
        size = self._usual_size if size is None else size
        if not 1 <= size <= self._most_size:
            raise InputError(f"A message holds 1 to {self._most_size:,} bytes here, not {size}. Split it.")
        if not 0 <= delay < math.inf:
            raise InputError(f"A message's delay must be 0 s or more, not {delay}.")
        require_choice("access category", category, CATEGORIES)
        return int(size), CATEGORIES.index(category), delay
