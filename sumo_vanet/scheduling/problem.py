"""One instant as the scheduler knows it. Time 0 is now, and times are in seconds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.errors import InputError, require_positive
from sumo_vanet.scheduling.decay import Decay, decay_table
from sumo_vanet.scheduling.snapshot_arrays import Entries, SnapshotArrays, build_arrays

MOST_OPERATIONS = 10_000


@dataclass(frozen=True)
class Items:
    """The shared database: when each item's copy was made, or -inf for none, and how long a copy is valid.

    `priority` is how much each item's requests count in the rolling `best`. No score depends on it.
    """

    ids: Sequence[Any]
    stamps: Floats
    valid: Floats
    priority: Floats | None = None


@dataclass(frozen=True)
class Visit:
    """A vehicle in an RSU's range until it `leaves`. `cache` maps item ids to the stamps of its copies."""

    vehicle: str
    leaves: float
    requests: Collection[Any] = ()
    cache: Mapping[Any, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ScheduleProblem:
    """Maximise the service ratio and the mean quality served (eq. 6).

    A vehicle may visit several `rsus` at once. Each of its requests still counts once.
    """

    items: Items
    rsus: Mapping[str, Sequence[Visit]]
    horizon: float
    upload_time: float = 2.0
    broadcast_time: float = 1.0
    decay: str | Decay = "linear"
    arrays: SnapshotArrays = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_times(self.horizon, self.upload_time, self.broadcast_time)
        stamps, valid = (np.array(values, dtype=float) for values in (self.items.stamps, self.items.valid))
        self._check_items(stamps, valid)
        leaves = np.array([visit.leaves for visit in self._visits], dtype=float)
        for visit in np.flatnonzero(~(leaves >= 0)):
            raise self._error(visit, f"it leaves at {leaves[visit]:g} s, in the past. Time 0 is now.")
        rsu = np.repeat(np.arange(len(self.rsus)), [len(visits) for visits in self.rsus.values()])
        vehicle = np.unique([visit.vehicle for visit in self._visits], return_inverse=True)[1]
        asker, asked = self._listed([visit.requests for visit in self._visits])
        holder, held = self._listed([visit.cache for visit in self._visits])
        held_stamps = np.fromiter(chain.from_iterable(visit.cache.values() for visit in self._visits), float)
        for copy in np.flatnonzero(~(held_stamps <= 0)):
            raise self._error(holder[copy], _in_the_future(self.items.ids[held[copy]], held_stamps[copy]))
        arrays = build_arrays(
            len(self.rsus),
            (float(self.horizon), float(self.upload_time), float(self.broadcast_time)),
            (stamps, valid, decay_table(self.decay)),
            Entries(rsu[asker], asked, leaves[asker], vehicle[asker]),
            Entries(rsu[holder], held, leaves[holder], held_stamps),
        )
        object.__setattr__(self, "arrays", arrays)

    @cached_property
    def item_index(self) -> dict[Any, int]:
        return dict(zip(self.items.ids, range(len(self.items.ids)), strict=True))

    @cached_property
    def _visits(self) -> list[Visit]:
        return list(chain.from_iterable(self.rsus.values()))

    def _check_items(self, stamps: Floats, valid: Floats) -> None:
        ids = self.items.ids
        if not len(ids) == len(stamps) == len(valid):
            raise InputError("Every item needs an id, a stamp and a valid period.")
        if len(self.item_index) < len(ids):
            twice = next(name for place, name in enumerate(ids) if self.item_index[name] != place)
            raise InputError(f"Two items have the id '{twice}'.")
        for item in np.flatnonzero(~(stamps <= 0)).tolist():
            raise InputError(f"In the database, {_in_the_future(ids[item], stamps[item])}")
        for item in np.flatnonzero(~((valid > 0) & np.isfinite(valid))).tolist():
            require_positive(f"The valid period of item '{ids[item]}'", valid[item])
        priority = np.ones(len(ids)) if self.items.priority is None else np.asarray(self.items.priority)
        if priority.shape != (len(ids),) or not ((priority > 0) & np.isfinite(priority)).all():
            raise InputError("The priorities must be a number above 0 for every item.")

    def _listed(self, lists: Sequence[Collection[Any]]) -> tuple[Ints, Ints]:
        """Return the visit and the item of every entry in the visits' lists."""
        try:
            items = np.fromiter(map(self.item_index.__getitem__, chain.from_iterable(lists)), np.int64)
        except KeyError as error:
            visit = next(place for place, names in enumerate(lists) if error.args[0] in names)
            raise self._error(visit, f"unknown item '{error.args[0]}'. List it under `items`.") from None
        return np.repeat(np.arange(len(lists)), [len(names) for names in lists]), items

    def _error(self, visit: int | np.integer[Any], cause: str) -> InputError:
        rsu = [name for name, visits in self.rsus.items() for _ in visits][visit]
        return InputError(f"RSU '{rsu}', vehicle '{self._visits[visit].vehicle}': {cause}")


def _in_the_future(item: object, stamp: float) -> str:
    return f"the stamp of item '{item}' is {stamp:g}, in the future. Time 0 is now, so a stamp is at most 0."


def check_times(horizon: float, upload_time: float, broadcast_time: float) -> None:
    require_positive("The horizon", horizon)
    require_positive("The upload time", upload_time)
    require_positive("The broadcast time", broadcast_time)
    if horizon / min(upload_time, broadcast_time) > MOST_OPERATIONS:
        raise InputError(f"A horizon of {horizon:g} s holds over {MOST_OPERATIONS:,} operations. Shorten it.")


def random_snapshot(
    rsus: int = 4,
    vehicles: int = 80,
    *,
    items: int = 200,
    horizon: float = 20.0,
    requested: Iterable[int] = (9, 11),
    cached: Iterable[int] = (8, 10),
    longest_stay: float = 72.0,
    seed: int = 1,
) -> ScheduleProblem:
    """Draw a snapshot with the values of the paper's Table I. Counts are a vehicle's least and most."""
    random = np.random.default_rng(seed)
    ids, valid = np.array([f"d{item}" for item in range(items)]), random.uniform(400, 500, items)
    visits: dict[str, list[Visit]] = {f"r{rsu}": [] for rsu in range(rsus)}
    for vehicle in range(vehicles):
        asks, holds = (int(random.integers(least, most + 1)) for least, most in (requested, cached))
        drawn = random.choice(ids, min(asks + holds, items), replace=False).tolist()
        cache = {item: -random.uniform(0, 120) for item in drawn[asks:]}
        visit = Visit(f"v{vehicle}", random.uniform(0, longest_stay), drawn[:asks], cache)
        visits[f"r{vehicle % rsus}"].append(visit)
    return ScheduleProblem(Items(ids.tolist(), -random.uniform(0, valid), valid), visits, horizon)
