"""Section 6 of Massobrio et al. (2017): Tables V to VII and the fronts."""

import math
import time
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas
import shapely

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.inputs.road_tables import read_segments
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.placement import service
from sumo_vanet.placement.service.encoding import Encoding, encode
from sumo_vanet.placement.service.knapsack import Knapsack, partial_plans
from sumo_vanet.placement.service.nsga2 import Nsga2
from sumo_vanet.placement.service.request import Request
from sumo_vanet.placement.service.sequential import gene_scorer
from sumo_vanet.placement.service.solution import pareto_front
from sumo_vanet.roads.segments import Segments
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.papers.instances import surveyed
from sumo_vanet.studies.statistics import estimate, friedman, shapiro_wilk
from sumo_vanet.studies.verdicts import Claim, Evidence, above, all_of

_CASES = list(product(("normal", "high", "low"), ("data", "voice", "video")))
_SETTINGS = list(product((0.5, 0.7, 0.9), (0.001, 0.01, 0.1)))
_BASELINES = ("knapsack", "pagerank")
_PAPERS, _OURS = ("nsga2", *_BASELINES), ("nsga2, archive", "best")
#: Algorithm 3 makes one plan for one budget. Section 5.2.1 speaks of its partial solutions.
_READINGS = {"partial": "one plan's partial solutions", "budgets": "a plan for every budget"}
_OMITTED = "how Knapsack's front is made"
#: The paper seeds from plans "with a high number of RSUs", which we take for the larger half.
_NSGA2 = Nsga2(seed_share=0.5, archive=False, workers=1)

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


def _scored(problem: service.ServiceProblem, encoding: Encoding, genes: Floats) -> dict[str, Any]:
    """Return the front of these plans by the evaluator, and by the paper's sequential score."""
    plans = (encoding.plan(problem, each) for each in genes)
    exact: list[Any] = [_Point(plan.cost, problem.qos(plan)) for plan in plans]
    in_turn: list[Any] = [_Point(round(cost, 6), qos) for cost, qos in gene_scorer(problem, encoding)(genes)]
    return {"front": pareto_front(exact), "sequential front": pareto_front(in_turn)}


def _evolve(roads: Segments, application: str, method: Nsga2, search: Search) -> list[dict[str, Any]]:
    started, problem = time.process_time(), service.ServiceProblem(roads, application)
    encoding = encode(problem)
    answers = method.evolve(problem, encoding, Request(search=search))
    shared = {"segments": len(roads), "cpu seconds": time.process_time() - started}
    return [
        shared | {"method": name} | _scored(problem, encoding, answers[answer])
        for name, answer in (("nsga2", "last"), ("nsga2, archive", "archive"))
    ]


def _knapsack(roads: Segments, application: str, search: Search) -> list[dict[str, Any]]:
    problem = service.ServiceProblem(roads, application)
    encoding = encode(problem)
    genes = Knapsack().genes(problem, encoding, Request(search=search))
    return [
        {"reading": reading} | _scored(problem, encoding, plans)
        for reading, plans in (("partial", partial_plans(genes)), ("budgets", genes))
    ]


def _front(roads: Segments, application: str, method: str, search: Search) -> list[dict[str, Any]]:
    front = service.solve(service.ServiceProblem(roads, application), method, search=search).front
    return [{"reading": reading, "front": [(each.cost, each.qos) for each in front]} for reading in _READINGS]


def _merged(fronts: Any) -> list[Any]:
    points: list[Any] = [_Point(*point) for front in fronts for point in front]
    return pareto_front(points)


def _volumes(runs: Results, column: str = "front") -> Any:
    """Return the hypervolumes, relative to that of the union of the paper's methods' fronts."""
    union = _merged(runs[runs.method.isin(_PAPERS)][column])
    whole, *each = service.relative_hypervolumes([union, *(_merged([front]) for front in runs[column])])
    return pandas.Series(each, runs.index) / whole


def _measures(front: Any) -> dict[str, float]:
    """Read Table VII's measures off the line through a front, so that having fewer points costs nothing."""
    costs, served = np.array([(0, 0), *front]).T
    at_budgets = np.interp([10_000, 15_000], costs, served)
    return dict(
        zip(PUBLISHED_LEADS, [*at_budgets, np.interp(2500, served, costs, right=np.nan)], strict=True)
    )


def _lead(measure: str, ours: Any, theirs: Any) -> Any:
    """Return by how many per cent `ours` is better."""
    return 100 * (1 - ours / theirs if measure.startswith("cost") else ours / theirs - 1)


def _by_seed(runs: Results, figure: str) -> Any:
    """Return a column for each method. One that was run once counts for every seed."""
    table = runs.pivot(index=["reading", "traffic", "application", "seed"], columns="method", values=figure)
    once = table.columns.intersection(["pagerank", "best"])
    table[once] = table[once].groupby(level=["reading", "traffic", "application"]).transform("first")
    return table


def _in_every_case(*leads: Any) -> dict[str, Evidence]:
    return {
        words: all_of(above(lead[reading][case]) for lead, case in product(leads, _CASES))
        for reading, words in _READINGS.items()
    }


def _on_average(lead: Any, unit: str = "") -> str:
    means = lead.groupby(level=["reading", "seed"]).mean()
    return " and ".join(estimate(means[reading], 1, unit) for reading in _READINGS)


class MalagaRsu:
    title = "RSU placement in Málaga (Massobrio et al. 2017)"
    setting = (
        "The authors' instance is not printed. Ours is rebuilt from the map with synthetic demand: the 62 km "
        "of road with the most flow, scaled to 4,000 vehicles. The paper does not say how Knapsack, which "
        "makes one plan, comes to a front. So all is run with one plan's partial solutions, and with a plan "
        "for every budget, and pairs of figures are in that order. `nsga2` is the paper's: it starts from "
        "the larger half of that front, and answers with its last population. Its archive and `best` are "
        "ours. Hypervolumes are relative to the union of the fronts of the paper's methods."
    )
    full, quick = Scale(30), Scale(1, 0.002)

    def cases(self, context: Context) -> list[Case]:
        roads, cases = main_roads(read_segments(surveyed(context, "malaga"))), []
        middles = roads.points_at(np.arange(len(roads)), 0.5)
        region = roads.only(
            np.hypot(*(middles - middles.mean(axis=0)).T).argsort().argsort() < _TUNING_SEGMENTS
        )
        # A reduced study spends its time on the nine cases, and gives Table V a tenth of its runs.
        runs = context.scale.runs
        tuning_runs = runs if runs >= self.full.runs else math.ceil(runs / 10)
        for run, seed in enumerate(context.seeds):
            search = Search(seed, context.scale.effort)
            for level, application in _CASES:
                labels = {"table": "VI", "traffic": level, "application": application, "seed": seed}
                instance = service.at_traffic_level(roads, level), application
                for reading in _READINGS:
                    method = replace(_NSGA2, partial_seeds=reading == "partial")
                    cases.append(Case(labels | {"reading": reading}, _evolve, (*instance, method, search)))
                cases.append(Case(labels | {"method": "knapsack"}, _knapsack, (*instance, search)))
                # PageRank is deterministic. `best` needs no repeats to be placed, and is run once as well.
                for name in ("pagerank", "best") if run == 0 else ():
                    own = Search(seed, 0.1 if context.quick else 1)
                    cases.append(Case(labels | {"method": name}, _front, (*instance, name, own)))
            for crossover, mutation in _SETTINGS if run < tuning_runs else ():
                labels = {"table": "V", "crossover": crossover, "mutation": mutation, "seed": seed}
                method = replace(_NSGA2, crossover=crossover, mutation=mutation, partial_seeds=True)
                cases.append(Case(labels, _evolve, (region, "video", method, search)))
        return cases

    def findings(self, results: Results) -> Findings:
        tuning, on_tuning = self._tuning(results[(results.table == "V") & (results.method == "nsga2")])
        cases, volumes, leads, charts = [], [], [], []
        for reading, (place, (level, application)) in product(_READINGS, enumerate(_CASES)):
            labels = {"reading": reading, "traffic": level, "application": application}
            runs = results[(results[list(labels)] == list(labels.values())).all(axis=1)]
            in_turn = _volumes(runs[runs.method.isin(["nsga2", "knapsack"])], "sequential front")
            measures = pandas.DataFrame(map(_measures, runs.front), runs.index)
            cases.append(runs := runs.assign(volume=_volumes(runs), sequential=in_turn).join(measures))
            fronts = {method: _merged(runs[runs.method == method].front) for method in (*_PAPERS, *_OURS)}
            volumes += [labels | row for row in self._table_vi(runs, place)]
            leads += [labels | row for row in self._table_vii(fronts, place)]
            series = [Series(method, *np.array(front).T.tolist()) for method, front in fronts.items()]
            title = f"Fronts: {application}, {level} traffic, with {_READINGS[reading]}"
            charts.append(Chart(title, "cost ($)", "vehicles served (QoS)", series))
        tables = {
            "Table V: crossover and mutation": tuning,
            "Table VI: relative hypervolume": pandas.DataFrame(volumes),
            "Table VII: the lead over each baseline, in per cent": pandas.DataFrame(leads),
        }
        claims = self._claims(pandas.concat(cases), pandas.DataFrame(leads))
        return Findings([*claims, on_tuning], tables, charts)

    def _tuning(self, runs: Results) -> tuple[Any, Claim]:
        runs = runs.assign(volume=_volumes(runs))
        blocks = runs.pivot(index="seed", columns=["crossover", "mutation"], values="volume")[_SETTINGS]
        (ranks, p_value), means = friedman(blocks), blocks.mean()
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
        test = "from one run each" if len(blocks) == 1 else f"and Friedman's p is {p_value:.2g}"
        return pandas.DataFrame(columns, blocks.columns).reset_index(), Claim(
            "No setting of crossover and mutation is significantly the best",
            "section 6.5",
            None,
            "That reports a test on the authors' instance, with mutation shares that they do not give. "
            f"Here the nine reach {means.min():.3f} to {means.max():.3f}, {test}.",
        )

    def _table_vi(self, runs: Results, place: int) -> list[dict[str, Any]]:
        ranks, p_value = friedman(_by_seed(runs, "volume")[list(_PAPERS)])
        return [
            {
                "method": method,
                "mean, published": PUBLISHED_VOLUMES[method][place] if method in _PAPERS else None,
                "mean": own.mean(),
                "max": own.max(),
                "sd": own.std(),
                "Shapiro-Wilk p": shapiro_wilk(own),
                "rank": ranks.get(method),
                "Friedman p": p_value,
            }
            for method, own in runs.groupby("method", sort=False).volume
        ]

    def _table_vii(self, fronts: dict[str, Any], place: int) -> list[dict[str, Any]]:
        values = {method: _measures(front) for method, front in fronts.items()}
        return [
            {"measure": measure, "over": baseline, "nsga2, published": published[side][place]}
            | {
                name: _lead(measure, values[name][measure], values[baseline][measure])
                for name in ("nsga2", *_OURS)
            }
            for (measure, published), (side, baseline) in product(
                PUBLISHED_LEADS.items(), enumerate(_BASELINES)
            )
            if published[side][place] is not None
        ]

    def _claims(self, runs: Results, leads: Any) -> list[Claim]:
        volume, in_turn = (100 * _by_seed(runs, figure) for figure in ("volume", "sequential"))
        qos, cost = "QoS at $10,000", "cost at QoS 2,500"
        measured = {measure: _by_seed(runs, measure) for measure in (qos, cost)}
        claims = []
        for baseline, name in zip(_BASELINES, ("Knapsack", "PageRank"), strict=True):
            ahead = volume.sub(volume[baseline], axis=0)
            more, cheaper = (
                table.apply(lambda column: _lead(measure, column, table[baseline]))  # noqa: B023
                for measure, table in measured.items()
            )
            published = 100 * np.subtract(PUBLISHED_VOLUMES["nsga2"], PUBLISHED_VOLUMES[baseline]).mean()
            sequential = (
                f" By the paper's sequential score it is {_on_average(in_turn.nsga2 - in_turn.knapsack)}."
            )
            claims += [
                Claim(
                    f"NSGA-II has a higher hypervolume than {name} in all nine cases",
                    "section 6.6, Table VI",
                    _in_every_case(ahead.nsga2),
                    f"Its mean lead is {_on_average(ahead.nsga2)} points, and the paper's {published:.1f}."
                    + sequential * (baseline == "knapsack"),
                    omitted=_OMITTED,
                    ours=f"With the archive it leads by {_on_average(ahead['nsga2, archive'])}, "
                    f"and `best` by {_on_average(ahead.best)}.",
                ),
                Claim(
                    f"In every case it serves more than {name} at $10,000, and serves 2,500 for less",
                    "section 6.6, Table VII",
                    _in_every_case(more.nsga2, cheaper.nsga2),
                    f"On average a run serves {_on_average(more.nsga2, '%')} more, "
                    f"and saves {_on_average(cheaper.nsga2, '%')}.",
                    omitted=_OMITTED,
                    ours=f"With the archive it serves {_on_average(more['nsga2, archive'], '%')} more, "
                    f"and `best` {_on_average(more.best, '%')}.",
                ),
            ]
        largest = leads[leads.measure == qos].groupby(["over", "reading"]).nsga2.max()
        over = {
            name: " and ".join(f"{largest[name, each]:.1f}%" for each in _READINGS) for name in _BASELINES
        }
        return [
            *claims,
            Claim(
                "PageRank is the worst in every case",
                "section 6.6",
                _in_every_case(volume.knapsack - volume.pagerank, volume.nsga2 - volume.pagerank),
                f"Knapsack's mean lead over it is {_on_average(volume.knapsack - volume.pagerank)} points.",
                omitted=_OMITTED,
            ),
            Claim(
                "At $10,000 NSGA-II serves up to 24.68% more than Knapsack, and 52.71% more than PageRank",
                "sections 6.6 and 7",
                None,
                "Those are figures of the authors' instance. On ours, with the runs' fronts merged as theirs "
                f"are, the largest leads are {over['knapsack']} over Knapsack, and {over['pagerank']} over "
                "PageRank.",
            ),
        ]
