"""Section V of Dai et al. (2016): the sweeps of the weights, the workload and the valid period, in SUMO."""

from itertools import product
from typing import Any

from sumo_vanet.commands.compare import compare
from sumo_vanet.studies.design import UNTESTABLE, Case, Claim, Context, Findings, Results, Scale, judged
from sumo_vanet.studies.statistics import means, sweep_chart

_METHODS = ("modtdm", "pbs", "edf", "best")
_FIGURES = {"service_ratio": "service ratio", "quality": "mean quality served"}
_AXES = {
    "weight": "weight of the service ratio",
    "requests": "requests a vehicle",
    "valid": "valid period (s)",
}
_FULL: dict[str, list[float]] = {
    "weight": [step / 10 for step in range(1, 10)],
    "requests": [6, 8, 10, 12, 14],
    "valid": [250, 350, 450, 550, 650],
}
_QUICK: dict[str, list[float]] = {"weight": [0.1, 0.9], "requests": [6, 14], "valid": [250, 650]}
_SHORT_RUN = {"duration": 420, "survey.duration": 50}


def _settings(sweep: str, value: float) -> dict[str, Any]:
    if sweep == "weight":
        return {"scheduling.weights": (value, 1 - value)}
    if sweep == "requests":
        return {"scheduling.paper.requested": (value - 1, value + 1)}
    return {"scheduling.paper.valid": (value - 50, value + 50)}


def _simulate(method: str, settings: dict[str, Any], seed: int) -> list[dict[str, Any]]:
    [run] = compare("dtdm", methods=[method], seeds=1, seed=seed, settings=settings, workers=1).values["runs"]
    return [{name: run[name] for name in (*_FIGURES, "uploads", "broadcasts")}]


class MoDtdm:
    title = "MO-DTDM (Dai et al. 2016)"
    setting = (
        "The scenario `dtdm`, live in SUMO, with 600 s of service, or 220 s below full effort. "
        "The paper shows its "
        "results only as plots, so no published value stands beside ours, and the sweeps' steps are ours."
    )
    full, quick = Scale(10), Scale(1, 0.02)

    def cases(self, context: Context) -> list[Case]:
        effort, cases = context.scale.effort, []
        for sweep, values in (_QUICK if context.quick else _FULL).items():
            # The baselines have no weights.
            methods = ("modtdm", "best") if sweep == "weight" else _METHODS
            for value, method, seed in product(values, methods, context.seeds):
                settings = _settings(sweep, value) | (_SHORT_RUN if effort < 1 else {})
                settings["scheduling.effort"] = effort if method == "modtdm" else 1
                labels = {"sweep": sweep, "value": value, "method": method, "seed": seed}
                cases.append(Case(labels, _simulate, (method, settings, seed)))
        return cases

    def findings(self, results: Results) -> Findings:
        sweeps = {sweep: results[results.sweep == sweep] for sweep in _AXES}
        tables = {
            f"By {_AXES[sweep]}": means(rows, ["value", "method"], list(_FIGURES))
            for sweep, rows in sweeps.items()
        }
        charts = [
            sweep_chart(rows, "value", figure, (f"{label.capitalize()} by {sweep}", _AXES[sweep], label))
            for (sweep, rows), (figure, label) in product(sweeps.items(), _FIGURES.items())
        ]
        return Findings(self._claims(results), tables, charts)

    def _claims(self, results: Results) -> list[Claim]:
        mean = results.groupby(["sweep", "value", "method"])[list(_FIGURES)].mean()
        ratio, quality = mean.service_ratio.unstack(), mean.quality.unstack()

        def change(figure: Any, sweep: str, method: str) -> tuple[float, str]:
            first, *_, last = figure.loc[sweep][method]
            return last - first, f"{method} {first:.3f} to {last:.3f}"

        def trend(claim: str, figure: Any, sweep: str, methods: tuple[str, ...], sign: int) -> Claim:
            changes = [change(figure, sweep, method) for method in methods]
            return judged(
                claim,
                all(sign * step > 0 for step, _ in changes),
                f"{'; '.join(text for _, text in changes)}.",
            )

        claims = [
            trend("More weight on the service ratio raises it", ratio, "weight", ("modtdm",), 1),
            trend("More weight on the service ratio lowers the quality", quality, "weight", ("modtdm",), -1),
        ]
        for figure, label in ((ratio, "service ratio"), (quality, "quality")):
            points = figure.drop("weight")
            ahead = points.modtdm > points[["pbs", "edf"]].max(axis=1)
            overall = ", ".join(f"{method} {points[method].mean():.3f}" for method in _METHODS)
            why = f"It is ahead at {ahead.sum()} of {len(ahead)} points. Means: {overall}."
            claims.append(
                judged(f"MO-DTDM has a higher {label} than PBS and EDF throughout", ahead.all(), why)
            )
        step, text = change(ratio, "valid", "edf")
        return [
            *claims,
            trend("More requests lower the service ratio", ratio, "requests", _METHODS[:3], -1),
            trend("More requests raise the quality", quality, "requests", _METHODS[:3], 1),
            trend("A longer valid period raises the quality", quality, "valid", _METHODS[:3], 1),
            trend("It raises the service ratio of MO-DTDM and PBS", ratio, "valid", _METHODS[:2], 1),
            judged("It leaves EDF's service ratio as it is", abs(step) < 0.01, f"{text}."),
            Claim("The size of MO-DTDM's lead", UNTESTABLE, "The paper prints no values."),
        ]
