"""The local searches of `best`: at one budget, along a ladder of budgets, and on the exact geometry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.service.annealing import Archive, Space, anneal
from sumo_vanet.placement.service.candidates import Candidates
from sumo_vanet.placement.service.coverage import Coverage, cover_exactly
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.greedy import COST_TOLERANCE
from sumo_vanet.solving.search import Search

_WORK_PER_SECOND = 2e8
_HEAT, _LADDER_HEAT, _SETTLING_HEAT = (0.007, 0.0005), (0.01, 0.001), (0.0005, 0.00002)
_BANDS, _NEARBY, _SETTLING_SITES = 3000, 48, 9
_SLIDING_HEAT, _AROUND = (0.001, 0.0001), slice(1, 30, 2)


class Entry(NamedTuple):
    """Candidates with their cost, and their QoS as the search counts it."""

    cost: float
    qos: float
    chosen: Ints


class Improver:
    """`work` is counted in arcs visited. `stream` picks the random numbers, so that threads can share one."""

    def __init__(self, candidates: Candidates, coverage: Coverage, search: Search) -> None:
        self.candidates, self.coverage, self._search = candidates, coverage, search
        sites = candidates.sites.xy
        nearby = cKDTree(sites).query(sites, list(range(1, min(_NEARBY, len(sites)) + 1)))[1]
        self._space = Space(candidates.costs, candidates.types, np.ascontiguousarray(nearby, dtype=np.int64))

    def cost(self, chosen: Ints) -> float:
        return round(float(self.candidates.costs[chosen].sum()), 6)

    def draft(self, chosen: Ints | None = None) -> DraftPlan:
        return DraftPlan(self.coverage, self.candidates.buildable, () if chosen is None else chosen)

    def polish(self, start: Ints, budget: float, work: float, stream: int) -> list[Entry]:
        """Anneal at one budget. Return the best plan first, then the best seen at lower costs."""
        draft, archive = self.draft(start), _archive(budget, len(start))
        self._anneal(draft, budget, _HEAT, self._search.work(work, _WORK_PER_SECOND, 0.7), stream, archive)
        return [Entry(self.cost(draft.chosen), draft.qos, draft.chosen), *self._entries(archive)]

    def ladder(self, start: Ints, budgets: Floats, work: float, typical_size: int) -> list[Entry]:
        """Anneal at one budget after another, each from the plan before."""
        costs = self.candidates.costs
        budgets = budgets[budgets >= costs.min()]
        if not len(budgets):
            return []
        draft, archive = self.draft(start), _archive(budgets.max(), typical_size)
        work = self._search.work(work, _WORK_PER_SECOND, 0.4)
        for stream, budget in enumerate(budgets, start=100):
            while self.cost(draft.chosen) > budget + COST_TOLERANCE:
                per_dollar = draft.changes(draft.chosen) / np.maximum(costs[draft.chosen], 1e-9)
                draft.remove(draft.chosen[per_dollar.argmin()])
            self._anneal(
                draft, budget, _LADDER_HEAT, work * (budget + 1) / (budgets + 1).sum(), stream, archive
            )
        return self._entries(archive)

    def settle(self, chosen: Ints, budget: float, work: float, stream: int) -> Ints:
        """Slide each RSU among its nearest sites on the exact geometry, where the pieces cannot mislead."""
        if not len(chosen):
            return chosen
        types = self.candidates.types
        site, kind = np.divmod(chosen, types)
        around = np.column_stack([site, self._space.nearby[site, :_SETTLING_SITES]])
        sites, local_site = np.unique(around, return_inverse=True)
        local = Candidates(self.candidates.problem, self.candidates.sites.take(sites))
        options = local_site.reshape(around.shape) * types + kind[:, None]
        wanted = np.append(np.unique(options), np.arange(local.buildable, len(local)))
        closer = Improver(local, cover_exactly(local, wanted), self._search)
        draft = closer.draft(options[:, 0])
        closer._anneal(
            draft, budget, _SETTLING_HEAT, self._search.work(work, _WORK_PER_SECOND), stream, _archive(1, 0)
        )
        return sites[draft.chosen // types] * types + draft.chosen % types

    def on_other_coverage(
        self, chosen: Ints, covering: Callable[[Candidates], Coverage], budget: float, work: float
    ) -> Ints:
        """Slide and retype the RSUs among some sites around them, as `covering` counts their service."""
        types = self.candidates.types
        site, kind = np.divmod(chosen, types)
        sites = np.unique(np.column_stack([site, self._space.nearby[site, _AROUND]]))
        local = Candidates(self.candidates.problem, self.candidates.sites.take(sites))
        closer = Improver(local, covering(local), self._search)
        draft = closer.draft(np.searchsorted(sites, site) * types + kind)
        closer._anneal(
            draft, budget, _SLIDING_HEAT, self._search.work(work, _WORK_PER_SECOND), 4, _archive(1, 0)
        )
        return sites[draft.chosen // types] * types + draft.chosen % types

    def _anneal(
        self,
        draft: DraftPlan,
        budget: float,
        heat: tuple[float, float],
        work: float,
        stream: int,
        archive: Archive,
    ) -> None:
        seed = int(np.random.SeedSequence([self._search.seed, stream]).generate_state(1)[0])
        draft.chosen = anneal(
            self.coverage,
            draft.flow,
            self._space,
            draft.chosen,
            draft.units,
            float(budget),
            heat,
            work,
            seed,
            archive,
        )

    def _entries(self, archive: Archive) -> list[Entry]:
        plans = {band: archive.plans[band, : archive.sizes[band]] for band in np.flatnonzero(archive.sizes)}
        return [
            Entry(self.cost(chosen), archive.served[band] * self.coverage.unit, chosen)
            for band, chosen in plans.items()
        ]


def _archive(budget: float, typical_size: int) -> Archive:
    served, sizes = np.zeros((2, _BANDS + 1), np.int64)
    return Archive(
        max(budget / _BANDS, 1e-9), served, sizes, np.zeros((_BANDS + 1, 2 * typical_size + 10), np.int64)
    )
