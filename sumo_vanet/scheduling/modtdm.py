"""MO-DTDM, the paper's Algorithm IV.1: an evolutionary search by decomposition."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_vanet.common.arrays import Bools, Floats, Ints
from sumo_vanet.common.compiled import inner_kernel, pick, seed_kernels
from sumo_vanet.scheduling.archive import Archive, copy_row, new_archive, offer, undominated
from sumo_vanet.scheduling.dispatch import benefit
from sumo_vanet.scheduling.problem import ScheduleProblem
from sumo_vanet.scheduling.request import Found, Weights
from sumo_vanet.scheduling.scoring import Sheet, duration, merit, new_sheet, score
from sumo_vanet.scheduling.snapshot_arrays import (
    BROADCAST,
    SLACK,
    UPLOAD,
    SnapshotArrays,
    Timetable,
    empty_timetable,
)
from sumo_vanet.solving.search import Search, require_between

_ITERATIONS_AT_ONCE = 10


class _Population(NamedTuple):
    """One timetable for each weight of the service ratio, with its score and its neighbours."""

    weights: Floats
    neighbours: Ints
    rows: Ints
    counts: Ints
    served: Ints
    totals: Floats


@dataclass(frozen=True)
class MoDtdm:
    population: int = 30
    neighbourhood: int = 5
    iterations: int = 10_000
    mutation: float = 0.05

    def __post_init__(self) -> None:
        require_between(self, 2, 10_000, "population")
        require_between(self, 1, math.inf, "neighbourhood", "iterations")
        require_between(self, 0, 1, "mutation")

    def __call__(self, problem: ScheduleProblem, weights: Weights, search: Search) -> Found:
        snapshot = problem.arrays
        sheet, archive = new_sheet(snapshot), new_archive(snapshot, weights)
        benefits = np.zeros(2 * len(snapshot.pair_item) - 2)
        _benefits(snapshot, sheet.starts, np.zeros(snapshot.requests, bool), benefits)
        population = self._first_population(snapshot, benefits, sheet, archive)
        is_candidate = benefits > 0
        # An item that the database lacks can still be broadcast, once it is uploaded.
        is_candidate[BROADCAST::2] = np.diff(snapshot.first_ask)[:-1] > 0
        candidates = np.flatnonzero(is_candidate)
        choices = np.searchsorted(candidates, 2 * snapshot.first_pair), candidates
        child, spare, ready = (
            empty_timetable(snapshot),
            empty_timetable(snapshot),
            np.zeros(len(snapshot.stamps)),
        )
        seed_kernels(search.seed)
        left = math.ceil(self.iterations * search.effort)
        while left > 0 and search.seconds_left:
            iterations = min(left, _ITERATIONS_AT_ONCE)
            _evolve(
                snapshot,
                population,
                iterations,
                float(self.mutation),
                choices,
                (child, spare),
                ready,
                sheet,
                archive,
            )
            left -= iterations
        return Found(undominated(snapshot, archive))

    def _first_population(
        self, snapshot: SnapshotArrays, benefits: Floats, sheet: Sheet, archive: Archive
    ) -> _Population:
        """Fill each RSU's horizon by descending benefit under each weight (eq. 10)."""
        size, (rows, counts) = self.population, empty_timetable(snapshot)
        weights = np.linspace(0, 1, size)
        nearest = np.argsort(np.abs(weights[:, None] - weights), axis=1, kind="stable")
        population = _Population(
            weights,
            nearest[:, : self.neighbourhood].copy(),
            np.tile(rows, (size, 1, 1)),
            np.tile(counts, (size, 1)),
            np.zeros(size, np.int64),
            np.zeros(size),
        )
        useful = np.flatnonzero(benefits > 0)
        for member, weight in enumerate(weights):
            worth = benefits[useful] * np.where(useful % 2 == BROADCAST, weight, 1 - weight)
            timetable = Timetable(population.rows[member], population.counts[member])
            _fill(
                snapshot,
                useful[np.lexsort((-benefits[useful], -worth, snapshot.pair_rsu[useful // 2]))],
                timetable,
            )
            served, total = population.served[member], population.totals[member] = score(
                snapshot, timetable, sheet
            )
            offer(archive, timetable, served, total, snapshot.requests)
        return population


@inner_kernel
def _benefits(snapshot: SnapshotArrays, starts: Floats, served: Bools, benefits: Floats) -> None:
    for operation in range(len(benefits)):
        benefits[operation] = benefit(snapshot, operation, 0.0, starts, served)[0]


@inner_kernel
def _fill(snapshot: SnapshotArrays, operations: Ints, timetable: Timetable) -> None:
    time = 0.0
    for operation in operations:
        rsu = snapshot.pair_rsu[operation // 2]
        end = (time if timetable.counts[rsu] else 0.0) + duration(snapshot, operation)
        if end <= snapshot.horizon + SLACK:
            timetable.rows[rsu, timetable.counts[rsu]], time = operation, end
            timetable.counts[rsu] += 1


@inner_kernel
def _mutate(snapshot: SnapshotArrays, child: Timetable, rsu: int, candidates: Ints) -> None:
    """Change one operation. A longer one pushes out the last; a shorter one leaves room for another."""
    row, count = child.rows[rsu], child.counts[rsu]
    if count:
        row[pick(count)] = candidates[pick(len(candidates))]
    row[count] = candidates[pick(len(candidates))]
    time, child.counts[rsu] = 0.0, 0
    for place in range(count + 1):
        time += duration(snapshot, row[place])
        if time <= snapshot.horizon + SLACK:
            child.counts[rsu] += 1


@inner_kernel
def _improve(snapshot: SnapshotArrays, child: Timetable, before: Timetable, ready: Floats) -> None:
    """Hold each broadcast back until its item's uploads have ended, here (rule 1) and elsewhere (rule 2)."""
    for rsu in range(len(child.counts)):
        copy_row(child, before, rsu)
        time = 0.0
        for operation in child.rows[rsu, : child.counts[rsu]]:
            time += duration(snapshot, operation)
            if operation % 2 == UPLOAD:
                item = snapshot.pair_item[operation // 2]
                ready[item] = max(ready[item], time)
    for rsu in range(len(child.counts)):
        row, count, time = child.rows[rsu], child.counts[rsu], 0.0
        for place in range(count):
            chosen = place
            for later in range(place, count):
                if row[later] % 2 == UPLOAD or ready[snapshot.pair_item[row[later] // 2]] <= time + SLACK:
                    chosen = later
                    break
            for later in range(chosen, place, -1):
                row[later], row[later - 1] = row[later - 1], row[later]
            time += duration(snapshot, row[place])
    for rsu in range(len(child.counts)):
        for operation in before.rows[rsu, : before.counts[rsu]]:
            ready[snapshot.pair_item[operation // 2]] = 0.0


@inner_kernel
def _evolve(
    snapshot: SnapshotArrays,
    population: _Population,
    iterations: int,
    mutation: float,
    choices: tuple[Ints, Ints],
    scratch: tuple[Timetable, Timetable],
    ready: Floats,
    sheet: Sheet,
    archive: Archive,
) -> None:
    (child, spare), (first, candidates) = scratch, choices
    for turn in range(iterations * len(population.weights)):
        neighbours = population.neighbours[turn % len(population.weights)]
        parents = neighbours[pick(len(neighbours))], neighbours[pick(len(neighbours))]
        for rsu in range(len(child.counts)):
            parent = parents[pick(2)]
            copy_row(Timetable(population.rows[parent], population.counts[parent]), child, rsu)
            if first[rsu] < first[rsu + 1] and np.random.random() < mutation:
                _mutate(snapshot, child, rsu, candidates[first[rsu] : first[rsu + 1]])
        _improve(snapshot, child, spare, ready)
        served, total = score(snapshot, child, sheet)
        for other in neighbours:
            weights = population.weights[other], 1 - population.weights[other]
            standing = merit(population.served[other], population.totals[other], snapshot.requests, weights)
            if standing <= merit(served, total, snapshot.requests, weights):
                population.served[other], population.totals[other] = served, total
                for rsu in range(len(child.counts)):
                    copy_row(child, Timetable(population.rows[other], population.counts[other]), rsu)
        offer(archive, child, served, total, snapshot.requests)
