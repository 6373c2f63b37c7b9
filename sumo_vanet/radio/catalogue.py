"""The kinds of RSU that a plan can use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sumo_vanet.common.errors import InputError, require_choice, require_positive

APPLICATIONS = ("data", "voice", "video")
#: The price of an RSU in the problems that know only one kind.
PLAIN_RSU_COST = 139.20


@dataclass(frozen=True)
class RsuType:
    """An RSU's price, its range in metres, and the vehicles that it serves at once in each application.

    A type that lists no application has no user limit.
    """

    name: str
    cost: float
    range: float
    users: Mapping[str, int] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        require_positive(f"The range of RSU type '{self.name}'", self.range)
        if not 0 <= self.cost < math.inf or any(limit < 0 for limit in self.users.values()):
            raise InputError(f"The cost and user limits of RSU type '{self.name}' must be at least 0.")

    def user_limit(self, application: str) -> float:
        if not self.users:
            return math.inf
        require_choice("application", application, self.users)
        return self.users[application]


Catalogue = tuple[RsuType, ...]

# Massobrio et al. (2017), Tables II and IV and Figure 6: antennas of 6, 9 and 12 dBi.
DEFAULT_CATALOGUE: Catalogue = (
    RsuType("t1", 121.70, 243.12, {"data": 45, "voice": 34, "video": 31}),
    RsuType("t2", 139.20, 338.70, {"data": 45, "voice": 44, "video": 34}),
    RsuType("t3", 227.50, 503.93, {"data": 46, "voice": 52, "video": 37}),
)
