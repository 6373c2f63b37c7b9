"""The best timetables that a search has met."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel
from sumo_vanet.scheduling.request import Weights
from sumo_vanet.scheduling.scoring import merit
from sumo_vanet.scheduling.snapshot_arrays import (
    SLACK,
    SnapshotArrays,
    Timetable,
    empty_timetable,
    item_operations,
)

#: The shelves of the best weighted sum, and of the most requests served.
PREFERRED, FULLEST = 0, 1

_MOST_CELLS = 1 << 22


class Archive(NamedTuple):
    """After those two shelves, one for each `width` numbers of requests served keeps the best quality."""

    weights: Weights
    width: int
    rows: Ints
    counts: Ints
    served: Ints
    totals: Floats


def new_archive(snapshot: SnapshotArrays, weights: Weights, *, whole_front: bool = True) -> Archive:
    rows, counts = empty_timetable(snapshot)
    width = -(-(snapshot.requests + 1) // max(_MOST_CELLS // max(rows.size, 1), 16))
    size = 3 + snapshot.requests // width if whole_front else 2
    return Archive(
        weights,
        width,
        np.zeros((size, *rows.shape), np.int64),
        np.zeros((size, len(counts)), np.int64),
        np.zeros(size, np.int64),
        np.zeros(size),
    )


@inner_kernel
def copy_row(source: Timetable, target: Timetable, rsu: int) -> None:
    target.counts[rsu] = source.counts[rsu]
    for place in range(source.counts[rsu]):
        target.rows[rsu, place] = source.rows[rsu, place]


@inner_kernel
def _shelve(archive: Archive, shelf: int, timetable: Timetable, served: int, total: float) -> None:
    archive.served[shelf], archive.totals[shelf] = served, total
    target = Timetable(archive.rows[shelf], archive.counts[shelf])
    for rsu in range(len(timetable.counts)):
        copy_row(timetable, target, rsu)


@inner_kernel
def offer(archive: Archive, timetable: Timetable, served: int, total: float, requests: int) -> None:
    kept, totals = archive.served, archive.totals
    standing = merit(kept[PREFERRED], totals[PREFERRED], requests, archive.weights)
    if merit(served, total, requests, archive.weights) > standing + SLACK:
        _shelve(archive, PREFERRED, timetable, served, total)
    if (served, total - SLACK) > (kept[FULLEST], totals[FULLEST]):
        _shelve(archive, FULLEST, timetable, served, total)
    shelf = 2 + served // archive.width
    if (
        shelf < len(kept)
        and served
        and (not kept[shelf] or total / served > totals[shelf] / kept[shelf] + SLACK)
    ):
        _shelve(archive, shelf, timetable, served, total)


def undominated(snapshot: SnapshotArrays, archive: Archive) -> list[list[Ints]]:
    """Return the archive's front."""
    qualities = archive.totals / np.maximum(archive.served, 1)
    order = np.lexsort((-qualities, -archive.served))
    above = np.append(-1.0, np.maximum.accumulate(qualities[order])[:-1])
    return [
        item_operations(snapshot, Timetable(archive.rows[shelf], archive.counts[shelf]))
        for shelf in order[qualities[order] > above + SLACK]
    ]
