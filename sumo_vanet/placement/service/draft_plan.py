"""A plan under construction, with its max-flow kept up to date."""

from collections.abc import Iterable

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.placement.service.coverage import Coverage
from sumo_vanet.placement.service.flow import close_rsu, commit, empty_flow, open_rsu, roll_back


class DraftPlan:
    """`chosen` lists the open ones among the first `buildable` candidates. The rest are always open."""

    def __init__(self, coverage: Coverage, buildable: int, chosen: Iterable[int] = ()) -> None:
        self.coverage, self.flow = coverage, empty_flow(coverage)
        for existing in range(buildable, len(coverage.limit) // coverage.surveys):
            open_rsu(coverage, self.flow, existing)
        commit(self.flow)
        self.chosen: Ints = np.zeros(0, np.int64)
        for candidate in chosen:
            self.add(candidate)

    @property
    def units(self) -> int:
        return int(self.flow.load.sum())

    @property
    def qos(self) -> float:
        return self.units * self.coverage.unit

    def add(self, candidate: int) -> None:
        open_rsu(self.coverage, self.flow, int(candidate))
        commit(self.flow)
        self.chosen = np.append(self.chosen, candidate)

    def remove(self, candidate: int) -> None:
        close_rsu(self.coverage, self.flow, int(candidate))
        commit(self.flow)
        self.chosen = self.chosen[self.chosen != candidate]

    def changes(self, candidates: Ints) -> Floats:
        """Return the QoS that opening each closed candidate adds, or that closing each open one loses."""
        units = []
        for candidate in candidates.tolist():
            is_open = self.flow.is_open[candidate * self.coverage.surveys]
            units.append((close_rsu if is_open else open_rsu)(self.coverage, self.flow, candidate))
            roll_back(self.coverage, self.flow)
        return np.array(units, dtype=float) * self.coverage.unit
