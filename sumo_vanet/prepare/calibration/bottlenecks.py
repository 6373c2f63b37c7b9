"""The places where a demand can jam, and how much each may carry.

A *gate* is a turn, the end of an edge as a whole, or the entry onto an edge at the start of a trip.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sumo_vanet.common.arrays import Floats
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.inputs.turn_capacities import read_capacities
from sumo_vanet.roads.network import Network

# In a gate's pair of edges, these stand for the world outside the network, and for any next edge.
OUTSIDE, ANY = -1, -2

_UTILISATION, _ENTERING_A_LANE = 0.85, 1400.0
# A vehicle is held up if it loses this many seconds at one gate. A gate is jammed if that befalls a few.
_HELD_UP, _A_FEW = 110.0, 4
_RELIEF, _MOST_RELIEF = 0.85, 0.5

Gate = tuple[int, int]


class Passage(NamedTuple):
    """A vehicle `reached` a gate's first edge, and took `seconds` to get through, or until the end."""

    gate: Gate
    reached: float
    seconds: float
    through: bool


class Bottlenecks:
    """`uses` has a row for each route and a column for each gate. `limits` are in veh/h."""

    def __init__(self, network: Network, config: SumoConfig, routes: Sequence[Sequence[int]]) -> None:
        self._gates: dict[Gate, int] = {}
        columns = [
            [
                self._gates.setdefault(gate, len(self._gates))
                for gate in (*pairwise((OUTSIDE, *route)), *((edge, ANY) for edge in route[:-1]))
            ]
            for route in routes
        ]
        bounds = np.cumsum([0, *map(len, columns)])
        self.uses = csr_array(
            (np.ones(bounds[-1]), np.concatenate(columns), bounds), (len(routes), len(self._gates))
        )
        turns, exits = read_capacities(
            [*config.inputs["net-file"], *config.inputs.get("additional-files", ())]
        )
        ids, self._free_times = network.edge_ids, network.edge_lengths / np.maximum(network.edge_speeds, 0.1)
        capacities = [
            _ENTERING_A_LANE * network.edge_lanes[to]
            if edge == OUTSIDE
            else exits[ids[edge]]
            if to == ANY
            else turns[ids[edge], ids[to]]
            for edge, to in self._gates
        ]
        self.limits = _UTILISATION * np.array(capacities, dtype=float)

    def learn(self, passages: Sequence[Passage], planned: Floats, end: float) -> bool:
        """Lower the limits where queues began, and not where they only spilled back to.

        Say if there was any.
        """
        held_since: defaultdict[Gate, list[float]] = defaultdict(list)
        for gate, reached, seconds, _ in passages:
            if seconds > (allowed := _HELD_UP + (self._free_times[gate[0]] if gate[0] >= 0 else 0)):
                held_since[gate].append(reached + allowed)
        onsets = {
            gate: sorted(times)[_A_FEW - 1] for gate, times in held_since.items() if len(times) >= _A_FEW
        }
        first_on: dict[int, float] = {}
        for (edge, _), onset in onsets.items():
            first_on[edge] = min(onset, first_on.get(edge, np.inf))
        roots = {
            gate: onset - _HELD_UP for gate, onset in onsets.items() if onset <= first_on.get(gate[1], np.inf)
        }
        passed = dict.fromkeys(roots, 0)
        for gate, reached, seconds, through in passages:
            if through and gate in roots and reached + seconds >= roots[gate]:
                passed[gate] += 1
        for gate in roots.keys() & self._gates.keys():
            column, carried = self._gates[gate], passed[gate] * 3600 / (end - roots[gate])
            eased = np.clip(_RELIEF * carried, _MOST_RELIEF * planned[column], _RELIEF * planned[column])
            self.limits[column] = min(self.limits[column], eased)
        return bool(roots)
