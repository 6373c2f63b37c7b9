"""Section 5 of Guerna et al. (2021): Tables 3 to 6, the budget and weight sweeps, and a real city besides."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import shapely
from scipy.spatial.distance import pdist

from sumo_vanet.inputs.road_tables import read_junctions, read_segments
from sumo_vanet.placement import intersections
from sumo_vanet.roads.segments import Junctions, Segments
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import UNTESTABLE, Case, Claim, Context, Findings, Results, Scale, judged
from sumo_vanet.studies.papers.instances import surveyed
from sumo_vanet.studies.statistics import means, sweep_chart

#: Table 1: junctions, roads, and the least and most density, popularity and road length.
MAPS = (
    (67, 50, 342, 1393, 0, 6, 401, 996),
    (67, 100, 399, 1388, 0, 9, 433, 939),
    (67, 250, 360, 1391, 0, 12, 411, 995),
    (67, 500, 380, 1301, 0, 18, 422, 944),
    (72, 350, 560, 1363, 3, 8, 320, 617),
    (72, 500, 580, 2388, 3, 11, 346, 577),
    (72, 600, 610, 2691, 3, 19, 328, 616),
    (72, 800, 900, 3600, 3, 35, 337, 580),
    (224, 600, 1500, 3393, 5, 18, 360, 697),
    (224, 750, 1800, 4000, 5, 24, 389, 657),
    (224, 900, 1200, 5000, 5, 30, 369, 696),
    (224, 1000, 1500, 7000, 5, 42, 379, 660),
)
#: Tables 3 to 6.
PUBLISHED = Path(__file__).parents[1] / "published" / "guerna2021.csv"

_RANGES, _BASELINES = (250, 350, 450, 550), ["greedy", "gica", "hga"]
_METHODS = [*_BASELINES, "acrdv", "best"]
_FIGURES = {
    "count": "RSUs",
    "coverage": "road in range (%)",
    "connectivity": "junctions covered (%)",
    "overlap": "overlap (%)",
}


def random_map(number: int, seed: int) -> tuple[Junctions, Segments]:
    """Scatter the junctions over the largest square in which enough pairs are a road's length apart."""
    count, roads, *density, least_lines, most_lines, shortest, longest = MAPS[number - 1]
    random = np.random.default_rng([seed, number])
    xy = random.random((count, 2))
    sides = np.geomspace(20_000, 500, 300)
    fitting = (pdist(xy) * sides[:, None] >= shortest) & (pdist(xy) * sides[:, None] <= longest)
    step = np.minimum(fitting.sum(axis=1), roads).argmax()
    ends = random.permutation(np.column_stack(np.triu_indices(count, 1))[fitting[step]])[:roads]
    xy, (tails, heads) = xy * sides[step], (tuple(map(str, nodes)) for nodes in ends.T)
    popularity = random.integers(least_lines, most_lines + 1, count).astype(float)
    return (
        Junctions(
            tuple(map(str, range(count))), xy, random.uniform(density[0], density[1], count), popularity
        ),
        Segments(
            tuple(map(str, range(len(ends)))),
            tails,
            heads,
            shapely.linestrings(xy[ends]),
            *np.ones((2, len(ends))),
        ),
    )


def _place(
    where: int | tuple[Junctions, Segments], point: dict[str, float], seed: int, effort: float
) -> list[dict[str, Any]]:
    junctions, roads = random_map(where, seed) if isinstance(where, int) else where
    limit = round(point["budget"] / 100 * len(junctions)) if "budget" in point else None
    problem = intersections.IntersectionProblem(
        junctions, point["range"], limit, density_weight=point.get("weight", 0.7), roads=roads
    )
    rows = []
    for method in _METHODS:
        chosen = intersections.solve(
            problem, method, search=Search(seed, 1 if method == "best" else effort)
        ).chosen.summary()
        shares = {name: 100 * chosen[name] for name in ("coverage", "connectivity", "overlap")}
        rows.append(
            {
                "method": method,
                **shares,
                **{name: chosen[name] for name in ("count", "mean_priority", "bound")},
            }
        )
    return rows


class AcRdv:
    title = "AC-RDV (Guerna et al. 2021)"
    setting = (
        "The maps are drawn after Table 1, which gives no layout. "
        "Many roads of those lengths fit only a small "
        "area, so our counts are lower than the paper's and compare only among methods. `greedy` is its GA. "
        "The "
        "real city is Berlin Adlershof, or the --map, under random demand."
    )
    full, quick = Scale(3), Scale(1, 0.2)

    def cases(self, context: Context) -> list[Case]:
        folder = surveyed(context, "default" if context.map_file is None else None)
        city = read_junctions(folder), read_segments(folder)
        points: list[tuple[str, int, dict[str, float]]] = [
            ("range", number, {"range": reach}) for reach, number in product(_RANGES, range(1, 13))
        ]
        points += [("budget", 10, {"range": 450, "budget": share}) for share in (10, 15, 25, 30)]
        points += [("weight", 4, {"range": 450, "weight": weight}) for weight in (0, 0.3, 0.5, 0.7, 1)]
        points += [("city", 0, {"range": reach}) for reach in _RANGES]
        return [
            Case(
                {"sweep": sweep, "map": number, **point, "seed": seed},
                _place,
                (number or city, point, seed, context.scale.effort),
            )
            for (sweep, number, point), seed in product(points, context.seeds)
        ]

    def findings(self, results: Results) -> Findings:
        ranges, budgets, weights, city = (
            results[results.sweep == name] for name in ("range", "budget", "weight", "city")
        )
        keys = ["range", "map", "method"]
        both = (
            ranges.groupby(keys, sort=False)[list(_FIGURES)]
            .mean()
            .merge(
                pandas.read_csv(PUBLISHED).set_index(keys),
                how="left",
                left_index=True,
                right_index=True,
                suffixes=("", ", published"),
            )
        )
        both = both[[name + source for name in _FIGURES for source in (", published", "")]]
        tables = {
            f"Table {3 + place}: a range of {reach} m": both.loc[reach].reset_index()
            for place, reach in enumerate(_RANGES)
        }
        tables["The budget sweep"] = means(budgets, ["budget", "method"], list(_FIGURES))
        tables["The weight sweep"] = means(weights, ["weight", "method"], ["count", "mean_priority"])
        tables["A real city"] = means(city, ["range", "method"], [*_FIGURES, "bound"])
        charts = [
            sweep_chart(
                ranges[ranges["map"] == number],
                "range",
                figure,
                (f"Map {number}: {figure} by range", "range (m)", _FIGURES[figure]),
            )
            for figure, number in product(("count", "coverage", "overlap"), (1, 12))
        ]
        charts += [
            sweep_chart(
                budgets,
                "budget",
                figure,
                (f"Map 10: {figure} by budget", "RSUs (% of junctions)", _FIGURES[figure]),
            )
            for figure in list(_FIGURES)[1:]
        ]
        charts.append(
            sweep_chart(weights, "weight", "count", ("Map 4: count by weight", "weight of density", "RSUs"))
        )
        charts.append(
            sweep_chart(city, "range", "count", ("A real city: count by range", "range (m)", "RSUs"))
        )
        return Findings(self._claims(both, budgets, weights, city), tables, charts)

    def _claims(self, both: Any, budgets: Results, weights: Results, city: Results) -> list[Claim]:
        count, coverage, overlap = (both[name].unstack() for name in ("count", "coverage", "overlap"))

        def in_cases(claim: str, holds: Any, more: str = "") -> Claim:
            return judged(claim, holds.all(), f"It is so in {holds.sum()} of {len(holds)} cases.{more}")

        totals = ", ".join(f"{name} {count[name].mean():.1f}" for name in _METHODS)
        richest = budgets[budgets.budget == 30].groupby("method").coverage.mean()
        by_weight = weights[weights.method == "acrdv"].groupby("weight")["count"].mean()
        real = city.groupby("method")["count"].mean()
        return [
            in_cases(
                "No other method of the paper needs fewer RSUs than AC-RDV",
                count.acrdv <= count[_BASELINES].min(axis=1),
                f" Mean RSUs: {totals}.",
            ),
            in_cases("HGA needs no more RSUs than GICA", count.hga <= count.gica),
            in_cases("AC-RDV covers the most road", coverage.acrdv >= coverage[_BASELINES].max(axis=1)),
            in_cases("AC-RDV has the least overlap", overlap.acrdv <= overlap[_BASELINES].min(axis=1)),
            in_cases(
                "A longer range needs fewer RSUs",
                count.acrdv.unstack(0).diff(axis=1).iloc[:, 1:].le(0).all(axis=1),
            ),
            judged(
                "With RSUs at 30% of the junctions, AC-RDV covers more road than the others",
                richest.acrdv > richest[_BASELINES].max(),
                f"It covers {richest.acrdv:.1f}%, and the best of them {richest[_BASELINES].max():.1f}%.",
            ),
            judged(
                "The weights hardly change its count",
                np.ptp(by_weight) <= max(1, 0.1 * by_weight.mean()),
                f"It is {by_weight.min():.1f} to {by_weight.max():.1f} RSUs.",
            ),
            Claim(
                "AC-RDV connects the most junctions",
                UNTESTABLE,
                "Every method covers all of them, as the paper's own constraint demands.",
            ),
            judged(
                "AC-RDV leads on a real city too (the paper's future work)",
                real.acrdv <= real[_BASELINES].min(),
                "Mean RSUs: " + ", ".join(f"{name} {real[name]:.1f}" for name in _METHODS) + ".",
            ),
        ]
