"""ODEL's nine examples: Tables III to V of Mehar et al. (2015)."""

import time
from itertools import product
from typing import Any

import numpy as np
import pandas
import shapely

from sumo_vanet.common.errors import InfeasibleError
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.placement import delay
from sumo_vanet.placement.delay.odel import Odel as Method
from sumo_vanet.roads.segments import Segments
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import UNTESTABLE, Case, Claim, Context, Findings, Results, Scale, judged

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
_ANYWHERE = "odel, any segment"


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


def _example(example: int, segments: int, threshold: float, seed: int, effort: float) -> list[dict[str, Any]]:
    problem, rows = delay.DelayProblem(paper_grid(segments, 10 * seed + example), threshold), []
    for name, method in (("odel", Method()), (_ANYWHERE, Method(connected_above=2)), ("best", "best")):
        candidates = len(method.candidates(problem).xy) if isinstance(method, Method) else segments
        row: dict[str, Any] = {"method": name, "candidates": candidates, "feasible": 0.0}
        started = time.perf_counter()
        try:
            plan = delay.solve(problem, method, search=Search(seed, 1 if name == "best" else effort)).chosen
        except InfeasibleError:
            rows.append(row)
            continue
        without = plan.without_rsus["total_delay"]
        figures = {
            "feasible": 1.0,
            "count": len(plan.plan),
            "objective": plan.objective,
            "total_delay": plan.total_delay,
        }
        figures |= {"delay_without": without, "seconds": time.perf_counter() - started}
        figures["cost_efficiency"] = 100 * (1 - len(plan.plan) / candidates)
        rows.append(row | figures | {"delay_efficiency": 100 * (1 - plan.total_delay / without)})
    return rows


class Odel:
    title = "ODEL (Mehar et al. 2015)"
    setting = (
        "The paper's maps, segment delay and cut-off for candidates are not given. "
        "Each example is a grid of its "
        "size with Table II's densities and speeds drawn at random, and the model is that of `place delay`."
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
        ours["exhaustive"], methods = 2.0 ** ours["candidates"], ("odel", _ANYWHERE, "best")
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
            "Table IV: search": table("exhaustive", "seconds"),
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
        odel, best = (
            results[results.method == method].set_index(["example", "seed"]) for method in ("odel", "best")
        )
        solved, wide = odel[odel.feasible == 1], results[results.method == _ANYWHERE]
        judge, whose = (
            (solved, "its feasible runs") if len(solved) else (wide, "runs with every segment a candidate")
        )
        evaluations = Method.iterations * Method.population
        excess = wide.set_index(["example", "seed"]).objective / best.objective - 1
        return [
            judged(
                "ODEL meets the delay threshold in every example",
                odel.feasible.all(),
                f"Its candidates can meet it in {len(solved)} of {len(odel)} runs; `best` does in "
                f"{best.feasible.sum():.0f}.",
            ),
            judged(
                "Step 2 drops at least 23% of the candidates",
                judge.cost_efficiency.min() >= 23,
                f"It drops {judge.cost_efficiency.min():.0f}% to {judge.cost_efficiency.max():.0f}% in "
                f"{whose}.",
            ),
            judged(
                "RSUs cut the summed delay by at least 69%",
                judge.delay_efficiency.min() >= 69,
                f"They cut it by {judge.delay_efficiency.min():.0f}% to {judge.delay_efficiency.max():.0f}% "
                f"in {whose}.",
            ),
            judged(
                "The genetic search is far shorter than an exhaustive one",
                odel.candidates.min() > np.log2(10 * evaluations),
                f"It scores {evaluations:,} plans of at least 2^{odel.candidates.min()}. "
                "With every segment a candidate "
                f"it ends {excess.mean():.1%} above `best`, on average.",
            ),
            Claim("Its computation times", UNTESTABLE, "The paper gives them in no unit."),
        ]
