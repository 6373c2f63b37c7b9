"""`best`: lazy greedy and a rounded relaxation as starts, annealing, and a MILP where the sites are few."""

from functools import cache, partial

import numpy as np
from threadpoolctl import threadpool_limits

from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.common.interrupts import Threads
from sumo_vanet.placement.plan import Plan
from sumo_vanet.placement.service.bound import Pricing
from sumo_vanet.placement.service.discretisation import discretise
from sumo_vanet.placement.service.draft_plan import DraftPlan
from sumo_vanet.placement.service.exact import solve_exactly
from sumo_vanet.placement.service.greedy import COST_TOLERANCE, add_greedily
from sumo_vanet.placement.service.improver import Entry, Improver
from sumo_vanet.placement.service.platoons import MOST_GAP, cover_frames, halves, limits_bind
from sumo_vanet.placement.service.problem import ServiceProblem
from sumo_vanet.placement.service.request import Found, Request
from sumo_vanet.placement.service.rounding import round_parts
from sumo_vanet.placement.service.solution import ServiceSolution, evaluate, knee, pareto_front, spread_out
from sumo_vanet.placement.service.type_counts import FEW_MIXES, bound_by_mixes, full_mixes

# A full search visits this many arcs for each arc of the plan's RSUs.
_WORK_PER_ARC, _LEAST_WORK, _MOST_WORK = 6e5, 2e7, 2.2e9
_BOUND_STEPS, _FRONT_BOUND_STEPS = 340, 40
# Steps more for a plan of few RSUs, while its gap is above the first share. Above the second, it is
# searched for again.
_MIX_STEPS, _SMALL_GAP, _WIDE_GAP = 400, 0.009, 0.012
# The weight of the mean traffic beside the frames', in allowing for platoons. Less widens the gap.
_OF_THE_MEANS = 0.5
_RUNGS, _FRONT_SIZE = 120, 150


def best(problem: ServiceProblem, request: Request) -> Found:
    """Search hardest where the request points, and more lightly along the rest of the front."""
    # Our two threads share nothing that changes, so their timing does not matter. BLAS's would only compete.
    with Threads(2) as threads, threadpool_limits(1):
        return _Best(problem, request, threads).find()


class _Best:
    def __init__(self, problem: ServiceProblem, request: Request, threads: Threads) -> None:
        self._problem, self._request, self._search, self._threads = problem, request, request.search, threads
        self._candidates, self._coverage = candidates, coverage = discretise(problem)
        self._improver = Improver(candidates, coverage, request.search)
        self._pricing = Pricing(coverage, candidates.costs.reshape(-1, candidates.types))
        self._relaxations = [self._pricing.relaxation()]
        self._scored = cache(self._score)
        self._steadier: list[Plan] = []
        self._indices: dict[Plan, Ints] = {}
        self._proven: list[tuple[float, float]] = []

        draft = DraftPlan(coverage, candidates.buildable)
        standing = draft.qos
        order, gains = add_greedily(coverage, draft.flow, candidates.costs, candidates.types, request.ceiling)
        served = standing + np.cumsum(gains) * coverage.unit
        self._greedy = order
        self._pool = [
            Entry(self._improver.cost(order[: size + 1]), served[size], order[: size + 1])
            for size in range(len(order))
        ]
        # These are rescored by the evaluator whatever the search's own count says of them.
        self._kept = [order]
        self._load = draft.qos / max(len(order) + len(problem.siting.existing), 1)
        arcs = np.diff(coverage.start[:: coverage.surveys])[order].sum()
        self._work = float(np.clip(_WORK_PER_ARC * arcs, _LEAST_WORK, _MOST_WORK))

    def find(self) -> Found:
        if not len(self._greedy):
            return Found([])
        budget = self._request.budget
        if budget is None:
            self._whole_front()
        else:
            self._one_budget(budget)
        return Found(
            [solution.plan for solution in self._front()], self._bounds, self._extend, self._steadier
        )

    def _extend(self, plan: Plan, budget: float) -> Plan:
        """Search on from the plan, as lightly as along the front."""
        start = self._indices.get(plan, self._greedy[:0])
        found = self._improver.polish(start, budget, 0.05 * self._work, 3)[0].chosen
        return self._candidates.plan(self._improver.settle(found, budget, 0.01 * self._work, 3))

    def _score(self, chosen: tuple[int, ...]) -> ServiceSolution:
        plan = self._candidates.plan(np.array(chosen, np.int64))
        self._indices[plan] = np.array(chosen, np.int64)
        return evaluate(self._problem, plan)

    def _one_budget(self, budget: float) -> None:
        settled = self._settle(self._greedy, budget)
        if self._improver.cost(settled) < 0.8 * budget:
            # The money does not bind, so the question is how little buys the same service.
            self._whole_front()
        elif self._qos(settled) < self._bounds(np.array([budget]))[0] * (1 - 1e-6):
            self._tighten(budget, _BOUND_STEPS, slice(-1))
            best = self._from_parts([self._pricing.built] * 2, budget, self._work, 1)
            tightening = self._threads.submit(self._tighten, budget, _BOUND_STEPS, slice(-1, None))
            settled = self._settle(best, budget)
            self._descend_from(settled, budget)
            self._allow_for_platoons(settled, budget)
            # The bound takes longer, so the front is scored meanwhile.
            self._front()
            tightening.result()
            self._close_the_gap(budget)
        else:
            self._descend_from(settled, budget)
            self._allow_for_platoons(settled, budget)
        self._solve_exactly(budget)

    def _from_parts(self, parts: list[Floats], budget: float, work: float, first_stream: int) -> Ints:
        """Round each of a relaxation's `parts` of RSUs, anneal them side by side, and return the best."""

        def chain(built: Floats, stream: int) -> list[Entry]:
            start = round_parts(
                self._candidates, built, budget, np.random.default_rng([self._search.seed, stream])
            )
            return self._improver.polish(start if len(start) else self._greedy, budget, work, stream)

        chains = list(self._threads.map(lambda each: chain(each[1], each[0]), enumerate(parts, first_stream)))
        self._pool += [entry for entries in chains for entry in entries]
        return max(chains, key=lambda entries: entries[0].qos)[0].chosen

    def _descend_from(self, chosen: Ints, budget: float) -> None:
        self._pool += self._improver.ladder(
            chosen, np.linspace(budget, 0, 20)[1:-1], 0.05 * self._work, len(chosen)
        )

    def _whole_front(self) -> None:
        improver, greedy, target = self._improver, self._greedy, self._request.target_qos
        top = improver.cost(greedy)
        rung = max(self._candidates.costs.min(), top / _RUNGS, 1e-6)
        budgets = np.linspace(min(rung, top), top, min(int(2 * top / rung) + 1, _RUNGS))
        passes = [(greedy[:0], budgets), (greedy, budgets[::-1])]
        for entries in self._threads.map(
            lambda each: improver.ladder(each[0], each[1], 0.04 * self._work, len(greedy)), passes
        ):
            self._pool += entries

        front = self._front()
        wanted = (
            knee(front) if target is None else next((each for each in front if each.qos >= target), front[-1])
        )
        tightening = self._threads.submit(self._tighten_along, [0.2 * top, 0.55 * top], wanted.cost)
        affordable = [entry for entry in self._pool if entry.cost <= wanted.cost + COST_TOLERANCE]
        if affordable:
            polished = improver.polish(
                max(affordable, key=lambda entry: entry.qos).chosen, wanted.cost, 0.04 * self._work, 1
            )
            self._pool += polished
            settled = self._settle(polished[0].chosen, wanted.cost)
            if target is not None:
                cheaper = wanted.cost - rung * np.array([0.1, 0.5, 1, 1.5, 2])
                self._pool += improver.ladder(settled, cheaper, 0.3 * self._work, len(greedy))
            else:
                self._allow_for_platoons(settled, wanted.cost)
        tightening.result()
        self._close_the_gap(wanted.cost)
        self._solve_exactly(wanted.cost, target)

    def _allow_for_platoons(self, chosen: Ints, budget: float) -> None:
        frames = halves(self._problem)
        if (
            frames
            and len(chosen)
            and limits_bind(self._problem, self._scored(tuple(np.sort(chosen).tolist())), frames[0])
        ):
            covering = partial(cover_frames, seen=frames[0], of_the_means=_OF_THE_MEANS)
            chosen = self._improver.on_other_coverage(chosen, covering, budget, 0.15 * self._work)
            self._steadier.append(self._candidates.plan(chosen))

    def _settle(self, chosen: Ints, budget: float) -> Ints:
        qos = self._qos(chosen)
        for stream in range(3):
            chosen, before = self._improver.settle(chosen, budget, 0.02 * self._work, stream), qos
            self._kept.append(chosen)
            if (qos := self._qos(chosen)) <= before + 1e-3 * self._load:
                break
        return chosen

    def _qos(self, chosen: Ints) -> float:
        return self._problem.qos(self._candidates.plan(chosen))

    def _solve_exactly(self, budget: float, target: float | None = None) -> None:
        if exact := solve_exactly(self._candidates, self._search, budget=budget, target=target):
            self._kept += [] if exact[0] is None else [exact[0]]
            self._proven.append((budget, exact[1]))

    def _tighten(self, budget: float, steps: int, stages: slice = slice(None)) -> None:
        if budget > 0:
            steps = round(steps * self._search.effort)
            self._relaxations.append(self._pricing.tighten(budget, self._load, steps, self._search, stages))

    def _close_the_gap(self, budget: float) -> None:
        """Where it is still wide, bound each mix of types apart, and search again from the most promising."""
        affordable = (each for each in self._kept if self._improver.cost(each) <= budget + COST_TOLERANCE)
        qos = max(map(self._qos, affordable), default=0.0)

        def is_wider_than(gap: float) -> bool:
            return bool(self._bounds(np.array([budget]))[0] * (1 - gap) > qos)

        mixes = full_mixes(self._candidates.costs.reshape(-1, self._candidates.types), budget)
        is_small = mixes is not None and len(mixes) <= FEW_MIXES
        aim, wide = (_SMALL_GAP, _WIDE_GAP) if is_small else (_WIDE_GAP, MOST_GAP)
        if not is_wider_than(aim if is_small else wide):
            return
        parts = [self._pricing.built]
        if mixes is not None:
            enough, steps = qos / (1 - aim), _MIX_STEPS * self._search.effort
            bound, parts = bound_by_mixes(
                self._pricing, self._relaxations, mixes, enough, self._load, steps, self._search
            )
            self._proven.append((budget, bound))
        if parts and is_wider_than(wide) and self._search.seconds_left:
            again = self._settle(self._from_parts((parts * 2)[:2], budget, 0.7 * self._work, 5), budget)
            if self._qos(again) > qos:
                self._allow_for_platoons(again, budget)

    def _tighten_along(self, others: list[float], wanted: float) -> None:
        for budget in others:
            self._tighten(budget, _FRONT_BOUND_STEPS)
        self._tighten(wanted, 3 * _FRONT_BOUND_STEPS)

    def _front(self) -> list[ServiceSolution]:
        """Rescore the pool's best plans with the evaluator."""
        pool = sorted(self._pool, key=lambda entry: (entry.cost, -entry.qos))
        costs, served = np.array([entry[:2] for entry in pool]).T
        improving = np.flatnonzero(served > np.maximum.accumulate(np.append(-1, served))[:-1])
        picked = improving[spread_out(costs[improving], served[improving], _FRONT_SIZE)].tolist()
        if self._request.target_qos is not None:
            picked += improving[np.searchsorted(served[improving], self._request.target_qos) :][:4].tolist()
        plans = [*(pool[index].chosen for index in picked), *self._kept]
        return pareto_front(self._scored(tuple(np.sort(chosen).tolist())) for chosen in plans)

    def _bounds(self, budgets: Floats) -> Floats:
        """Return the tightest bound known for each budget. The first budget is the one that matters most."""
        bounds = np.min([relaxation.by_whole_rsus(budgets) for relaxation in self._relaxations], axis=0)
        bounds[0] = min(bounds[0], self._relaxations[-1].by_sites(budgets[0]))
        for proven_for, proven in self._proven:
            bounds = np.minimum(bounds, np.where(budgets <= proven_for + COST_TOLERANCE, proven, np.inf))
        return bounds
