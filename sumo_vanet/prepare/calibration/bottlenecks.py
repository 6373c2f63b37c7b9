"""How much each set of lanes and each turn may carry: by the right of way, and by what trials have shown."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import eye_array, vstack

from sumo_vanet.common.arrays import Floats
from sumo_vanet.prepare.calibration.fitting import Wishes
from sumo_vanet.prepare.trial_drive import Passage
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.turns import Turns

# Lanes stay under the first share of their capacity, and under the second unless a count needs more. Beside
# each is its trust, against the prior's 1.
_UTILISATION, _FIRM = 0.92, 1000.0
_COMFORTABLE, _GENTLE = 0.65, 20.0
# Shares of a capacity are put in veh/h of a typical lane, to weigh like the counts.
_A_LANE, _NO_LIMIT = 1000.0, 1e6
# A vehicle is held up if it loses this many seconds at one turn. A turn is jammed if that befalls a few.
_HELD_UP, _A_FEW = 100.0, 3
# Its limit is then this share of what it carried, and at least that share of what was planned.
_RELIEF, _MOST_RELIEF = 0.88, 0.75


class Bottlenecks:
    def __init__(self, network: Network, turns: Turns) -> None:
        self._turns, self._learnt = turns, np.full(len(turns), _NO_LIMIT)
        self._free_times = network.edge_lengths / np.maximum(network.edge_speeds, 0.1)

    def limits(self, flows: Floats) -> Wishes:
        """Return the most that may pass, while the turns have `flows`."""
        loading = _A_LANE * self._turns.loading(flows)
        lanes = np.full(loading.shape[0], _A_LANE)
        return Wishes(
            vstack([loading, eye_array(len(flows)), loading], format="csr"),
            np.concatenate([_UTILISATION * lanes, self._learnt, _COMFORTABLE * lanes]),
            np.repeat([_FIRM, _GENTLE], [len(lanes) + len(flows), len(lanes)]),
        )

    def full_edges(self, flows: Floats) -> set[int]:
        """Return the edges whose end lets no more through."""
        rows, limits, _ = self.limits(flows)
        edges = np.append(self._turns.group_edges, self._turns.pairs[:, 0])
        return set(edges[(rows @ flows > 0.95 * limits)[: len(edges)]].tolist())

    def learn(self, passages: Sequence[Passage], planned: Floats, end: float) -> bool:
        """Lower the limits where queues began, and not where they only spilled back to.

        `planned` are the turns' flows. Say if there was any queue.
        """
        held_since: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
        for turn, reached, seconds, _ in passages:
            if seconds > _HELD_UP:
                allowed = _HELD_UP + (self._free_times[turn[0]] if turn[0] >= 0 else 0)
                held_since[turn] += [reached + allowed] * bool(seconds > allowed)
        onsets = {
            turn: sorted(times)[_A_FEW - 1] for turn, times in held_since.items() if len(times) >= _A_FEW
        }
        first_on: dict[int, float] = {}
        for (edge, _), onset in onsets.items():
            first_on[edge] = min(onset, first_on.get(edge, np.inf))
        roots = {
            turn: onset - _HELD_UP for turn, onset in onsets.items() if onset <= first_on.get(turn[1], np.inf)
        }
        passed = dict.fromkeys(roots, 0)
        for turn, reached, seconds, through in passages:
            if through and turn in roots and reached + seconds >= roots[turn]:
                passed[turn] += 1
        for turn, since in roots.items():
            place, carried = self._turns.find(*np.array(turn)), passed[turn] * 3600 / (end - since)
            eased = max(_RELIEF * carried, _MOST_RELIEF * planned[place])
            self._learnt[place] = min(self._learnt[place], eased)
        return bool(roots)
