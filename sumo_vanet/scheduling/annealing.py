"""Simulated annealing on timetables. A move rescores only the items whose operations it shifts."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, pick
from sumo_vanet.scheduling.archive import Archive, copy_row, offer
from sumo_vanet.scheduling.decay import qualities
from sumo_vanet.scheduling.scoring import NEVER, Sheet, duration, enter, new_sheet, score_item
from sumo_vanet.scheduling.snapshot_arrays import (
    BROADCAST,
    SLACK,
    UPLOAD,
    SnapshotArrays,
    Timetable,
    empty_timetable,
)


class _Guide(NamedTuple):
    """Operations by RSU and kind, the most promising first. Those of `2 * rsu + kind` begin at `first`."""

    first: Ints
    operations: Ints


class _Journal(NamedTuple):
    """What undoes a move: the rows as they stood, and the earlier scores of the `items` that it touched."""

    standing: Timetable
    items: Ints
    served: Ints
    totals: Floats
    touched_by: Ints


def anneal(
    snapshot: SnapshotArrays,
    timetable: Timetable,
    archive: Archive,
    bar: float,
    moves: int,
    heat: tuple[float, float],
) -> None:
    """Raise the sum of `quality - bar` over the served requests, and offer all that is met to the archive.

    `heat` is the first and the last temperature, as shares of a typical broadcast's worth.
    """
    guide, worth = _guide(snapshot, bar)
    items = len(snapshot.stamps)
    touched, served = np.zeros((2, items), np.int64)
    journal = _Journal(empty_timetable(snapshot), touched, served, np.zeros(items), np.full(items, -1))
    hot, cold = (worth * share for share in heat)
    _anneal(snapshot, timetable, new_sheet(snapshot), guide, journal, archive, bar, moves, hot, cold)


def _guide(snapshot: SnapshotArrays, bar: float) -> tuple[_Guide, float]:
    item, askers = snapshot.pair_item[:-1], np.diff(snapshot.first_ask)[:-1]
    has_copy = np.diff(snapshot.first_copy)[:-1] > 0
    freshest = np.where(has_copy, np.append(snapshot.copy_stamp, 0)[snapshot.first_copy[:-2]], -np.inf)
    stored, held = (
        qualities(snapshot.decay, -stamps / snapshot.valid[item])
        for stamps in (snapshot.stamps[item], freshest)
    )
    promise = np.empty((len(item), 2))
    promise[:, BROADCAST] = askers * (stored - bar)
    promise[:, UPLOAD] = np.bincount(item, askers)[item] * (held - np.maximum(stored, bar))
    operations = np.flatnonzero(np.column_stack([has_copy, askers > 0]))
    group = 2 * snapshot.pair_rsu[operations // 2] + operations % 2
    order = np.lexsort((-promise.ravel()[operations], group))
    first = np.searchsorted(group[order], np.arange(2 * len(snapshot.first_pair) - 1))
    return _Guide(first, operations[order]), (1 - bar) * askers.sum() / max(np.count_nonzero(askers), 1)


@inner_kernel
def _draw(guide: _Guide, rsu: int, kind: int) -> int:
    """Return an operation, likelier a promising one, or -1."""
    first, last = guide.first[2 * rsu + kind], guide.first[2 * rsu + kind + 1]
    return guide.operations[first + int(np.random.random() ** 2 * (last - first))] if first < last else -1


@inner_kernel
def _remove(timetable: Timetable, rsu: int, place: int) -> None:
    timetable.counts[rsu] -= 1
    for later in range(place, timetable.counts[rsu]):
        timetable.rows[rsu, later] = timetable.rows[rsu, later + 1]


@inner_kernel
def _insert(timetable: Timetable, rsu: int, place: int, operation: int) -> None:
    for later in range(timetable.counts[rsu], place, -1):
        timetable.rows[rsu, later] = timetable.rows[rsu, later - 1]
    timetable.rows[rsu, place] = operation
    timetable.counts[rsu] += 1


@inner_kernel
def _find(timetable: Timetable, rsu: int, operation: int) -> int:
    for place in range(timetable.counts[rsu]):
        if timetable.rows[rsu, place] == operation:
            return place
    return -1


@inner_kernel
def _put(snapshot: SnapshotArrays, guide: _Guide, timetable: Timetable, operation: int, time: float) -> None:
    """Place an operation at about `time`. Mostly it takes others' air time, and the rest stay put."""
    rsu = snapshot.pair_rsu[operation // 2]
    row, count = timetable.rows[rsu], timetable.counts[rsu]
    place, used = count, 0.0
    for each in range(count):
        used += duration(snapshot, row[each])
        place = min(place, each) if used > time else place
    if np.random.random() < 0.6:
        step, other = 2 * pick(2) - 1, min(place, count - 1)
        while 0 <= other < count and row[other] % 2 != operation % 2:
            other += step
        place = other if 0 <= other < count else place
    earlier, needed = _find(timetable, rsu, operation), duration(snapshot, operation)
    if earlier >= 0:
        place = min(place, count - 1)
        row[earlier], row[place] = row[place], operation
        return
    if used + needed <= snapshot.horizon + SLACK and pick(2):
        _insert(timetable, rsu, place, operation)
        return
    freed = 0.0
    while freed < needed - SLACK and place < timetable.counts[rsu]:
        freed += duration(snapshot, row[place])
        _remove(timetable, rsu, place)
    _insert(timetable, rsu, place, operation)
    if freed > needed + SLACK and pick(8):
        filler = _draw(guide, rsu, operation % 2)
        if filler >= 0 and _find(timetable, rsu, filler) < 0:
            _insert(timetable, rsu, place + pick(2), filler)


@inner_kernel
def _partner(snapshot: SnapshotArrays, operation: int) -> int:
    """Return an operation of the other kind on the same item, at any RSU, or -1."""
    item, kind = snapshot.pair_item[operation // 2], 1 - operation % 2
    first, count = (
        snapshot.first_of_item[item],
        snapshot.first_of_item[item + 1] - snapshot.first_of_item[item],
    )
    bounds, offset = snapshot.first_ask if kind == BROADCAST else snapshot.first_copy, pick(count)
    for place in range(count):
        pair = snapshot.pairs_by_item[first + (offset + place) % count]
        if bounds[pair] < bounds[pair + 1]:
            return 2 * pair + kind
    return -1


@inner_kernel
def _move(snapshot: SnapshotArrays, guide: _Guide, timetable: Timetable, starts: Floats, rsu: int) -> int:
    """Change this RSU's row, or a partner's, or both. Return the partner."""
    count, draw, time = timetable.counts[rsu], np.random.random(), np.random.random() * snapshot.horizon
    if count and draw < 0.4:
        place = pick(count)
        operation = timetable.rows[rsu, place]
        if draw < 0.04:
            _remove(timetable, rsu, place)
        elif draw < 0.2:
            _put(snapshot, guide, timetable, operation, time)
        if draw < 0.2:
            return rsu
        time = starts[operation]
    else:
        operation = _draw(guide, rsu, UPLOAD if draw > 0.8 else BROADCAST)
        if operation < 0:
            return rsu
        _put(snapshot, guide, timetable, operation, time)
        if draw < 0.65:
            return rsu
    # An upload pays only with a broadcast after it, so the two are tried together.
    partner = _partner(snapshot, operation)
    if partner < 0:
        return rsu
    first, last = (0.0, time) if partner % 2 == UPLOAD else (time + snapshot.upload_time, snapshot.horizon)
    _put(snapshot, guide, timetable, partner, first + np.random.random() * (last - first))
    return snapshot.pair_rsu[partner // 2]


@inner_kernel
def _retime(
    snapshot: SnapshotArrays,
    old: Timetable,
    new: Timetable,
    rsu: int,
    starts: Floats,
    journal: _Journal,
    move: int,
    touched: int,
) -> int:
    """Enter the new row's times, cut it at the horizon, and note the items whose operations changed."""
    time = 0.0
    for place in range(new.counts[rsu]):
        operation = new.rows[rsu, place]
        if time + duration(snapshot, operation) > snapshot.horizon + SLACK:
            new.counts[rsu] = place
            break
        item = snapshot.pair_item[operation // 2]
        if starts[operation] != time and journal.touched_by[item] != move:
            journal.touched_by[item], journal.items[touched] = move, item
            touched += 1
        starts[operation] = time
        time += duration(snapshot, operation)
    for place in range(old.counts[rsu]):
        operation = old.rows[rsu, place]
        if (place >= new.counts[rsu] or new.rows[rsu, place] != operation) and _find(new, rsu, operation) < 0:
            item, starts[operation] = snapshot.pair_item[operation // 2], NEVER
            if journal.touched_by[item] != move:
                journal.touched_by[item], journal.items[touched] = move, item
                touched += 1
    return touched


@inner_kernel
def _anneal(
    snapshot: SnapshotArrays,
    timetable: Timetable,
    sheet: Sheet,
    guide: _Guide,
    journal: _Journal,
    archive: Archive,
    bar: float,
    moves: int,
    hot: float,
    cold: float,
) -> None:
    standing, rsus = journal.standing, len(timetable.counts)
    for rsu in range(rsus):
        copy_row(timetable, standing, rsu)
    served, total = enter(snapshot, timetable, sheet)
    offer(archive, timetable, served, total, snapshot.requests)
    temperature, cooling = hot, (cold / hot) ** (1 / moves) if hot else 1.0
    for move in range(moves):
        rsu, touched = move % rsus, 0
        changed = rsu, _move(snapshot, guide, timetable, sheet.starts, rsu)
        rows = 1 if changed[1] == rsu else 2
        for each in range(rows):
            touched = _retime(
                snapshot, standing, timetable, changed[each], sheet.starts, journal, move, touched
            )
        more, better = 0, 0.0
        for each in range(touched):
            item = journal.items[each]
            journal.served[each], journal.totals[each] = score_item(snapshot, item, sheet)
            more += journal.served[each] - sheet.item_served[item]
            better += journal.totals[each] - sheet.item_quality[item]
        offer(archive, timetable, served + more, total + better, snapshot.requests)
        gain = better - bar * more
        temperature *= cooling
        if gain >= 0 or gain > temperature * np.log(np.random.random()):
            served, total = served + more, total + better
            for each in range(touched):
                item = journal.items[each]
                sheet.item_served[item], sheet.item_quality[item] = journal.served[each], journal.totals[each]
            for each in range(rows):
                copy_row(timetable, standing, changed[each])
        else:
            for each in range(rows):
                _retime(snapshot, timetable, standing, changed[each], sheet.starts, journal, move, touched)
                copy_row(standing, timetable, changed[each])
