"""The model in plain Python, event by event: the twin of the compiled evaluator, and an exhaustive search."""

import math
from itertools import product

import numpy as np

from sumo_vanet.scheduling import Items, ScheduleProblem, Visit


def plain_score(problem, operations, decay=lambda age: 1 - age):
    """Return the quality that each request is served with."""
    stamps = dict(zip(problem.items.ids, problem.items.stamps, strict=True))
    valid = dict(zip(problem.items.ids, problem.items.valid, strict=True))
    events, served = [], {}
    for rsu, row in operations.items():
        start = 0
        for item, kind in row:
            end = round(start + (problem.upload_time if kind == "upload" else problem.broadcast_time), 9)
            assert end <= problem.horizon
            there = [visit for visit in problem.rsus[rsu] if visit.leaves >= end]
            events.append((end if kind == "upload" else start, kind != "upload", item, there))
            start = end
    for time, is_broadcast, item, there in sorted(events, key=lambda event: event[:2]):
        if not is_broadcast:
            stamps[item] = max([stamps[item], *(visit.cache[item] for visit in there if item in visit.cache)])
        elif stamps[item] > -math.inf:
            age = (time - stamps[item]) / valid[item]
            for visit in there:
                if item in visit.requests:
                    served.setdefault((visit.vehicle, item), decay(age) if age <= 1 else 0)
    return served


def plain_rolled(problem, bar, floor, reuse, spare=1e-6):
    """The twin of the rolling `best`, for the linear decay."""
    items, seconds = problem.items, {"upload": problem.upload_time, "broadcast": problem.broadcast_time}
    stamps, valid, priority = (
        dict(zip(items.ids, values, strict=True)) for values in (items.stamps, items.valid, items.priority)
    )
    stays = {}
    for rsu, visits in problem.rsus.items():
        for visit in visits:
            for item in visit.requests:
                stays.setdefault((visit.vehicle, item), {})[rsu] = visit.leaves

    def quality(item, stamp):
        return max(1 - (time - stamp) / valid[item], 0)

    def urgency(request):
        return priority[request[1]] * (0.3 + 0.7 * math.exp(-max(stays[request].values()) / 20))

    def reached(rsu, item, start):
        end = start + problem.broadcast_time - 1e-9
        return [request for request, at in stays.items() if request[1] == item and at.get(rsu, -1) >= end]

    def copy(item):
        there = (visit for visit in problem.rsus[rsu] if visit.leaves >= time + problem.upload_time - 1e-9)
        return max((visit.cache.get(item, -math.inf) for visit in there), default=-math.inf)

    def worth(item, kind):
        stored, is_stored = quality(item, stamps[item]), stamps[item] > -math.inf
        if kind == "broadcast":
            audience = sum(map(urgency, reached(rsu, item, time))) if is_stored else 0
            return audience * max(stored - bar, spare * (stored - floor))
        if copy(item) <= stamps[item]:
            return 0
        later = (request for at in problem.rsus for request in reached(at, item, time + problem.upload_time))
        audience = sum(reuse * urgency(request) / len(stays[request]) for request in later)
        fresh = quality(item, copy(item))
        added = fresh - (max(stored, bar) if is_stored else bar)
        return max(audience * added, spare * (audience + spare) * (fresh - stored))

    rows, free, ready = {rsu: [] for rsu in problem.rsus}, dict.fromkeys(problem.rsus, 0), {}
    while free:
        rsu, time = min(free.items(), key=lambda each: each[1])
        rates = {
            (item, kind): worth(item, kind) / seconds[kind]
            for item, kind in product(items.ids, seconds)
            if ready.get(item, 0) <= time + 1e-9 and time + seconds[kind] <= problem.horizon + 1e-9
        }
        if max(rates.values(), default=0) <= 0:
            del free[rsu]
            continue
        item, kind = max(rates, key=rates.get)
        rows[rsu].append((item, kind))
        free[rsu] = time + seconds[kind]
        if kind == "upload":
            stamps[item], ready[item] = copy(item), free[rsu]
        for request in reached(rsu, item, time) if kind == "broadcast" else ():
            del stays[request]
    return {rsu: tuple(row) for rsu, row in rows.items()}


def requests_of(problem):
    return {
        (visit.vehicle, item) for row in problem.rsus.values() for visit in row for item in visit.requests
    }


def every_row(problem, seconds):
    yield ()
    for item, (kind, needed) in product(
        problem.items.ids, (("upload", problem.upload_time), ("broadcast", problem.broadcast_time))
    ):
        if needed <= seconds + 1e-9:
            yield from (((item, kind), *rest) for rest in every_row(problem, seconds - needed))


def exhaustive_front(problem):
    best = {}
    for rows in product(list(every_row(problem, problem.horizon)), repeat=len(problem.rsus)):
        served = plain_score(problem, dict(zip(problem.rsus, rows, strict=True)))
        best[len(served)] = max(best.get(len(served), 0), sum(served.values()) / (len(served) or 1))
    return [
        (count, quality)
        for count, quality in sorted(best.items(), reverse=True)
        if all(quality > other + 1e-9 for more, other in best.items() if more > count)
    ]


def awkward_snapshot(seed, rsus=2, items=3, horizon=3, vehicles=4, times=(2, 1)):
    """Vehicles in two ranges at once, items that ran out or are missing, and leaving times on the dot."""
    random, ids = np.random.default_rng(seed), [f"d{item}" for item in range(items)]
    stamps = np.where(random.random(items) < 0.2, -np.inf, -random.uniform(0, 60, items))
    visits = {f"r{rsu}": [] for rsu in range(rsus)}
    for vehicle in range(vehicles):
        requests = [item for item in ids if random.random() < 0.5]
        cache = {item: -random.uniform(0, 30) for item in ids if random.random() < 0.3}
        for rsu in set(random.choice(list(visits), 1 + (random.random() < 0.4)).tolist()):
            visits[rsu].append(Visit(f"v{vehicle}", random.integers(0, horizon + 3), requests, cache))
    return ScheduleProblem(Items(ids, stamps, random.uniform(30, 60, items)), visits, horizon, *times)
