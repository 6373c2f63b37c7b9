"""The part of a SUMO network that motor vehicles may use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.roads.projection import Projection

Geometries = NDArray[Any]

MOTOR_CLASSES = (
    *("passenger", "private", "taxi", "hov", "evehicle", "bus", "coach", "delivery", "truck", "trailer"),
    *("motorcycle", "moped", "emergency", "authority", "army", "vip", "custom1", "custom2"),
)


def class_bit(vehicle_class: str) -> int:
    """Return the bit that stands for a SUMO vehicle class in a permission mask."""
    return 1 << MOTOR_CLASSES.index(vehicle_class)


class Passage(NamedTuple):
    """An edge inside a junction, on the way from one road edge to the next.

    `begin` and `end` say which part of that way it is, from 0 to 1.
    """

    from_edge: int
    to_edge: int
    length: float
    begin: float
    end: float


@dataclass(frozen=True)
class Network:
    """Junctions, directed edges and the turns between them. Lengths are in m and speeds in m/s.

    `edge_lines` run from junction centre to junction centre. Vehicles drive an edge from
    `edge_entries` to `edge_exits`, which SUMO counts as `edge_lengths` whatever the shape says.
    `boundary` is SUMO's own: west, south, east and north.
    """

    junction_ids: tuple[str, ...]
    junction_xy: Floats
    junction_signals: Bools
    edge_ids: tuple[str, ...]
    edge_nodes: Ints
    edge_lines: Geometries
    edge_entries: Floats
    edge_exits: Floats
    edge_lengths: Floats
    edge_lanes: Ints
    edge_lane_ids: tuple[tuple[str, ...], ...]
    edge_speeds: Floats
    edge_permissions: Ints
    edge_classes: tuple[str, ...]
    edge_names: tuple[str, ...]
    turns: Ints
    turn_permissions: Ints
    passages: Mapping[str, Passage]
    projection: Projection | None
    left_hand: bool
    boundary: tuple[float, ...]

    @property
    def lane_km(self) -> float:
        return float(self.edge_lengths @ self.edge_lanes) / 1000

    def edges_open_to(self, vehicle_class: str) -> Bools:
        return self.edge_permissions & class_bit(vehicle_class) > 0

    def turns_open_to(self, vehicle_class: str) -> Ints:
        """Return the pairs of edges between which this class may drive."""
        return np.unique(self.turns[self.turn_permissions & class_bit(vehicle_class) > 0], axis=0)
