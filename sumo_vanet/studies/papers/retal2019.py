"""Section 4 of Retal and Idrissi (2019): the case study, and the sweeps of size, range and speed."""

from itertools import combinations, product
from typing import Any

import pandas

from sumo_vanet import gateways
from sumo_vanet.gateways.comparison import relation
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import Case, Claim, Context, Findings, Results, Scale, judged
from sumo_vanet.studies.statistics import means, sweep_chart

_OPTIMISERS = ("cop", "wsa1", "wsa2", "wsa3", "wsa4", "nash")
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


def _network(point: dict[str, int], seed: int, effort: float) -> list[dict[str, Any]]:
    vehicles = gateways.random_network(point["clients"], point["gateways"], seed)
    # Otherwise the first method's time would include loading the compiled code.
    gateways.solve(gateways.GatewayProblem(*gateways.random_network(8, 8)))
    rows = []
    for method in ("plet", *_OPTIMISERS, "best"):
        problem = gateways.GatewayProblem(*vehicles, gateways.Rules(point["range"], point["speed"]))
        result = gateways.solve(problem, method, search=Search(seed, effort if method == "cop" else 1))
        figures = {"connected": result.chosen.connected, "traffic": result.chosen.mean_gateway_traffic}
        front = [(each.connected, each.shared_traffic) for each in result.front] if method == "best" else None
        rows.append(
            {
                "method": method,
                **figures,
                "shared": result.chosen.shared_traffic,
                "seconds": result.seconds,
                "front": front,
            }
        )
    return rows


class Gateways:
    title = "Gateway selection (Retal and Idrissi 2019)"
    setting = (
        "Random networks after Table 2, on two opposite headings and with traffic from 1 to 10. "
        "The steps of the "
        "range and speed sweeps are ours, since the text gives none. `nash` is the paper's GTA."
    )
    full, quick = Scale(20), Scale(3, 0.05)

    def cases(self, context: Context) -> list[Case]:
        sizes, other = range(30, 56, 5), {"clients": 30, "gateways": 50}
        points = [("gateways", {"gateways": size}) for size in sizes]
        points += [("clients", {"clients": size, "gateways": 50}) for size in sizes]
        for network in ({}, other):
            points += [("range", network | {"range": reach}) for reach in (200, 300, 400, 500)]
            points += [("speed", network | {"speed": speed}) for speed in (5, 10, 15, 20)]
        return [
            Case(
                {"sweep": sweep, **_USUAL, **point, "seed": seed},
                _network,
                (_USUAL | point, seed, context.scale.effort),
            )
            for (sweep, point), seed in product(points, context.seeds)
        ]

    def findings(self, results: Results) -> Findings:
        first = results[(results.sweep == "gateways") & (results.gateways == 30)]
        case = first[first.seed == first.seed.iloc[0]].set_index("method")
        tables = {"The case study": case[["connected", "shared", "traffic", "seconds"]].reset_index()}
        connected, shared = zip(*case.loc["best", "front"], strict=True)
        front = Series("the exact front", connected, shared)
        dots = [
            Series(str(name), [row.connected], [row.shared], "points")
            for name, row in case.drop("best").iterrows()
        ]
        charts = [
            Chart(
                "The case study: 50 clients, 30 gateways",
                "clients connected",
                "shared traffic",
                [*dots, front],
            )
        ]
        for sweep, title in _TABLES.items():
            mean = results[results.sweep == sweep].groupby("method")[list(_FIGURES)].mean()
            below = (100 * (1 - mean / mean.loc["plet"])).loc[[*_OPTIMISERS, "best"]]
            columns = {
                f"{figure}, {source}": values
                for figure, published in zip(_FIGURES, PUBLISHED[sweep], strict=True)
                for source, values in (
                    ("published", pandas.Series(published, _OPTIMISERS)),
                    ("ours", below[figure]),
                )
            }
            tables[f"{title}: per cent below PLET as the {sweep} vary"] = pandas.DataFrame(
                columns, below.index
            ).reset_index()
        for sweep, rows in results.groupby("sweep", sort=False):
            groups = (
                [("", rows)]
                if sweep in _TABLES
                else [(f", {size} clients", part) for size, part in rows.groupby("clients")]
            )
            for (size, part), (figure, label) in product(groups, _FIGURES.items()):
                charts.append(
                    sweep_chart(
                        part, sweep, figure, (f"{label.capitalize()} by {sweep}{size}", _AXES[sweep], label)
                    )
                )
            if sweep in _TABLES:
                charts.append(
                    sweep_chart(rows, sweep, "seconds", (f"Run time by {sweep}", sweep, "time (s)"), log=True)
                )
        tables["All sweeps"] = means(results, ["sweep", *_USUAL, "method"], [*_FIGURES, "seconds"])
        return Findings(self._claims(results, case, tables), tables, charts)

    def _claims(self, results: Results, case: Any, tables: dict[str, Any]) -> list[Claim]:
        mean = results[results.sweep.isin(list(_TABLES))].groupby("method")[[*_FIGURES, "seconds"]].mean()
        optimisers, merit = (
            mean.loc[list(_OPTIMISERS)],
            {name: (row.connected, -row.shared) for name, row in case.iterrows()},
        )
        pairs = [relation(merit[one], merit[other]) for one, other in combinations(_OPTIMISERS[1:], 2)]
        over_cop = [relation(merit[name], merit["cop"]) for name in _OPTIMISERS[1:]]
        below = pandas.concat([table for title, table in tables.items() if title.startswith("Table")])
        below = below[below.method.isin(["wsa1", "wsa2"])]
        miss = (below["connected, ours"] - below["connected, published"]).abs().max()
        claims = [
            judged(
                "In the case study the weighted sums and GTA are incomparable",
                set(pairs) == {"incomparable"},
                f"{pairs.count('incomparable')} of their {len(pairs)} pairs are.",
            ),
            judged(
                "There all of them strictly dominate COP",
                set(over_cop) == {"strictly dominates"},
                f"{over_cop.count('strictly dominates')} of {len(over_cop)} do.",
            ),
            judged(
                "After PLET, WSA1 connects the most",
                optimisers.connected.max() == optimisers.connected["wsa1"] <= mean.connected["plet"],
                f"PLET connects {mean.connected['plet']:.1f}, and WSA1 {mean.connected['wsa1']:.1f}.",
            ),
            judged(
                "WSA1 and WSA2 connect as many fewer than PLET as Tables 3 and 4 say",
                miss <= 5,
                f"The largest difference is {miss:.1f} points, where we allow 5.",
            ),
            judged(
                "WSA2 has the least traffic on a gateway, and PLET the most",
                (mean.traffic.idxmin(), mean.traffic.idxmax()) == ("wsa2", "plet"),
                f"The least is {mean.traffic.idxmin()}'s {mean.traffic.min():.1f}, "
                f"and the most {mean.traffic.idxmax()}'s {mean.traffic.max():.1f}.",
            ),
            judged(
                "COP is the quickest optimiser",
                optimisers.seconds.idxmin() == "cop",
                f"It takes {1000 * optimisers.seconds['cop']:,.0f} ms in Python, "
                f"and the compiled WSA1 {1000 * optimisers.seconds['wsa1']:.0f} ms.",
            ),
        ]
        for sweep, name in (("range", "range"), ("speed", "permitted speed difference")):
            steps = (
                results[(results.sweep == sweep) & results.method.isin(_OPTIMISERS)]
                .groupby(sweep)[list(_FIGURES)]
                .mean()
            )
            low, high = steps.iloc[0], steps.iloc[-1]
            why = f"Clients go from {low.connected:.1f} to {high.connected:.1f}, "
            why += f"and traffic from {low.traffic:.2f} to {high.traffic:.2f}."
            claims.append(judged(f"Clients and traffic both rise with the {name}", (high > low).all(), why))
        return claims
