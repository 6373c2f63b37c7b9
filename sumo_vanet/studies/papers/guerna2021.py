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
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.papers.instances import surveyed
from sumo_vanet.studies.statistics import estimate, means, sweep_chart
from sumo_vanet.studies.verdicts import Claim, Evidence, above, all_of, within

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

_RANGES = (250, 350, 450, 550)
#: Each row's method and options. The last four are ours.
_METHODS: dict[str, tuple[str, dict[str, bool]]] = {
    "greedy": ("greedy", {}),
    "gica-printed": ("gica-printed", {}),
    "hga-printed": ("hga-printed", {}),
    "acrdv-printed": ("acrdv-printed", {}),
    "gica-printed, skipping": ("gica-printed", {"skip_covered": True}),
    "hga-printed, skipping": ("hga-printed", {"skip_covered": True}),
    "acrdv-printed, by count": ("acrdv-printed", {"by_mean_priority": False}),
    **{name: (name, {}) for name in ("gica", "hga", "acrdv", "best")},
}
#: The paper does not say whether a genetic child keeps an RSU on a covered junction: GICA and HGA either way.
_REPAIRS = {
    "keeping": ["gica-printed", "hga-printed"],
    "skipping": ["gica-printed, skipping", "hga-printed, skipping"],
}
#: Nor which plan of the ants is the best: that of eq. 3, or that of the fewest RSUs, which is its stated aim.
_ANTS = {"eq. 3": "acrdv-printed", "count": "acrdv-printed, by count"}
_READINGS = {
    f"{repair} and {aim}": (ants, ["greedy", *genetic])
    for (repair, genetic), (aim, ants) in product(_REPAIRS.items(), _ANTS.items())
}
_OMITTED = "the genetic repair and the ants' choice of plan"
_NO_FULL_COVER = (
    "the paper's plans connect only 33% to 95% of the junctions, so its measure or its cover is not ours"
)
_FIGURES = {
    "count": "RSUs",
    "coverage": "road in range (%)",
    "connectivity": "junctions covered (%)",
    "overlap": "overlap (%)",
    "mean_priority": "mean priority (eq. 3)",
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
    for name, (method, options) in _METHODS.items():
        chosen = intersections.solve(
            problem, method, options=options, search=Search(seed, 1 if method == "best" else effort)
        ).chosen.summary()
        shares = {name: 100 * chosen[name] for name in ("coverage", "connectivity", "overlap")}
        rows.append(
            {
                "method": name,
                **shares,
                **{name: chosen[name] for name in ("count", "mean_priority", "bound")},
            }
        )
    return rows


def _by_seed(runs: Results, figure: str) -> Any:
    """Return a row for each seed and a column for each method, with the mean over the cases."""
    return runs.groupby(["seed", "method"])[figure].mean().unstack()


def _leads(by_seed: Any, sign: int) -> dict[str, Evidence]:
    """Test that the ants have more than each baseline, or less for a `sign` of -1."""
    return {
        reading: all_of(above(sign * (by_seed[ants] - by_seed[other])) for other in baselines)
        for reading, (ants, baselines) in _READINGS.items()
    }


def _standing(by_seed: Any, digits: int = 1, unit: str = "") -> dict[str, str]:
    """Return the means of the paper's methods, and of ours, as a claim's `why` and `ours`."""
    mean = {name: f"{value:.{digits}f}{unit}" for name, value in by_seed.mean().items()}
    gica, hga = (" or ".join(map(mean.__getitem__, pair)) for pair in zip(*_REPAIRS.values(), strict=True))
    ants = " or ".join(mean[name] for name in _ANTS.values())
    return {
        "why": f"AC-RDV {ants}; greedy {mean['greedy']}; GICA {gica}; HGA {hga}.",
        "ours": ", ".join(f"`{name}` {mean[name]}" for name in list(_METHODS)[-4:]) + ".",
    }


class AcRdv:
    title = "AC-RDV (Guerna et al. 2021)"
    setting = (
        "The maps are drawn after Table 1, which gives no layout. "
        "Many roads of those lengths fit only a small "
        "area, so our counts are lower than the paper's and compare only among methods. `greedy` is its GA. "
        "Claims are judged on the printed methods, under two gaps in the paper. A genetic child is repaired "
        "by keeping all its RSUs, or by skipping those on junctions already covered. The ants' best plan is "
        "that of eq. 3, or that of the least count. Pairs of figures are in those orders. `gica`, `hga`, "
        "`acrdv` and `best` are ours. The real city, on which the paper claims nothing, is Berlin Adlershof "
        "or the --map, under random demand."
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
        keys, published = ["range", "map", "method"], pandas.read_csv(PUBLISHED)
        published["method"] += np.where(published.method == "greedy", "", "-printed")
        both = (
            ranges.groupby(keys, sort=False)[list(_FIGURES)]
            .mean()
            .merge(
                published.set_index(keys),
                how="left",
                left_index=True,
                right_index=True,
                suffixes=("", ", published"),
            )
        )
        both = both.filter([name + source for name in _FIGURES for source in (", published", "")])
        tables = {
            f"Table {3 + place}: a range of {reach} m": both.loc[reach].reset_index()
            for place, reach in enumerate(_RANGES)
        }
        tables["The budget sweep"] = means(budgets, ["budget", "method"], list(_FIGURES))
        tables["The weight sweep"] = means(weights, ["weight", "method"], ["count", "mean_priority"])
        tables["A real city"] = means(city, ["range", "method"], [*_FIGURES, "bound"])
        tables["Means over Tables 3 to 6"] = means(
            ranges.groupby(["method", "seed"], sort=False)[list(_FIGURES)].mean().reset_index(),
            ["method"],
            list(_FIGURES),
        )
        claims = self._claims(ranges, budgets, weights)
        # Eleven lines would hide one another.
        shown = [*list(_METHODS)[:4], "acrdv", "best"]
        ranges, budgets, weights, city = (
            each[each.method.isin(shown)] for each in (ranges, budgets, weights, city)
        )
        charts = [
            sweep_chart(
                ranges[ranges["map"] == number],
                "range",
                figure,
                (f"Map {number}: {figure} by range", "range (m)", _FIGURES[figure]),
            )
            for figure, number in product(("count", "coverage", "overlap", "mean_priority"), (1, 12))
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
        return Findings(claims, tables, charts)

    def _claims(self, ranges: Results, budgets: Results, weights: Results) -> list[Claim]:
        count, coverage, overlap, priority = (
            _by_seed(ranges, figure) for figure in ("count", "coverage", "overlap", "mean_priority")
        )
        richest = budgets[budgets.budget == 30]
        at_30 = _by_seed(richest, "coverage")
        shortest, longest = (_by_seed(ranges[ranges["range"] == end], "count") for end in _RANGES[::3])
        by_weight = [_by_seed(part, "count") for _, part in weights.groupby("weight")]
        usual = _by_seed(weights, "count")
        swings = [100 * (each / usual - 1) for each in by_weight]
        tables, eq_3 = "section 5.2.1, Tables 3 to 6", _standing(priority, 3)
        standing = _standing(count)
        by_start = {repair: count[gica] - count[hga] for repair, (gica, hga) in _REPAIRS.items()}
        connected = _by_seed(richest, "connectivity")[list(_METHODS)[:-4]].mean().min()

        def pair(by_seed: Any, unit: str = "") -> str:
            return " or ".join(estimate(by_seed[name], 1, unit) for name in _ANTS.values())

        return [
            Claim(
                "AC-RDV needs fewer RSUs than greedy, GICA and HGA",
                tables,
                _leads(count, -1),
                f"Means over the 48 cases: {standing['why']} By eq. 3: {eq_3['why']}",
                omitted=_OMITTED,
                ours=f"{standing['ours']} By eq. 3: {eq_3['ours']}",
            ),
            Claim(
                "It needs fewer than greedy",
                "section 5.2.3",
                {aim: above(count.greedy - count[ants]) for aim, ants in _ANTS.items()},
                f"It saves {pair(count.rsub(count.greedy, axis=0))} RSUs.",
                omitted="the ants' choice of plan",
            ),
            Claim(
                "HGA's start gives fewer RSUs than GICA's",
                tables,
                {repair: above(saved) for repair, saved in by_start.items()},
                f"It saves {' or '.join(estimate(each, 2) for each in by_start.values())} RSUs.",
                omitted="the genetic repair",
                ours=f"`hga` saves {estimate(count.gica - count.hga, 2)} on `gica`.",
            ),
            Claim(
                "AC-RDV has the least overlap",
                tables,
                _leads(overlap, -1),
                omitted=_OMITTED,
                **_standing(overlap, 1, "%"),
            ),
            Claim(
                "AC-RDV covers the most road",
                tables,
                _leads(coverage, 1),
                omitted=_OMITTED,
                departure=_NO_FULL_COVER,
                **_standing(coverage, 1, "%"),
            ),
            Claim(
                "AC-RDV connects the most junctions",
                tables,
                None,
                "Every method covers all of them, as section 3.1 demands.",
            ),
            Claim(
                "A longer range needs fewer RSUs",
                "section 5.2.1, Fig. 4",
                {aim: above(shortest[ants] - longest[ants]) for aim, ants in _ANTS.items()},
                f"From 250 m to 550 m AC-RDV saves {pair(100 * (1 - longest / shortest), '%')}.",
                omitted="the ants' choice of plan",
            ),
            Claim(
                "With RSUs at 30% of the junctions, AC-RDV covers up to 34.9% more road than the others",
                "section 5.2.2, Fig. 8",
                None,
                "On our Map 10 that many nearly make a full cover: the printed methods connect at least "
                f"{connected:.0f}% of the junctions. "
                f"Road in range: {_standing(at_30, 1, '%')['why']}",
            ),
            Claim(
                "The weights of the traffic factors do not influence it",
                "section 5.2.3",
                {aim: all_of(within(swing[ants], 10) for swing in swings) for aim, ants in _ANTS.items()},
                "We allow its count 10% around the mean of the five weights, and the largest swing is "
                + " or ".join(
                    f"{max(abs(each[ants].mean()) for each in swings):.1f}%" for ants in _ANTS.values()
                )
                + ".",
                omitted="the ants' choice of plan",
                departure="the paper names no tolerance",
            ),
        ]
