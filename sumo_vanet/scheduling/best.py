"""`best`: exact on small snapshots, annealing along the front on others, and a rolling rule live."""

from dataclasses import dataclass

import numpy as np

from sumo_vanet.common.compiled import seed_kernels
from sumo_vanet.scheduling.annealing import anneal
from sumo_vanet.scheduling.archive import FULLEST, PREFERRED, Archive, new_archive, offer, undominated
from sumo_vanet.scheduling.dispatch import dispatched
from sumo_vanet.scheduling.exact import exact_front, is_small
from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.request import Found, Weights
from sumo_vanet.scheduling.rolling import LOWEST_BAR, rolled
from sumo_vanet.scheduling.scoring import new_sheet, score
from sumo_vanet.scheduling.snapshot_arrays import SnapshotArrays, Timetable, empty_timetable, item_operations
from sumo_vanet.solving.search import Search

# A request is worth serving if its quality is above the bar. From -8, where only the count matters, to
# shares of the best quality found, these bars lead along the front.
_BARS = (LOWEST_BAR, -1.0, -0.2, 0.2, 0.45, 0.65, 0.8, 0.9, 0.97)
_MOVES_A_SLOT, _LEAST_MOVES, _FEW_SLOTS = 50, 30_000, 64
# `pbs` credits an upload with the askers at every RSU, of which few will find the air time to broadcast it.
# Past this many slots a start that discounts uploads is so much better that a single point needs few moves.
_FULL_SLOTS, _UPLOAD_WEIGHT_IN_A_CITY, _MOVES_A_SLOT_IN_A_CITY = 240, 0.25, 8
_MOVES_A_SECOND, _EXACT_STEPS, _EXACT_STEPS_A_SECOND = 1e6, 400_000, 2e5
_HEAT, _POLISH = (0.06, 0.008), (0.01, 0.0005)


@dataclass(frozen=True)
class Best:
    """Without `whole_front`, all the work goes into the point that the weights choose.

    With `rolling`, the snapshot is one of many, and the weights are those of the whole run's figures.
    """

    whole_front: bool = True
    rolling: bool = False

    def __call__(self, problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
        snapshot = problem.arrays
        if self.rolling:
            return Found([item_operations(snapshot, rolled(snapshot, weights, problem.items.priority))])
        if self.whole_front and is_small(snapshot):
            front = exact_front(snapshot, search.work(_EXACT_STEPS, _EXACT_STEPS_A_SECOND, 0.5))
            if front is not None:
                return Found(front, exact=True)
        archive = new_archive(snapshot, weights, whole_front=self.whole_front)
        for weight in (1.0, _UPLOAD_WEIGHT_IN_A_CITY) if _slots(snapshot) > _FULL_SLOTS else (1.0,):
            start = dispatched(snapshot, by_deadline=False, upload_weight=weight)
            offer(archive, start, *score(snapshot, start, new_sheet(snapshot)), snapshot.requests)
        if len(snapshot.ask_request):
            seed_kernels(search.seed)
            self._search(snapshot, archive, search)
        return Found(undominated(snapshot, archive))

    def _search(self, snapshot: SnapshotArrays, archive: Archive, search: Search) -> None:
        bars, slots = _BARS if self.whole_front else (), _slots(snapshot)
        planned = _LEAST_MOVES if bars and slots < _FEW_SLOTS else slots * _MOVES_A_SLOT
        if not bars and slots > _FULL_SLOTS:
            planned = max(_FULL_SLOTS * _MOVES_A_SLOT, slots * _MOVES_A_SLOT_IN_A_CITY)
        stages = len(bars) + 3
        moves = int(search.work(planned * stages, _MOVES_A_SECOND) / stages) + 1
        timetable = _taken(archive, FULLEST)
        for bar in bars:
            best_quality = (archive.totals / np.maximum(archive.served, 1)).max()
            anneal(snapshot, timetable, archive, bar * best_quality if bar > 0 else bar, moves, _HEAT)
        for heat in (_HEAT, _HEAT, _POLISH):
            anneal(
                snapshot,
                _taken(archive, PREFERRED),
                archive,
                _bar_of_preferred(snapshot, archive),
                moves,
                heat,
            )


def _slots(snapshot: SnapshotArrays) -> int:
    """Return about how many operations there is both air time and a reason for."""
    busy = int(np.count_nonzero(np.diff(snapshot.first_pair)))
    return min(
        busy * empty_timetable(snapshot).rows.shape[1], len(snapshot.ask_request) + len(snapshot.copy_stamp)
    )


def _taken(archive: Archive, shelf: int) -> Timetable:
    return Timetable(archive.rows[shelf].copy(), archive.counts[shelf].copy())


def _bar_of_preferred(snapshot: SnapshotArrays, archive: Archive) -> float:
    """Return the quality at which one more request served leaves the weighted sum as it is."""
    (of_ratio, of_quality), served = archive.weights, archive.served[PREFERRED]
    if not (of_quality and served):
        return LOWEST_BAR
    bar = archive.totals[PREFERRED] / served - of_ratio / of_quality * served / snapshot.requests
    return float(np.clip(bar, LOWEST_BAR, 0.999))
