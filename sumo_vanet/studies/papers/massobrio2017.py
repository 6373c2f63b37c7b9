"""Section 6 of Massobrio et al. (2017): Tables V to VII and the fronts."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas
import shapely

from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.road_tables import read_segments
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.placement import service
from sumo_vanet.placement.service.solution import pareto_front
from sumo_vanet.roads.segments import Segments
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import UNTESTABLE, Case, Claim, Context, Findings, Results, Scale, judged
from sumo_vanet.studies.papers.instances import surveyed
from sumo_vanet.studies.statistics import friedman, shapiro_wilk

_CASES = list(product(("normal", "high", "low"), ("data", "voice", "video")))
_SETTINGS = list(product((0.5, 0.7, 0.9), (0.001, 0.01, 0.1)))
_BASELINES = ("knapsack", "pagerank")
_METHODS = ("nsga2", *_BASELINES, "best")

#: Table V by setting: the mean hypervolume in millions, and the Friedman rank.
PUBLISHED_TUNING = (
    (9.27, 9.27, 9.26, 9.27, 9.28, 9.29, 9.25, 9.25, 9.28),
    (148, 160, 147, 143, 149, 171, 134, 134, 164),
)
#: Table VI by case: the mean relative hypervolume.
PUBLISHED_VOLUMES = {
    "nsga2": (0.98, 0.98, 0.98, 0.99, 0.95, 0.98, 0.99, 0.99, 0.98),
    "knapsack": (0.80, 0.84, 0.94, 0.79, 0.82, 0.94, 0.82, 0.85, 0.94),
    "pagerank": (0.73, 0.82, 0.73, 0.70, 0.81, 0.71, 0.76, 0.83, 0.74),
}
#: Table VII by case: NSGA-II's lead in per cent, over Knapsack and over PageRank.
PUBLISHED_LEADS = {
    "QoS at $10,000": (
        (22.37, 19.06, 2.58, 24.68, 22.11, 0.83, 18.44, 17.83, 6.91),
        (44.89, 29.76, 49.97, 52.71, 33.82, 52.55, 35.61, 25.78, 46.89),
    ),
    "QoS at $15,000": (
        (None, None, 5.97, None, None, 6.42, None, None, 5.04),
        (None, None, 24.63, None, None, 34.13, None, None, 14.03),
    ),
    "cost at QoS 2,500": (
        (31.37, 25.34, 6.46, 30.17, 22.35, 1.84, 34.09, 33.75, 15.06),
        (39.48, 28.93, 31.18, 42.4, 28.26, 34.18, 33.52, 25.51, 28.53),
    ),
}
# The paper's 128 segments of 483.9 m, its 74 for tuning, and traffic enough for its budgets to bind.
_ROAD_METRES, _TUNING_SEGMENTS, _VEHICLES = 128 * 483.9, 74, 4000.0


class _Point(NamedTuple):
    cost: float
    qos: float


def main_roads(city: Segments) -> Segments:
    """Keep the roads with the most flow, and join those that run on without a branch."""
    order = np.argsort(-city.density * np.nan_to_num(city.speed), kind="stable")
    kept = np.zeros(len(city), dtype=bool)
    kept[order[np.cumsum(city.lengths[order]) <= _ROAD_METRES]] = True
    busy = city.only(kept & (city.density > 0))
    if len(busy) < 2:
        raise InputError("The map has too little traffic for this study. Give a larger one with --map.")
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(busy.lines)))
    owner = shapely.STRtree(lines).nearest(shapely.points(busy.points_at(np.arange(len(busy)), 0.5)))
    vehicles = np.bincount(owner, busy.vehicles, len(lines)) * _VEHICLES / busy.vehicles.sum()
    tails, heads = (tuple(shapely.to_wkt(shapely.get_point(lines, end))) for end in (0, -1))
    ids = tuple(f"s{index}" for index in range(len(lines)))
    return Segments(
        ids, tails, heads, lines, 1000 * vehicles / shapely.length(lines), np.full(len(lines), np.nan)
    )


def _front(
    roads: Segments, application: str, method: str, options: dict[str, Any], search: Search
) -> list[dict[str, Any]]:
    front = service.solve(
        service.ServiceProblem(roads, application), method, options=options, search=search
    ).front
    return [{"segments": len(roads), "front": [(each.cost, each.qos) for each in front]}]


def _with_volumes(runs: Results) -> Results:
    fronts: list[Any] = [[_Point(*point) for point in front] for front in runs.front]
    return runs.assign(volume=service.relative_hypervolumes(fronts))


def _merged(runs: Results) -> Any:
    """Return the costs and QoS of the front over all these runs."""
    points: list[Any] = [_Point(*point) for front in runs.front for point in front]
    return np.array(pareto_front(points)).T


class MalagaRsu:
    title = "RSU placement in Málaga (Massobrio et al. 2017)"
    setting = (
        "The authors' instance and the council's counts are not available. Ours is rebuilt from the map with "
        "synthetic demand: the 62 km of road with the most flow, scaled to 4,000 vehicles. Hypervolumes are "
        "relative to the union of all fronts, `best`'s included."
    )
    full, quick = Scale(30), Scale(1, 0.002)

    def cases(self, context: Context) -> list[Case]:
        roads, cases = main_roads(read_segments(surveyed(context, "malaga"))), []
        middles = roads.points_at(np.arange(len(roads)), 0.5)
        region = roads.only(
            np.hypot(*(middles - middles.mean(axis=0)).T).argsort().argsort() < _TUNING_SEGMENTS
        )
        for seed in context.seeds:
            search = Search(seed, context.scale.effort)
            for (level, application), method in product(_CASES, _METHODS):
                # PageRank is deterministic. `best` needs no repeats to be placed, and is run once as well.
                if method in ("nsga2", "knapsack") or seed == context.seed:
                    own = search if method == "nsga2" else replace(search, effort=0.1 if context.quick else 1)
                    labels = {
                        "table": "VI",
                        "traffic": level,
                        "application": application,
                        "method": method,
                        "seed": seed,
                    }
                    cases.append(
                        Case(
                            labels,
                            _front,
                            (service.at_traffic_level(roads, level), application, method, {}, own),
                        )
                    )
            for crossover, mutation in _SETTINGS:
                options = {"crossover": crossover, "mutation": mutation}
                cases.append(
                    Case(
                        {"table": "V", **options, "seed": seed},
                        _front,
                        (region, "video", "nsga2", options, search),
                    )
                )
        return cases

    def findings(self, results: Results) -> Findings:
        tuning, p_tuning = self._tuning(_with_volumes(results[results.table == "V"]))
        volumes, leads, charts = [], [], []
        for place, (level, application) in enumerate(_CASES):
            runs = _with_volumes(results[(results.traffic == level) & (results.application == application)])
            case = {"traffic": level, "application": application}
            blocks = runs.pivot(index="seed", columns="method", values="volume").ffill()
            ranks, p_value = friedman(blocks[list(PUBLISHED_VOLUMES)])
            for method in _METHODS:
                own = runs[runs.method == method].volume
                published = PUBLISHED_VOLUMES[method][place] if method != "best" else None
                figures = {
                    "mean": own.mean(),
                    "max": own.max(),
                    "sd": own.std(),
                    "Shapiro-Wilk p": shapiro_wilk(own),
                }
                volumes.append(
                    case
                    | {
                        "method": method,
                        "mean, published": published,
                        **figures,
                        "rank": ranks.get(method),
                        "Friedman p": p_value,
                    }
                )
            fronts = {method: _merged(runs[runs.method == method]) for method in _METHODS}
            leads += [case | row for row in self._leads(fronts, place)]
            series = [Series(method, x.tolist(), y.tolist()) for method, (x, y) in fronts.items()]
            charts.append(
                Chart(f"Fronts: {application}, {level} traffic", "cost ($)", "vehicles served (QoS)", series)
            )
        tables = {
            "Table V: crossover and mutation": tuning,
            "Table VI: relative hypervolume": pandas.DataFrame(volumes),
            "Table VII: the lead over each baseline, in per cent": pandas.DataFrame(leads),
        }
        return Findings(
            self._claims(pandas.DataFrame(volumes), pandas.DataFrame(leads), p_tuning), tables, charts
        )

    def _tuning(self, runs: Results) -> tuple[Any, float]:
        blocks = runs.pivot(index="seed", columns=["crossover", "mutation"], values="volume")[_SETTINGS]
        ranks, p_value = friedman(blocks)
        columns = {
            "hypervolume (10⁶), published": PUBLISHED_TUNING[0],
            **{
                f"relative hypervolume, {name}": blocks.agg(name)
                for name in ("mean", "median", "std", "min", "max")
            },
            "Shapiro-Wilk p": blocks.apply(lambda column: shapiro_wilk(column.dropna())),
            "rank, published": PUBLISHED_TUNING[1],
            "rank": ranks,
        }
        return pandas.DataFrame(columns, blocks.columns).reset_index(), p_value

    def _leads(self, fronts: dict[str, Any], place: int) -> list[dict[str, Any]]:
        def qos_at(method: str, budget: float) -> float:
            return float(fronts[method][1][fronts[method][0] <= budget].max(initial=0)) or np.nan

        def cost_of(method: str) -> float:
            costs, served = fronts[method]
            return float(costs[served >= 2500].min()) if served.max() >= 2500 else np.nan

        rows = []
        for (measure, published), (side, baseline) in product(PUBLISHED_LEADS.items(), enumerate(_BASELINES)):
            budget = 10_000 if "10,000" in measure else 15_000
            ours = {
                method: 100
                * (
                    qos_at(method, budget) / qos_at(baseline, budget) - 1
                    if "$" in measure
                    else 1 - cost_of(method) / cost_of(baseline)
                )
                for method in ("nsga2", "best")
            }
            if published[side][place] is not None:
                rows.append(
                    {"measure": measure, "over": baseline, "nsga2, published": published[side][place], **ours}
                )
        return rows

    def _claims(self, volumes: Any, leads: Any, p_tuning: float) -> list[Claim]:
        mean = volumes.pivot(index=["traffic", "application"], columns="method", values="mean")
        ahead, p_value = mean.nsga2 > mean[list(_BASELINES)].max(axis=1), volumes["Friedman p"].max()
        last = mean.pagerank < mean[["nsga2", "knapsack"]].min(axis=1)
        overall = ", ".join(f"{method} {mean[method].mean():.3f}" for method in _METHODS)
        claims = [
            judged(
                "NSGA-II has a higher hypervolume than both baselines",
                ahead.all(),
                f"It has in {ahead.sum()} of 9 cases. Means: {overall}.",
            ),
            judged(
                "The Friedman test separates the three", p_value < 0.05, f"Its largest p is {p_value:.3g}."
            )
            if volumes["rank"].sum() >= 9 * 6 * 4
            else Claim("The Friedman test separates the three", UNTESTABLE, "It needs at least four runs."),
            judged("PageRank is the worst", last.all(), f"It is in {last.sum()} of 9 cases."),
        ]
        for baseline, name in zip(_BASELINES, ("Knapsack", "PageRank"), strict=True):
            own = leads[(leads.over == baseline) & (leads.measure == "QoS at $10,000")]
            published, ours = own["nsga2, published"].max(), own.nsga2.max()
            why = f"Our largest lead is {ours:.1f}%, and `best`'s {own.best.max():.1f}%."
            why += " We ask for half the paper's."
            claims.append(
                judged(
                    f"At $10,000 it serves up to {published:.0f}% more than {name}",
                    ours >= published / 2,
                    why,
                )
            )
        alike = "No setting of crossover and mutation is significantly better"
        untested = Claim(alike, UNTESTABLE, "It needs several runs.")
        return [
            *claims,
            untested
            if np.isnan(p_tuning)
            else judged(alike, p_tuning >= 0.05, f"Friedman's p is {p_tuning:.2g}."),
        ]
