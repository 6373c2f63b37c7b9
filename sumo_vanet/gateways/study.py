"""Section 4 of Retal and Idrissi (2019): the case study, and the sweeps of size, range and speed."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas

from sumo_vanet import gateways
from sumo_vanet.gateways.comparison import relation
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.statistics import estimate, means, sweep_chart
from sumo_vanet.studies.verdicts import Claim, Evidence, above, all_of, at_least

_OPTIMISERS = ("cop", "wsa1", "wsa2", "wsa3", "wsa4", "nash")
_EXACT = list(_OPTIMISERS[1:])
#: Per cent below PLET in clients connected, and in traffic per gateway, in the order of `_OPTIMISERS`.
PUBLISHED = {
    "gateways": ((32.04, 5.63, 28.52, 23.23, 26.40, 16.60), (5.18, 12.18, 45.08, 44.78, 45.03, 41.78)),
    "clients": ((22.17, 3.22, 18.54, 13.70, 16.12, 8.87), (6.42, 17.89, 49.07, 48.94, 49.06, 45.12)),
}
_TABLES = {"gateways": "Table 3", "clients": "Table 4"}
_AXES = {
    "range": "range (m)",
    "speed": "permitted speed difference (m/s)",
    "gateways": "gateways",
    "clients": "clients",
}
_FIGURES = {"connected": "clients connected", "traffic": "traffic of a gateway in use"}
_USUAL = {"clients": 50, "gateways": 30, "range": 500, "speed": 15}
_STEPS = {"range": (200, 300, 400, 500), "speed": (5, 10, 15, 20)}

#: Table 2 draws any heading, yet eq. 2.7 wants equal ones. Two opposite ones were fitted to Table 3.
_HEADINGS = ("any heading", "opposite headings")
#: The paper does not say what traffic a client has.
_TRAFFIC = ("traffic 1–10", "traffic 0–1")
_READINGS = {
    f"{headings} and {traffic}": (headings, traffic) for traffic, headings in product(_TRAFFIC, _HEADINGS)
}
_OMITTED = "the headings and the clients' traffic"


def paper_network(
    clients: int, gateway_count: int, seed: int, headings: str, traffic: str
) -> tuple[gateways.Vehicles, gateways.Vehicles]:
    """Return the clients and gateways of one reading. All readings share their places and speeds."""
    (users, relays), random = (
        gateways.random_network(clients, gateway_count, seed),
        np.random.default_rng([seed, 1]),
    )
    if traffic == _TRAFFIC[1]:
        users = replace(users, traffic=random.random(clients))
    if headings == _HEADINGS[0]:
        turned = np.random.default_rng([seed, 2]).uniform(0, 360, clients + gateway_count)
        users, relays = replace(users, heading=turned[:clients]), replace(relays, heading=turned[clients:])
    return users, relays


def _network(sweep: str, point: dict[str, int], seed: int, effort: float) -> list[dict[str, Any]]:
    rows = []
    for reading, (headings, traffic) in _READINGS.items():
        vehicles = paper_network(point["clients"], point["gateways"], seed, headings, traffic)
        problem = gateways.GatewayProblem(*vehicles, gateways.Rules(point["range"], point["speed"]))
        # `cop` takes twenty times as long as the rest together, and no verdict rests on it.
        with_cop = sweep in _TABLES and traffic == _TRAFFIC[0]
        for method in ("plet", *["cop"] * with_cop, *_EXACT, "best"):
            result = gateways.solve(problem, method, search=Search(seed, effort if method == "cop" else 1))
            chosen, front = result.chosen, [(each.connected, each.shared_traffic) for each in result.front]
            rows.append(
                {
                    "reading": reading,
                    "method": method,
                    "connected": chosen.connected,
                    "traffic": chosen.mean_gateway_traffic,
                    "shared": chosen.shared_traffic,
                    "front": front if method == "best" else None,
                }
            )
    return rows


def _by_seed(runs: Results, figure: str) -> Any:
    """Return a row for each reading and seed, and a column for each method."""
    return runs.groupby(["reading", "seed", "method"])[figure].mean().unstack()


def _rise(runs: Results, sweep: str, figure: str) -> Any:
    """Return, as `_by_seed`, the change from a sweep's first step to its last."""
    runs = runs[runs.sweep == sweep]
    first, last = (_by_seed(runs[runs[sweep] == end], figure) for end in runs[sweep].agg(["min", "max"]))
    return (last - first)[_EXACT]


def _below_plet(runs: Results) -> Any:
    mean = runs.groupby(["reading", "method"], sort=False)[list(_FIGURES)].mean()
    return 100 * (1 - mean / mean.xs("plet", level="method")).drop("plet", level="method")


def _each_reading(test: Callable[[Any], Evidence], *leads: Any) -> dict[str, Evidence]:
    """Test every column of these tables."""
    columns = pandas.concat(leads, axis=1)
    return {name: all_of(test(values) for _, values in columns.loc[name].items()) for name in _READINGS}


def _listed(by_seed: Any, digits: int = 1, unit: str = "") -> str:
    return ", ".join(estimate(by_seed[name], digits, unit) for name in _READINGS)


class Gateways:
    title = "Gateway selection (Retal and Idrissi 2019)"
    setting = (
        "Random networks after Table 2. It draws any heading, yet eq. 2.7 asks for equal ones, so we allow "
        "45°. Two opposite headings are a calibration: they were fitted to Table 3. The clients' traffic is "
        f"not given. So all is run with {'; '.join(_READINGS)}; and lists of figures are in that order. The "
        "usual speed difference of 15 m/s and the steps of the range and speed sweeps are ours. `nash` is "
        "the paper's GTA. `cop` runs only for Tables 3 and 4 with traffic 1–10, and no verdict rests on it."
    )
    full, quick = Scale(20), Scale(3, 0.05)

    def cases(self, context: Context) -> list[Case]:
        sizes, other = range(30, 56, 5), {"clients": 30, "gateways": 50}
        points = [("gateways", {"gateways": size}) for size in sizes]
        points += [("clients", {"clients": size, "gateways": 50}) for size in sizes]
        for network, (sweep, steps) in product(({}, other), _STEPS.items()):
            points += [(sweep, network | {sweep: step}) for step in steps]
        return [
            Case(
                {"sweep": sweep, **_USUAL, **point, "seed": seed},
                _network,
                (sweep, _USUAL | point, seed, context.scale.effort),
            )
            for (sweep, point), seed in product(points, context.seeds)
        ]

    def findings(self, results: Results) -> Findings:
        like_the_case = results[(results.sweep == "gateways") & (results.gateways == 30)]
        example = like_the_case[like_the_case.seed == like_the_case.seed.iloc[0]]
        tables = {"One network of the case study's size": example[["reading", "method", *_FIGURES, "shared"]]}
        for sweep, title in _TABLES.items():
            below = _below_plet(results[results.sweep == sweep]).reset_index()
            columns = {
                f"{figure}, {source}": values
                for figure, published in zip(_FIGURES, PUBLISHED[sweep], strict=True)
                for source, values in (
                    ("published", below.method.map(dict(zip(_OPTIMISERS, published, strict=True)))),
                    ("ours", below[figure]),
                )
            }
            tables[f"{title}: per cent below PLET as the {sweep} vary"] = below[["reading", "method"]].assign(
                **columns
            )
        tables["All sweeps"] = means(results, ["reading", "sweep", *_USUAL, "method"], list(_FIGURES))
        charts = [
            chart
            for reading, (headings, traffic) in _READINGS.items()
            if traffic == _TRAFFIC[0]
            for chart in self._charts(
                results[results.reading == reading], example[example.reading == reading], headings
            )
        ]
        claims = [
            *self._on_the_case_study(like_the_case),
            *self._on_the_methods(results),
            *self._on_trends(results),
        ]
        return Findings(claims, tables, charts)

    def _charts(self, results: Results, example: Results, headings: str) -> Iterable[Chart]:
        methods = example.set_index("method")
        connected, shared = zip(*methods.loc["best", "front"], strict=True)
        dots = [
            Series(str(name), [row.connected], [row.shared], "points")
            for name, row in methods.drop("best").iterrows()
        ]
        yield Chart(
            f"One network of 50 clients and 30 gateways, {headings}",
            "clients connected",
            "shared traffic",
            [*dots, Series("the exact front", connected, shared)],
        )
        for sweep, rows in results.groupby("sweep", sort=False):
            groups = (
                [("", rows)]
                if sweep in _TABLES
                else [(f", {size} clients", part) for size, part in rows.groupby("clients")]
            )
            for (size, part), (figure, label) in product(groups, _FIGURES.items()):
                title = f"{label.capitalize()} by {sweep}{size}, {headings}"
                yield sweep_chart(part, sweep, figure, (title, _AXES[sweep], label))

    def _on_the_case_study(self, runs: Results) -> list[Claim]:
        apart, over_cop = dict.fromkeys(_READINGS, 0), dict.fromkeys(runs[runs.method == "cop"].reading, 0)
        for (reading, _), network in runs.groupby(["reading", "seed"]):
            merit = {row.method: (row.connected, -row.shared) for row in network.itertuples()}
            apart[reading] += all(
                relation(merit[a], merit[b]) == "incomparable" for a, b in combinations(_EXACT, 2)
            )
            if "cop" in merit:
                over_cop[reading] += all(
                    relation(merit[name], merit["cop"]) == "strictly dominates" for name in _EXACT
                )
        networks = f"of {runs.seed.nunique()} networks of its size"
        return [
            Claim(
                "In the case study the weighted sums and GTA are all incomparable",
                "section 4.1",
                None,
                "That is one network, which is not printed. "
                f"It is so on {', '.join(map(str, apart.values()))} {networks}.",
            ),
            Claim(
                "There all of them strictly dominate COP",
                "section 4.1",
                None,
                "Nor is it said when COP stops, or how it weighs the two objectives. "
                f"With our `cop` it is so on {' and '.join(map(str, over_cop.values()))} {networks}.",
            ),
        ]

    def _on_the_methods(self, results: Results) -> list[Claim]:
        runs = results[results.sweep.isin(list(_TABLES))]
        connected, traffic = (_by_seed(runs, figure) for figure in _FIGURES)
        between, others = ["wsa3", "wsa4", "nash"], [name for name in _EXACT if name != "wsa2"]
        under_wsa1 = connected[["wsa2", *between]].rsub(connected.wsa1, axis=0)
        over_wsa2 = connected[between].sub(connected.wsa2, axis=0)
        heavier = traffic[others].sub(traffic.wsa2, axis=0)
        below = _below_plet(results[results.sweep == "gateways"]).connected
        own, fitted = (
            f"{below[name, 'wsa1']:.1f}% and {below[name, 'wsa2']:.1f}%" for name in list(_READINGS)[:2]
        )
        return [
            Claim(
                "After PLET, WSA1 connects the most",
                "section 4.2",
                _each_reading(above, connected.plet - connected.wsa1, under_wsa1),
                f"It connects {_listed(under_wsa1.min(axis=1))} more than the next.",
                omitted=_OMITTED,
            ),
            Claim(
                "WSA2 has the least traffic on a gateway",
                "section 4.2",
                _each_reading(at_least, heavier, traffic.plet - traffic.wsa2),
                f"WSA1 has {_listed(100 * heavier.wsa1 / traffic.wsa2, 0, '%')} more, "
                f"and WSA4 {_listed(100 * heavier.wsa4 / traffic.wsa2, 1, '%')}.",
                omitted=_OMITTED,
            ),
            Claim(
                "PLET has more traffic on a gateway than the weighted sums and GTA",
                "section 4.2",
                _each_reading(above, traffic[_EXACT].rsub(traffic.plet, axis=0)),
                f"WSA1, the nearest, has {_listed(100 * (1 - traffic.wsa1 / traffic.plet), 0, '%')} less.",
                omitted=_OMITTED,
            ),
            Claim(
                "WSA3, WSA4 and GTA each find a compromise between WSA1 and WSA2",
                "section 4.2",
                _each_reading(above, over_wsa2, under_wsa1),
                f"WSA4 connects {_listed(over_wsa2.wsa4, 2)} more than WSA2. Its weights let two "
                "clients share a gateway only if their traffic adds up to at most 3/7.",
                omitted=_OMITTED,
            ),
            Claim(
                "WSA1 and WSA2 connect 5.63% and 28.52% fewer than PLET, and the tables' other figures",
                "section 4.2, Tables 3 and 4",
                None,
                f"Table 2's headings give {own} at our 45°. Opposite headings give {fitted}, but were "
                "fitted to these figures, so that is a calibration and no test.",
            ),
            Claim(
                "COP is quick, and the other run times",
                "sections 4.1 and 4.2",
                None,
                "They compare Mistral with Gurobi. Our `cop` is Python and the rest are compiled, and are "
                "other algorithms besides.",
            ),
        ]

    def _on_trends(self, results: Results) -> list[Claim]:
        trends = {
            "gateways": (
                "More gateways connect more clients, with less traffic on each",
                "section 4.2, Fig. 5",
            ),
            "clients": (
                "With more clients, more connect and a gateway has more traffic",
                "section 4.2, Fig. 6",
            ),
            "range": ("Both rise with the range", "section 4.3, Fig. 7"),
            "speed": ("Both rise with the permitted speed difference", "section 4.3, Fig. 8"),
        }
        claims = []
        for sweep, (claim, section) in trends.items():
            connected, traffic = (_rise(results, sweep, figure) for figure in _FIGURES)
            # WSA2 puts one client on a gateway whatever the network, so traffic is taken over the methods.
            change = (
                100
                * traffic.mean(axis=1)
                / _by_seed(results[results.sweep == sweep], "traffic")[_EXACT].mean(axis=1)
            )
            claims.append(
                Claim(
                    claim,
                    section,
                    _each_reading(above, connected, -change if sweep == "gateways" else change),
                    f"Over the sweep the five optimisers gain {_listed(connected.mean(axis=1))} clients, and "
                    f"their traffic changes by {_listed(change, 0, '%')}.",
                    omitted=_OMITTED,
                )
            )
        return claims
