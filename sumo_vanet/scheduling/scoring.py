"""The compiled evaluator. Given the start times, an item's score depends on its own operations alone."""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.compiled import inner_kernel
from sumo_vanet.scheduling.snapshot_arrays import BROADCAST, SLACK, UPLOAD, SnapshotArrays, Timetable

NEVER = np.inf


class Sheet(NamedTuple):
    """Working space: when each operation `starts`, and when and how well each request is served."""

    starts: Floats
    served_at: Floats
    served_with: Floats
    item_served: Ints
    item_quality: Floats
    sending: Ints


def new_sheet(snapshot: SnapshotArrays) -> Sheet:
    items = len(snapshot.stamps)
    return Sheet(
        np.full(2 * len(snapshot.pair_item), NEVER),
        np.full(snapshot.requests, NEVER),
        np.zeros(snapshot.requests),
        np.zeros(items, np.int64),
        np.zeros(items),
        np.zeros(len(snapshot.first_pair), np.int64),
    )


@inner_kernel
def duration(snapshot: SnapshotArrays, operation: int) -> float:
    return snapshot.broadcast_time if operation % 2 == BROADCAST else snapshot.upload_time


@inner_kernel
def quality(decay: Floats, age: float, valid: float) -> float:
    if age > valid:
        return 0.0
    place = age / valid * (len(decay) - 2)
    below = int(place)
    return decay[below] + (decay[below + 1] - decay[below]) * (place - below)


@inner_kernel
def uploaded_stamp(snapshot: SnapshotArrays, pair: int, start: float) -> float:
    """Return the stamp of the freshest copy whose vehicle stays until an upload from `start` ends (eq. 3)."""
    for copy in range(snapshot.first_copy[pair], snapshot.first_copy[pair + 1]):
        if snapshot.copy_leaves[copy] >= start + snapshot.upload_time - SLACK:
            return snapshot.copy_stamp[copy]
    return -np.inf


@inner_kernel
def stamp_at(snapshot: SnapshotArrays, item: int, time: float, starts: Floats) -> float:
    """Return the stamp of the database's copy, after the uploads that have ended by `time`."""
    stamp = snapshot.stamps[item]
    for place in range(snapshot.first_of_item[item], snapshot.first_of_item[item + 1]):
        pair = snapshot.pairs_by_item[place]
        if starts[2 * pair + UPLOAD] + snapshot.upload_time <= time + SLACK:
            stamp = max(stamp, uploaded_stamp(snapshot, pair, starts[2 * pair + UPLOAD]))
    return stamp


@inner_kernel
def score_item(snapshot: SnapshotArrays, item: int, sheet: Sheet) -> tuple[int, float]:
    """Return the item's requests that the sheet's operations serve, and the sum of their qualities."""
    served, total = 0, 0.0
    first, last = snapshot.first_of_item[item], snapshot.first_of_item[item + 1]
    sending, first_upload = 0, NEVER
    for place in range(first, last):
        pair = sheet.sending[sending] = snapshot.pairs_by_item[place]
        sending += sheet.starts[2 * pair + BROADCAST] != NEVER
        first_upload = min(first_upload, sheet.starts[2 * pair + UPLOAD])
    for place in range(sending):
        pair = sheet.sending[place]
        start = sheet.starts[2 * pair + BROADCAST]
        stamp = (
            stamp_at(snapshot, item, start, sheet.starts) if first_upload <= start else snapshot.stamps[item]
        )
        if stamp == -np.inf:
            continue
        worth = quality(snapshot.decay, start - stamp, snapshot.valid[item])
        for ask in range(snapshot.first_ask[pair], snapshot.first_ask[pair + 1]):
            request = snapshot.ask_request[ask]
            stays = snapshot.ask_leaves[ask] >= start + snapshot.broadcast_time - SLACK
            if stays and start < sheet.served_at[request]:
                if sheet.served_at[request] == NEVER:
                    served += 1
                else:
                    total -= sheet.served_with[request]
                sheet.served_at[request], sheet.served_with[request] = start, worth
                total += worth
    for place in range(sending if served else 0):
        pair = sheet.sending[place]
        for ask in range(snapshot.first_ask[pair], snapshot.first_ask[pair + 1]):
            sheet.served_at[snapshot.ask_request[ask]] = NEVER
    return served, total


@inner_kernel
def enter(snapshot: SnapshotArrays, timetable: Timetable, sheet: Sheet) -> tuple[int, float]:
    """Enter a timetable on a blank sheet. Return the requests served and the sum of their qualities."""
    rows, counts = timetable
    for kind in (UPLOAD, BROADCAST):
        for rsu in range(len(counts)):
            time = 0.0
            for place in range(counts[rsu]):
                operation = rows[rsu, place]
                item, earlier = snapshot.pair_item[operation // 2], sheet.starts[operation]
                # A repeat reaches no vehicle that the first did not, unless the first had no copy to send.
                if operation % 2 == kind and (
                    earlier == NEVER
                    or (kind == BROADCAST and stamp_at(snapshot, item, earlier, sheet.starts) == -np.inf)
                ):
                    sheet.starts[operation], sheet.item_served[item] = time, -1
                time += duration(snapshot, operation)
    served, total = 0, 0.0
    for rsu in range(len(counts)):
        for place in range(counts[rsu]):
            item = snapshot.pair_item[rows[rsu, place] // 2]
            if sheet.item_served[item] < 0:
                sheet.item_served[item], sheet.item_quality[item] = score_item(snapshot, item, sheet)
                served, total = served + sheet.item_served[item], total + sheet.item_quality[item]
    return served, total


@inner_kernel
def score(snapshot: SnapshotArrays, timetable: Timetable, sheet: Sheet) -> tuple[int, float]:
    """Do as `enter`, and leave the sheet's times blank again."""
    served, total = enter(snapshot, timetable, sheet)
    for rsu in range(len(timetable.counts)):
        for place in range(timetable.counts[rsu]):
            sheet.starts[timetable.rows[rsu, place]] = NEVER
    return served, total


@inner_kernel
def merit(served: int, total: float, requests: int, weights: tuple[float, float]) -> float:
    """Return the weighted sum of the service ratio and the mean quality (eqs. 7 and 11)."""
    return weights[0] * served / requests + weights[1] * total / served if served else 0.0
