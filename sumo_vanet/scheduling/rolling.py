"""`best` for a snapshot that is one of many: each operation is ranked by its worth to the whole run.

The snapshot's own optimum is a poor guide there. Its service ratio is of a backlog, and so far below the
run's that eq. 11 picks too few requests. It gives an upload no credit past the horizon, and it does not
care which requests could have waited for the next decision, or what falls in the part that is carried out.
"""

from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats
from sumo_vanet.common.compiled import inner_kernel
from sumo_vanet.scheduling.decay import qualities
from sumo_vanet.scheduling.request import Weights
from sumo_vanet.scheduling.scoring import NEVER, duration, quality, uploaded_stamp
from sumo_vanet.scheduling.snapshot_arrays import (
    BROADCAST,
    SLACK,
    SnapshotArrays,
    Timetable,
    empty_timetable,
)

#: Below this bar only the count of requests matters.
LOWEST_BAR = -8.0

# A run is taken to serve this share of its requests, at this share of the best quality at hand. A higher
# ratio or a lower quality lowers the bar, which trades freshness for requests served.
_USUAL_RATIO, _USUAL_QUALITY = 0.5, 0.95
# A request that can wait counts this share of one whose vehicle is leaving, and urgency fades over these
# seconds. A smaller share saves more leavers, with smaller audiences.
_PATIENT, _URGENT_SECONDS = 0.3, 20.0
# The requests that an upload will improve, for each that is open, at a bar of 0. A higher bar brings more
# uploads, so each copy is replaced sooner. More reuse trades broadcasts for freshness.
_REUSE, _REUSE_PER_BAR, _MOST_REUSE = 0.8, -0.5, 1.0
# What is worth doing only with air time to spare counts this little.
_SPARE = 1e-6


class Prices(NamedTuple):
    """A request served is worth its `urgency` times its quality above the `bar`.

    With air time to spare the bar is the `floor`. An upload is worth the quality that it adds above the
    bar, times the `reuse` of its item's open requests at every RSU.
    """

    bar: float
    floor: float
    urgency: Floats
    reuse: Floats


def prices_of(snapshot: SnapshotArrays, weights: Weights, priority: Floats | None) -> Prices:
    """One more request of quality q raises a run's weighted sum if q > Q - SR * weights[0] / weights[1]."""
    leaves = np.zeros(snapshot.requests)
    np.maximum.at(leaves, snapshot.ask_request, snapshot.ask_leaves)
    urgency = _PATIENT + (1 - _PATIENT) * np.exp(-leaves / _URGENT_SECONDS)
    if priority is not None:
        asked = np.repeat(snapshot.pair_item, np.diff(snapshot.first_ask))
        urgency[snapshot.ask_request] *= np.asarray(priority)[asked]
    freshest = snapshot.stamps.copy()
    np.maximum.at(freshest, np.repeat(snapshot.pair_item, np.diff(snapshot.first_copy)), snapshot.copy_stamp)
    wanted = snapshot.pair_item[np.diff(snapshot.first_ask) > 0]
    usual = _USUAL_QUALITY * qualities(snapshot.decay, -(freshest / snapshot.valid)[wanted]).max(initial=0)
    odds = weights[0] / weights[1] if weights[1] else np.inf
    bar, floor = (float(max(usual - odds * ratio, LOWEST_BAR)) for ratio in (_USUAL_RATIO, 1))
    reuse = min(_REUSE + _REUSE_PER_BAR * bar, _MOST_REUSE)
    # A vehicle in two ranges asks twice.
    asks = np.bincount(snapshot.ask_request, minlength=snapshot.requests)
    return Prices(bar, floor, urgency, reuse * urgency / np.maximum(asks, 1))


def rolled(snapshot: SnapshotArrays, weights: Weights, priority: Floats | None) -> Timetable:
    """Whenever an RSU is free, take the operation with the most worth per second."""
    timetable = empty_timetable(snapshot)
    _roll(
        snapshot,
        prices_of(snapshot, weights, priority),
        timetable,
        (snapshot.stamps.copy(), np.zeros(len(snapshot.stamps))),
        np.zeros(snapshot.requests, bool),
        np.zeros(len(timetable.counts)),
    )
    return timetable


@inner_kernel
def _audience(snapshot: SnapshotArrays, pair: int, time: float, counts: Floats, served: Bools) -> float:
    """Add up the `counts` of the open requests that a broadcast from `time` would serve."""
    audience = 0.0
    for ask in range(snapshot.first_ask[pair], snapshot.first_ask[pair + 1]):
        request = snapshot.ask_request[ask]
        if not served[request] and snapshot.ask_leaves[ask] >= time + snapshot.broadcast_time - SLACK:
            audience += counts[request]
    return audience


@inner_kernel
def _worth(
    snapshot: SnapshotArrays, prices: Prices, operation: int, time: float, stamp: float, served: Bools
) -> float:
    """Return what an operation from `time` is worth, given the `stamp` of the database's copy."""
    pair = operation // 2
    item = snapshot.pair_item[pair]
    stored = quality(snapshot.decay, time - stamp, snapshot.valid[item])
    if operation % 2 == BROADCAST:
        audience = _audience(snapshot, pair, time, prices.urgency, served) if stamp > -np.inf else 0.0
        return audience * max(stored - prices.bar, _SPARE * (stored - prices.floor))
    fresher = uploaded_stamp(snapshot, pair, time)
    if fresher <= stamp:
        return 0.0
    audience, ends = 0.0, time + snapshot.upload_time
    for place in range(snapshot.first_of_item[item], snapshot.first_of_item[item + 1]):
        audience += _audience(snapshot, snapshot.pairs_by_item[place], ends, prices.reuse, served)
    uploaded = quality(snapshot.decay, time - fresher, snapshot.valid[item])
    added = uploaded - (max(stored, prices.bar) if stamp > -np.inf else prices.bar)
    return max(audience * added, _SPARE * (audience + _SPARE) * (uploaded - stored))


@inner_kernel
def _roll(
    snapshot: SnapshotArrays,
    prices: Prices,
    timetable: Timetable,
    database: tuple[Floats, Floats],
    served: Bools,
    free_at: Floats,
) -> None:
    """Fill the timetable. `database` is each item's stamp and when its upload ends, until which it rests."""
    (rows, counts), (stamps, ready) = timetable, database
    while True:
        rsu, time = -1, NEVER
        for other in range(len(counts)):
            if free_at[other] < time:
                rsu, time = other, free_at[other]
        if rsu < 0:
            return
        chosen, most = -1, 0.0
        for operation in range(2 * snapshot.first_pair[rsu], 2 * snapshot.first_pair[rsu + 1]):
            item, seconds = snapshot.pair_item[operation // 2], duration(snapshot, operation)
            if ready[item] <= time + SLACK and time + seconds <= snapshot.horizon + SLACK:
                worth = _worth(snapshot, prices, operation, time, stamps[item], served) / seconds
                if worth > most:
                    chosen, most = operation, worth
        if chosen < 0:
            free_at[rsu] = NEVER
            continue
        rows[rsu, counts[rsu]], free_at[rsu] = chosen, time + duration(snapshot, chosen)
        counts[rsu] += 1
        pair = chosen // 2
        if chosen % 2 == BROADCAST:
            for ask in range(snapshot.first_ask[pair], snapshot.first_ask[pair + 1]):
                if snapshot.ask_leaves[ask] >= free_at[rsu] - SLACK:
                    served[snapshot.ask_request[ask]] = True
        else:
            item = snapshot.pair_item[pair]
            stamps[item], ready[item] = uploaded_stamp(snapshot, pair, time), free_at[rsu]
