"""What an export is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.placement.plan import Plan
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.projection import Projection


@dataclass(frozen=True)
class Source:
    """A result folder. Its `plan` is empty if it has none. `config_file` is SUMO's, if it holds traffic."""

    folder: Path
    summary: Mapping[str, Any]
    plan: Plan
    projection: Projection | None
    network: Network | None
    network_file: Path | None = None
    config_file: Path | None = None

    def require_plan(self) -> Plan:
        if not len(self.plan):
            raise InputError(f"{self.folder}: it has no plan.csv, so there are no RSUs to export.")
        return self.plan

    def require_projection(self, what: str) -> Projection:
        if self.projection is None:
            raise InputError(
                f"{self.folder}: its network has no projection, so nothing says where on Earth it lies, and "
                f"{what} needs that. Import the network from a map, or export to sumo, ns2 or veins."
            )
        return self.projection

    def require_network(self, what: str) -> Network:
        if self.network is None:
            raise InputError(f"{self.folder}: it has no SUMO network, and {what} needs one. Pass --network.")
        return self.network
