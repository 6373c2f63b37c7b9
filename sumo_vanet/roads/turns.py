"""How near to their capacity the turns of a network are, under given flows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy

from sumo_vanet.common.arrays import Floats, Ints

#: In a turn's pair of edges, this stands for the world outside the network.
OUTSIDE = -1

# Vehicles an hour on one lane of SUMO's default cars: with the right of way, giving way to no one, and at
# the least, since a few always slip through.
_FREE, _YIELDING, _LEAST = 1750.0, 1100.0, 30.0
# The seconds for which each vehicle with the right of way blocks those that must yield to it.
_BLOCKED = 7.0


@dataclass(frozen=True)
class Turns:
    """Every pair of edges that follow one another, and the start of a trip on each edge, in sorted order.

    Attributes
    ----------
    protected, permitted
        The shares of the time in which a turn has the right of way, and in which it may go if it gives way.
    sneaking
        The veh/h that wait inside a junction with signals, and turn as their green ends.
    foes
        Turns by turns: how much of the second's flow the first must give way to.
    groups
        A row for each set of lanes that some turns share, with 1 / its lanes for each of those turns.
    group_edges
        The edge that each such set is on, or for a start the edge that it leads onto.
    """

    pairs: Ints
    protected: Floats
    permitted: Floats
    sneaking: Floats
    foes: "scipy.sparse.csr_array"
    groups: "scipy.sparse.csr_array"
    group_edges: Ints

    def __len__(self) -> int:
        return len(self.pairs)

    def find(self, before: Ints, after: Ints) -> Ints:
        """Return the index of the turn between each two edges, which must exist."""
        return np.searchsorted(self.pairs[:, 0] << 32 | self.pairs[:, 1], before << 32 | after)

    def uses(self, routes: Sequence[Sequence[int]]) -> "scipy.sparse.csr_array":
        """Return routes by turns."""
        bounds = np.cumsum([0, *map(len, routes)])
        edges = np.fromiter(chain.from_iterable(routes), np.int64, bounds[-1])
        before = np.roll(edges, 1)
        before[bounds[:-1]] = OUTSIDE
        return scipy.sparse.csr_array(
            (np.ones(len(edges)), self.find(before, edges), bounds), (len(routes), len(self))
        )

    def loading(self, flows: Floats) -> "scipy.sparse.csr_array":
        """Return groups by turns: the share of a group's capacity that each veh/h takes, at these flows."""
        unblocked = np.exp(-_BLOCKED * (self.foes @ flows) / 3600)
        capacities = _FREE * self.protected + _YIELDING * self.permitted * unblocked + self.sneaking
        return self.groups @ scipy.sparse.diags_array(1 / np.maximum(capacities, _LEAST))

    def saturation(self, flows: Floats) -> Floats:
        """Return each group's flow as a share of its capacity. Near 1 its queue grows without end."""
        return self.loading(flows) @ flows
