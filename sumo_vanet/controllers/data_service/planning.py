"""From the vehicles in range to the operations of the next period."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.controllers.data_service.fleet import Fleet, Member
from sumo_vanet.controllers.data_service.relays import Relays
from sumo_vanet.controllers.data_service.transfers import Contacts, Operation
from sumo_vanet.controllers.data_service.workload import Workload
from sumo_vanet.placement.plan import Plan
from sumo_vanet.roads.network import Network
from sumo_vanet.roads.paths import Router, RouteShapes
from sumo_vanet.scenario.scheduling import Scheduling, TravelTimeWorkload
from sumo_vanet.scheduling import Items, ScheduleProblem, Visit, solve
from sumo_vanet.scheduling.problem import check_times
from sumo_vanet.scheduling.snapshot_arrays import SLACK
from sumo_vanet.scheduling.solve import METHODS, shares_of
from sumo_vanet.solving.search import Search, find_method

# A vehicle that stands may drive off, so it is expected to make at least this share of the speed limit.
_LEAST_PACE = 0.5
# A workload's weights make up for a snapshot's low service ratio. Those of the whole run need not.
_ROLLING_WEIGHTS = (0.5, 0.5)


class ReportedDelays:
    """The edges of which a vehicle in range has announced a delay that could make a detour pay.

    An edge keeps its priority while that report is valid, so that the all-clear spreads as fast as the news.
    """

    def __init__(self, settings: TravelTimeWorkload, network: Network) -> None:
        self._settings = settings
        self._slow: list[float] = (Router(network).usual + settings.least_gain).tolist()
        self._reported = np.full(len(self._slow), -np.inf)

    def priorities(self, members: Iterable[Member], now: float) -> Floats:
        for member in members:
            for edge, copy in member.cache.items():
                if copy.value > self._slow[edge]:
                    self._reported[edge] = max(self._reported[edge], copy.stamp)
        return np.where(self._reported > now - self._settings.valid, self._settings.delay_priority, 1.0)


class Scheduler:
    """Plans a whole horizon, and keeps its first `period` seconds. `problem` is the last snapshot."""

    def __init__(
        self,
        settings: Scheduling,
        workload: Workload,
        network: Network,
        seed: int,
        relays: Relays | None = None,
    ) -> None:
        self._relays = relays
        check_times(settings.horizon, settings.upload_time, settings.broadcast_time)
        self._seconds = {"upload": settings.upload_time, "broadcast": settings.broadcast_time}
        longest = max(self._seconds.values())
        self.period = settings.period or max(settings.horizon / 2, longest)
        if not longest <= self.period <= settings.horizon:
            raise InputError(
                f"scheduling.period is {self.period:g} s, but must be from the longest operation's "
                f"{longest:g} s to the horizon's {settings.horizon:g} s."
            )
        options, weights = settings.options, workload.weights
        if settings.method == "best":
            options = {"whole_front": False, "rolling": "whole_front" not in options} | options
            weights = _ROLLING_WEIGHTS if options["rolling"] else weights
        self._method = find_method(settings.method, METHODS, options)[1]
        self._weights = shares_of(settings.weights or weights)
        self._settings, self._workload, self._seed = settings, workload, seed
        self._limits, self._shapes = network.edge_speeds, RouteShapes(network)
        is_travel = settings.workload == "travel_times"
        self._delays = ReportedDelays(settings.travel_times, network) if is_travel else None
        self.problem: ScheduleProblem | None = None
        self.seconds_deciding: list[float] = []

    def decide(
        self, fleet: Fleet, plan: Plan, contacts: Sequence[Contacts], stamps: Floats
    ) -> list[Operation]:
        started, now, settings = time.perf_counter(), fleet.frame.time, self._settings
        leaves = iter(self._leaving_times(fleet, plan, contacts).tolist())
        staying = [{member: next(leaves) for member in each.places} for each in contacts]
        visits = {
            rsu.id: [
                Visit(
                    member.id,
                    seconds,
                    member.requests,
                    {item: copy.stamp - now for item, copy in member.cache.items()},
                )
                for member, seconds in members.items()
            ]
            for rsu, members in zip(plan, staying, strict=True)
        }
        priority = self._delays.priorities(chain.from_iterable(staying), now) if self._delays else None
        self.problem = ScheduleProblem(
            Items(range(len(stamps)), stamps - now, self._workload.valid, priority),
            visits,
            settings.horizon,
            settings.upload_time,
            settings.broadcast_time,
            settings.decay,
        )
        search = Search((self._seed + len(self.seconds_deciding)) % 2**31, settings.effort)
        rows = solve(self.problem, self._method, weights=self._weights, search=search).chosen.operations
        operations = [
            operation
            for rsu, row in enumerate(rows.values())
            for operation in self._timed(rsu, row, staying[rsu], now)
        ]
        self.seconds_deciding.append(time.perf_counter() - started)
        return operations

    def _leaving_times(self, fleet: Fleet, plan: Plan, contacts: Sequence[Contacts]) -> Floats:
        """Predict them from the way that each route still runs within range, and the vehicle's speed.

        With relays the way runs on, as likely as neighbours keep the vehicle in touch.
        """
        rsu = np.repeat(np.arange(len(plan)), [len(each.places) for each in contacts])
        places = [place for each in contacts for place in each.places.values()]
        routes = [np.array(fleet.route_ahead(place)) for place in places]
        frame = fleet.frame
        metres = self._shapes.metres_within(routes, frame.xy[places], plan.xy[rsu], plan.ranges[rsu])
        if relays := self._relays:
            widest = plan.ranges[rsu] + relays.extra_metres
            further = self._shapes.metres_within(routes, frame.xy[places], plan.xy[rsu], widest)
            fixed = self._settings.stays_in_reach
            metres = np.maximum(metres, 0) * (
                np.hypot(*(frame.xy[places] - plan.xy[rsu]).T) <= plan.ranges[rsu]
            )
            metres += (relays.chances[places] if fixed is None else fixed) * np.maximum(further - metres, 0)
        speeds = np.maximum.reduce([fleet.pace, frame.speed, _LEAST_PACE * self._limits[frame.edge]])
        return np.maximum(metres, 0) / np.maximum(speeds[places], 0.1)

    def _timed(
        self, rsu: int, row: Sequence[tuple[int, str]], staying: Mapping[Member, float], now: float
    ) -> Iterator[Operation]:
        """An operation that would run into the next decision gives way to a later one that fits."""
        start = 0.0
        for item, kind in row:
            end = start + self._seconds[kind]
            if end <= self.period + SLACK:
                there = [member for member, leaves in staying.items() if leaves >= end - SLACK]
                if kind == "upload":
                    holders = [member for member in there if item in member.cache]
                    vehicles = sorted(holders, key=lambda member: member.cache[item])[-1:]
                else:
                    vehicles = [member for member in there if item in member.requests]
                yield Operation(rsu, item, kind, now + start, now + end, vehicles)
                start = end
