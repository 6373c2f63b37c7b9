"""ODEL's nine examples: Tables III to V of Mehar et al. (2015)."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas
import shapely

from sumo_vanet.common.errors import InfeasibleError
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.placement import delay
from sumo_vanet.placement.delay.odel import Odel as Method
from sumo_vanet.radio.catalogue import PLAIN_RSU_COST
from sumo_vanet.roads.segments import Segments
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.statistics import estimate
from sumo_vanet.studies.verdicts import Claim, Evidence, above, all_of, at_least, certain

PUBLISHED = pandas.DataFrame(
    {
        "segments": [60] * 3 + [144] * 3 + [220] * 3,
        "threshold": [3, 1, 5, 5, 5, 7, 5, 6.5, 7],
        "candidates": [15, 34, 34, 25, 64, 64, 60, 88, 74],
        "count": [11, 26, 7, 19, 42, 33, 40, 37, 26],
        "cost_efficiency": [26.66, 23.52, 79.41, 24, 34, 48, 33.33, 57.95, 64.86],
        "seconds": [31, 30.39, 19.6, 141, 105, 120, 1100, 1500, 532.31],
        "delay_without": [340.4, 423.74, 340.4, 1279.22, 1762.4, 1762.4, 1359.06, 1436.83, 1019.26],
        "total_delay": [18.76, 11.73, 53.23, 388.93, 105, 157.74, 99.36, 99.36, 156.65],
        "delay_efficiency": [94.5, 97.2, 84.36, 69.66, 94.04, 89.5, 92.68, 93.08, 84.63],
    },
    index=pandas.RangeIndex(1, 10, name="example"),
)
#: Examples that differ only in their threshold, as their equal candidates show: the looser, and the tighter.
_SAME_MAP = {3: 2, 6: 5}
#: The paper gives no cut-off for step 1, and no price to weigh against seconds. Its example 6 accepts 52.7 s
#: more than example 5 to save 9 RSUs, so by eq. 1 an RSU costs at least about 12.
_READINGS = {
    f"{cut_off} and ${price:,.2f}".removesuffix(".00"): (cut_off, price)
    for price, cut_off in product((PLAIN_RSU_COST, 12.0), (0.9, 0.99))
}
_OMITTED = "the cut-off and an RSU's price"
_ANYWHERE = "any segment"


def paper_grid(segments: int, seed: int = 1) -> Segments:
    """Return the first 500 m streets of the smallest square grid that has them, with Table II's traffic."""
    side = next(side for side in range(2, segments + 2) if 2 * side * (side - 1) >= segments)
    ends = [
        ((x, y), (x + dx, y + dy))
        for x, y in product(range(side), repeat=2)
        for dx, dy in ((0, 1), (1, 0))
        if x + dx < side and y + dy < side
    ][:segments]
    random, (tails, heads) = (
        np.random.default_rng(seed),
        (tuple(str(pair[end]) for pair in ends) for end in (0, 1)),
    )
    density, speed = random.uniform(1, 30, segments), random.uniform(15, 50, segments) / 3.6
    return Segments(
        tuple(map(str, range(segments))),
        tails,
        heads,
        shapely.linestrings(500.0 * np.array(ends)),
        density,
        speed,
    )


def _least_cut_off(problem: delay.DelayProblem) -> float:
    """Return the connectivity that step 1's cut-off must exceed for the threshold to be met."""

    def meets(cut_off: float) -> bool:
        delays = problem.delays(problem.midpoints[problem.connectivity <= cut_off], problem.radio_range)
        return bool(delays.max() < problem.threshold)

    levels = np.sort(problem.connectivity)
    return float(levels[bisect_left(levels, True, key=meets)])


def _figures(problem: delay.DelayProblem, method: Method | str, search: Search) -> dict[str, Any]:
    candidates = len(problem.segments if isinstance(method, str) else method.candidates(problem).xy)
    try:
        chosen = delay.solve(problem, method, search=search).chosen
    except InfeasibleError:
        return {"candidates": candidates, "feasible": 0.0}
    without = chosen.without_rsus["total_delay"]
    return {
        "candidates": candidates,
        "feasible": 1.0,
        "count": len(chosen.plan),
        "objective": chosen.objective,
        "total_delay": chosen.total_delay,
        "delay_without": without,
        "cost_efficiency": 100 * (1 - len(chosen.plan) / candidates),
        "delay_efficiency": 100 * (1 - chosen.total_delay / without),
    }


def _example(example: int, segments: int, threshold: float, seed: int, effort: float) -> list[dict[str, Any]]:
    grid = paper_grid(segments, 10 * seed + _SAME_MAP.get(example, example))
    problem, search = delay.DelayProblem(grid, threshold), Search(seed, effort)
    found = {
        name: _figures(replace(problem, rsu_cost=price), Method(connected_above=cut_off), search)
        for name, (cut_off, price) in _READINGS.items()
    }
    found[_ANYWHERE] = _figures(problem, Method(connected_above=2), search)
    found["best"] = _figures(problem, "best", Search(seed))
    return [{"method": name, **row, "least_cut_off": _least_cut_off(problem)} for name, row in found.items()]


def _in_each_example(values: Any, test: Callable[[Any], Evidence]) -> dict[str, Evidence]:
    """Take a row for each seed. Examples that were feasible too seldom for a test are left out."""
    enough = values.dropna(axis=1, thresh=3)
    return {
        name: all_of([test(enough[key]) for key in enough if key[0] == name] or [test([])])
        for name in _READINGS
    }


class Odel:
    title = "ODEL (Mehar et al. 2015)"
    setting = (
        "The paper gives neither its maps nor the delay of a segment. Each example is a grid of its size "
        "with Table II's densities and speeds drawn at random, and the model is that of `place delay`. It "
        "also omits step 1's cut-off and the price of an RSU, so ODEL is run with "
        f"{', '.join(_READINGS)}, and lists of figures are in that order. `{_ANYWHERE}`, which skips step 1, "
        "and `best` are ours, at the higher price."
    )
    full, quick = Scale(10), Scale(2, 0.3)

    def cases(self, context: Context) -> list[Case]:
        return [
            Case(
                {"example": example, "seed": seed},
                _example,
                (example, int(segments), threshold, seed, context.scale.effort),
            )
            for example, segments, threshold in PUBLISHED[["segments", "threshold"]].itertuples()
            for seed in context.seeds
        ]

    def findings(self, results: Results) -> Findings:
        ours = results.groupby(["method", "example"]).mean(numeric_only=True)
        ours["exhaustive"], methods = 2.0 ** ours["candidates"], (*_READINGS, _ANYWHERE, "best")
        paper = PUBLISHED.assign(exhaustive=2.0 ** PUBLISHED["candidates"])

        def table(*figures: str) -> Any:
            columns = {
                f"{figure}, {source}": values[figure]
                for figure in figures
                for source, values in (
                    ("published", paper),
                    *((method, ours.loc[method]) for method in methods),
                )
                if figure in values
            }
            return PUBLISHED[["segments", "threshold"]].assign(**columns).reset_index()

        tables = {
            "Table III: RSUs": table("candidates", "feasible", "count", "cost_efficiency"),
            "Table IV: search": table("exhaustive"),
            "Table V: delay": table("delay_without", "total_delay", "delay_efficiency"),
        }
        series = [Series("published", list(paper.index), paper["count"].tolist(), "points")]
        series += [
            Series(method, list(ours.loc[method].index), ours.loc[method]["count"].tolist(), "points")
            for method in methods
        ]
        return Findings(
            self._claims(results), tables, [Chart("RSUs in each example", "example", "RSUs", series)]
        )

    def _claims(self, results: Results) -> list[Claim]:
        runs = results.pivot(index="seed", columns=["method", "example"])
        low, high, *_ = _READINGS
        met, total = runs.feasible.T.groupby("method").sum().sum(axis=1), runs.feasible[low].size

        def spans(values: Any) -> str:
            means = (values[name].mean().dropna() for name in _READINGS)
            return ", ".join(f"{each.min():.0f}–{each.max():.0f}%" if len(each) else "none" for each in means)

        def excess(method: str) -> str:
            return estimate(100 * (runs.objective[method] / runs.objective["best"] - 1).mean(axis=1), 2, "%")

        # Both pairs, or whichever of them was feasible.
        saved = {
            name: pandas.concat(
                [
                    runs["count"][name, tight] - runs["count"][name, loose]
                    for loose, tight in _SAME_MAP.items()
                ],
                axis=1,
            ).mean(axis=1)
            for name in _READINGS
        }
        fewest = int(runs.candidates[low].min(axis=None))
        return [
            Claim(
                "ODEL meets the delay threshold in all nine examples",
                "section V, Table III",
                {
                    str(_READINGS[name][0]): at_least(runs.feasible[name].mean(axis=1), 1)
                    for name in (low, high)
                },
                f"Its candidates can meet it in {met[low]:.0f} and {met[high]:.0f} of {total} runs at "
                f"the two cut-offs. Half the runs need one above {results.least_cut_off.median():.3f}, "
                f"and all are met above {np.ceil(1000 * results.least_cut_off.max()) / 1000:.3f}.",
                omitted="step 1's cut-off",
                ours=f"`best` meets it in {met['best']:.0f}.",
            ),
            Claim(
                "Step 2 saves at least 23% of the candidates' cost",
                "section V, Table III",
                _in_each_example(runs.cost_efficiency, lambda values: at_least(values, 23)),
                f"Where the threshold is met, the examples save {spans(runs.cost_efficiency)}.",
                omitted=_OMITTED,
                departure="the maps are not the paper's",
            ),
            Claim(
                "A looser threshold needs fewer RSUs",
                "section V, examples 2 and 3, 5 and 6",
                {name: above(values) for name, values in saved.items()},
                f"On the same map it saves {', '.join(map(estimate, saved.values()))} RSUs.",
                omitted=_OMITTED,
                departure="the maps are not the paper's",
            ),
            Claim(
                "The RSUs cut the summed delay by 69% or more",
                "section V, Table V",
                _in_each_example(runs.delay_efficiency, lambda values: at_least(values, 69)),
                f"Against one sink in the centre, the examples cut it by {spans(runs.delay_efficiency)}.",
                omitted=_OMITTED,
                departure="the paper does not say where messages go without RSUs",
            ),
            Claim(
                "The genetic search takes far fewer iterations than an exhaustive one",
                "section V, Table IV",
                certain(10 * Method.iterations < 2**fewest),
                f"It takes {Method.iterations:,}, of {Method.population} plans each, "
                f"against at least 2^{fewest}.",
                ours=f"Its objective ends {excess(high)} above `best`'s at a cut-off of 0.99, and "
                f"{excess(_ANYWHERE)} without step 1.",
            ),
            Claim("Its computation times", "section V, Table IV", None, "The paper gives them in no unit."),
        ]
