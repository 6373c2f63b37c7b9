"""A snapshot as the arrays that compiled code reads.

A *pair* is an RSU and an item that one of its vehicles asks for or holds. An *operation* is the number
`2 * pair + kind`. One last pair stands for all others, whose operations take time and change nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_vanet.common.arrays import Floats, Ints, Unsigned

UPLOAD, BROADCAST = 0, 1
KINDS = ("upload", "broadcast")
#: Seconds by which sums of durations may miss an instant and still count as that instant.
SLACK = 1e-9


class Entries(NamedTuple):
    """What vehicles announced. `detail` is the asking vehicle's number, or the copy's stamp."""

    rsu: Ints
    item: Ints
    leaves: Floats
    detail: NDArray[Any]


class SnapshotArrays(NamedTuple):
    """Each `first_*` array holds the bounds of the ranges that its name stands for.

    Pairs are sorted by RSU and then by item, and a pair's copies from the freshest.
    """

    horizon: float
    upload_time: float
    broadcast_time: float
    requests: int
    stamps: Floats
    valid: Floats
    decay: Floats
    first_pair: Ints
    pair_rsu: Ints
    pair_item: Ints
    first_of_item: Ints
    pairs_by_item: Ints
    first_ask: Ints
    ask_request: Unsigned
    ask_leaves: Floats
    first_copy: Ints
    copy_stamp: Floats
    copy_leaves: Floats


class Timetable(NamedTuple):
    """Each RSU's operations in order: the first `counts[rsu]` of its row."""

    rows: Ints
    counts: Ints


def empty_timetable(snapshot: SnapshotArrays) -> Timetable:
    """Return one with room for the most operations that fit the horizon, and for a few more."""
    rsus, most = (
        len(snapshot.first_pair) - 1,
        snapshot.horizon / min(snapshot.upload_time, snapshot.broadcast_time),
    )
    return Timetable(np.zeros((rsus, int(most) + 4), np.int64), np.zeros(rsus, np.int64))


def item_operations(snapshot: SnapshotArrays, timetable: Timetable) -> list[Ints]:
    """Return each RSU's operations as `2 * item + kind`, which is how methods answer."""
    rows = (row[:count] for row, count in zip(*timetable, strict=True))
    return [2 * snapshot.pair_item[row // 2] + row % 2 for row in rows]


def timetable_of(snapshot: SnapshotArrays, operations: list[Ints]) -> Timetable:
    """Undo `item_operations`."""
    timetable, idle = empty_timetable(snapshot), len(snapshot.pair_item) - 1
    for rsu, row in enumerate(operations):
        first, last = snapshot.first_pair[rsu : rsu + 2]
        pair = first + np.searchsorted(snapshot.pair_item[first:last], row // 2)
        pair[(pair == last) | (snapshot.pair_item[pair] != row // 2)] = idle
        timetable.rows[rsu, : len(row)], timetable.counts[rsu] = 2 * pair + row % 2, len(row)
    return timetable


def _bounds(owners: Ints, count: int) -> Ints:
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count)))


def build_arrays(
    rsus: int,
    times: tuple[float, float, float],
    database: tuple[Floats, Floats, Floats],
    asks: Entries,
    copies: Entries,
) -> SnapshotArrays:
    stamps, valid, decay = database
    items = len(stamps) + 1
    requests, request = np.unique(asks.detail * items + asks.item, return_inverse=True)
    # What can never change a schedule's score stays out of the search's way.
    fresher = np.flatnonzero(copies.detail > stamps[copies.item])
    obtainable = np.isfinite(stamps)
    obtainable[copies.item[fresher]] = True
    open_asks = np.flatnonzero(obtainable[asks.item])
    ask_keys, copy_keys = (
        (asks.rsu * items + asks.item)[open_asks],
        (copies.rsu * items + copies.item)[fresher],
    )
    keys, pair = np.unique(
        np.concatenate([ask_keys, copy_keys, [(rsus + 1) * items - 1]]), return_inverse=True
    )
    ask_pair, copy_pair = pair[: len(ask_keys)], pair[len(ask_keys) : -1]
    by_pair = open_asks[np.argsort(ask_pair, kind="stable")]
    by_stamp = fresher[np.lexsort((-copies.detail[fresher], copy_pair))]
    pair_rsu, pair_item = np.divmod(keys, items)
    return SnapshotArrays(
        *times,
        len(requests),
        np.append(stamps, -np.inf),
        np.append(valid, 1.0),
        decay,
        _bounds(pair_rsu[:-1], rsus),
        pair_rsu,
        pair_item,
        _bounds(pair_item, items),
        np.argsort(pair_item, kind="stable"),
        _bounds(ask_pair, len(keys)),
        request[by_pair].astype(np.uint32),
        asks.leaves[by_pair],
        _bounds(copy_pair, len(keys)),
        copies.detail[by_stamp],
        copies.leaves[by_stamp],
    )
