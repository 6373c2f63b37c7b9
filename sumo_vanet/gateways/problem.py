"""Give clients gateways, so that many are connected and little traffic is shared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.errors import InputError
from sumo_vanet.gateways.eligibility import Eligibility
from sumo_vanet.radio.links import ON_THE_EDGE, quick_tree
from sumo_vanet.radio.models import DISC, LinkModel

# Keeps a difference that is exactly at its limit inside it, despite rounding.
_SLACK = 1e-9


@dataclass(frozen=True)
class Vehicles:
    """Positions in metres, speeds in m/s and headings in degrees clockwise from north, as arrays."""

    ids: NDArray[Any]
    xy: Floats
    speed: Floats
    heading: Floats
    traffic: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, which: Ints | Bools) -> "Vehicles":
        return Vehicles(*(getattr(self, each.name)[which] for each in fields(self)))

    @property
    def velocity(self) -> Floats:
        angle = np.radians(self.heading)
        return self.speed[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])


#: Takes clients and gateways, one pair to a row, and says which pairs it allows.
Rule = Callable[[Vehicles, Vehicles], Bools]


@dataclass(frozen=True)
class Rules:
    """When a client may use a gateway. None switches a rule off. `capacity` is a gateway's most clients."""

    distance: float | None = 500.0
    speed_difference: float | None = 15.0
    heading_difference: float | None = 45.0
    capacity: int | None = None
    extra: Sequence[Rule] = ()

    def __post_init__(self) -> None:
        for name in ("distance", "speed_difference", "heading_difference", "capacity"):
            value, least = getattr(self, name), int(name == "capacity")
            if value is not None and not least <= value < np.inf:
                raise InputError(
                    f"The rule's {name.replace('_', ' ')} must be at least {least}, not {value:g}."
                )


@dataclass(frozen=True)
class GatewayProblem:
    """Connect the most clients to gateways that `rules` allow, with the least shared traffic (eq. 2)."""

    clients: Vehicles
    gateways: Vehicles
    rules: Rules = field(default_factory=Rules)
    links: LinkModel = DISC

    def __post_init__(self) -> None:
        if not np.all(np.isfinite(self.clients.traffic) & (self.clients.traffic >= 0)):
            raise InputError("Each client's traffic must be a number of at least 0.")

    @property
    def is_ideal(self) -> bool:
        """Whether every pair in range has a link."""
        return self.links == DISC

    @cached_property
    def in_range(self) -> tuple[Ints, Ints]:
        """The pairs of a client and a gateway that the rule on distance allows, in order."""
        count = max(len(self.gateways), 1)
        if self.rules.distance is None:
            client, gateway = np.divmod(np.arange(len(self.clients) * len(self.gateways)), count)
        else:
            trees = quick_tree(self.clients.xy), quick_tree(self.gateways.xy)
            pairs = trees[0].sparse_distance_matrix(
                trees[1], self.rules.distance + ON_THE_EDGE, output_type="ndarray"
            )
            client, gateway = np.divmod(np.sort(pairs["i"] * count + pairs["j"]).astype(np.int64), count)
        if self.is_ideal:
            return client, gateway
        heard = self.hears(client, gateway)
        return client[heard], gateway[heard]

    def hears(self, client: Ints, gateway: Ints) -> Bools:
        """Say which pairs have a link, at the range that the rule on distance gives."""
        if self.rules.distance is None:
            return np.ones(len(client), dtype=bool)
        here, there, reach = (
            self.clients.xy[client],
            self.gateways.xy[gateway],
            self.rules.distance + ON_THE_EDGE,
        )
        return (np.hypot(*(here - there).T) <= reach) & self.links.hears(
            here, there, np.full(len(client), reach)
        )

    @cached_property
    def eligibility(self) -> Eligibility:
        clients, gateways, rules = self.clients, self.gateways, self.rules
        client, gateway = self.in_range
        allowed = np.ones(len(client), dtype=bool)
        if rules.speed_difference is not None:
            allowed &= (
                np.abs(clients.speed[client] - gateways.speed[gateway]) <= rules.speed_difference + _SLACK
            )
        if rules.heading_difference is not None:
            turn = (clients.heading[client] - gateways.heading[gateway] + 180) % 360 - 180
            allowed &= np.abs(turn) <= rules.heading_difference + _SLACK
        client, gateway = client[allowed], gateway[allowed]
        for rule in rules.extra if len(client) else ():
            verdict = np.asarray(rule(clients.take(client), gateways.take(gateway)))
            if verdict.shape != client.shape or verdict.dtype != bool:
                raise InputError(
                    f"The rule {getattr(rule, '__name__', rule)} must return one bool for each pair."
                )
            client, gateway = client[verdict], gateway[verdict]
        first = np.searchsorted(client, np.arange(len(clients) + 1))
        capacity = int(min(rules.capacity or np.inf, max(len(clients), 1)))
        return Eligibility(
            first, gateway, np.zeros(len(client)), clients.traffic.astype(float), len(gateways), capacity
        )

    @property
    def market(self) -> Eligibility:
        """Another name for `eligibility`, which users' programs may rely on."""
        return self.eligibility


def random_network(clients: int, gateways: int, seed: int = 1) -> tuple[Vehicles, Vehicles]:
    """Return clients and gateways as in the paper's Table 2, on opposite headings, with traffic 1 to 10."""
    random, count = np.random.default_rng(seed), clients + gateways
    is_client = np.arange(count) < clients
    vehicles = Vehicles(
        ids=np.array([f"v{number}" for number in range(count)], dtype=object),
        xy=random.uniform(0, 2000, (count, 2)),
        speed=random.uniform(0, 20, count),
        heading=random.choice([0.0, 180.0], count),
        traffic=random.integers(1, 11, count) * is_client.astype(float),
    )
    return vehicles.take(is_client), vehicles.take(~is_client)
