"""Section V of Dai et al. (2016): the sweeps of the weights, the workload and the valid period, in SUMO."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from sumo_vanet.commands.compare import compare
from sumo_vanet.scheduling import ScheduleProblem, solve
from sumo_vanet.solving.search import Search
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.statistics import estimate, means, sweep_chart
from sumo_vanet.studies.verdicts import Claim, Evidence, above, all_of, within

_BASELINES, _OURS = ("paper_pbs", "edf"), ("pbs", "best")
_PUBLISHED = ("modtdm", *_BASELINES)
_RATIO, _QUALITY = "service_ratio", "quality"
_FIGURES = {_RATIO: "service ratio", _QUALITY: "quality"}
_AXES = {
    "weight": "weight of the service ratio",
    "requests": "requests a vehicle",
    "valid": "valid period (s)",
}
#: The middle of each sweep is the paper's default.
_STEPS: dict[str, tuple[float, float, float]] = {
    "weight": (0.1, 0.5, 0.9),
    "requests": (6, 10, 14),
    "valid": (250, 450, 650),
}
_DEFAULT = {axis: steps[1] for axis, steps in _STEPS.items()}
_ALL_WEIGHTS = tuple(step / 10 for step in range(1, 10))

# Eq. 4 counts the requests of one interval, but the text speaks of arriving vehicles. Neither has a length.
_ONCE, _RUN = "one interval", "a run of intervals"
_HORIZONS, _MORE_HORIZONS = (20, 60), (10, 40, 80)
_READINGS = {f"{span} of {horizon} s": (span, horizon) for span in (_ONCE, _RUN) for horizon in _HORIZONS}
_CHARTED = f"{_ONCE} of {max(_HORIZONS)} s", f"{_RUN} of {min(_HORIZONS)} s"
_OMITTED = "the service interval"
_OTHER_PBS = "PBS is defined in another paper, and ours is rebuilt from this one's description"
_ITERATIONS = {_ONCE: 10_000, _RUN: 2_000}
_SERVICE_BEGINS, _SERVICE_SECONDS, _QUICK_SECONDS = 300, 240, 60
#: A change of the service ratio that a reader of the paper's plots would take for none.
_UNCHANGED = 0.02

_seen: list[ScheduleProblem] = []


def _keep_snapshot(problem: ScheduleProblem, *_: object) -> dict[str, Any]:
    _seen.append(problem)
    return {}


def _drive(
    methods: Sequence[str], point: dict[str, float], seconds: float, seed: int, **scheduling: object
) -> list[dict[str, Any]]:
    scheduling |= {
        "paper.requested": (point["requests"] - 1, point["requests"] + 1),
        "paper.valid": (point["valid"] - 50, point["valid"] + 50),
    }
    settings = {f"scheduling.{key}": value for key, value in scheduling.items()}
    duration = _SERVICE_BEGINS + seconds
    return list(
        compare(
            "dtdm", methods=methods, seeds=1, seed=seed, duration=duration, settings=settings, workers=1
        ).values["runs"]
    )


def _one_interval(point: dict[str, float], effort: float, seed: int) -> Iterator[dict[str, Any]]:
    _seen.clear()
    _drive([f"{__name__}:{_keep_snapshot.__name__}"], point, min(_HORIZONS), seed)
    is_default = point.items() <= _DEFAULT.items()
    for horizon in sorted(_HORIZONS + _MORE_HORIZONS * is_default):
        problem = replace(_seen[0], horizon=horizon)
        results = {name: solve(problem, name, search=Search(seed)) for name in (*_BASELINES, *_OURS)}
        options = {"iterations": _ITERATIONS[_ONCE]}
        results["modtdm"] = solve(problem, "modtdm", options=options, search=Search(seed, effort))
        for method, result in results.items():
            figures = {"horizon": horizon, "method": method, "hypervolume": result.hypervolume}
            for rival in (*_BASELINES, "pbs"):
                theirs = results[rival].chosen
                fuller = [each.quality for each in result.front if each.served > theirs.served]
                figures[f"lead over {rival}"] = max(fuller, default=0) - theirs.quality
            for weight in _ALL_WEIGHTS if is_default and len(result.front) > 1 else (_DEFAULT["weight"],):
                chosen = max(
                    result.front, key=lambda each: weight * each.service_ratio + (1 - weight) * each.quality
                )
                yield figures | {"weight": weight, _RATIO: chosen.service_ratio, _QUALITY: chosen.quality}


def _fronts(point: dict[str, float], effort: float, seed: int) -> list[dict[str, Any]]:
    """A front's lead is its best quality among schedules that serve more than a rival's, less the rival's."""
    return list(_one_interval(point, effort, seed))


def _live(
    point: dict[str, float], horizon: float, seconds: float, effort: float, seed: int
) -> list[dict[str, Any]]:
    weight = point["weight"]
    # The baselines have no weights, and ours are not meant for plans that stand so long.
    methods = _PUBLISHED + _OURS * (horizon == min(_HORIZONS)) if weight == _DEFAULT["weight"] else ["modtdm"]
    runs = _drive(
        methods,
        point,
        seconds,
        seed,
        method="modtdm",
        options={"iterations": math.ceil(_ITERATIONS[_RUN] * effort)},
        weights=(weight, 1 - weight),
        horizon=horizon,
        period=horizon,
    )
    return [{"method": run["variant"], **{name: run[name] for name in _FIGURES}} for run in runs]


def _along(results: Results, axis: str | None) -> Results:
    """Return the rows that have the paper's defaults, but for `axis`."""
    fixed = {name: value for name, value in _DEFAULT.items() if name != axis}
    return results[(results[list(fixed)] == list(fixed.values())).all(axis=1)]


def _under(results: Results, reading: str) -> Results:
    span, horizon = _READINGS[reading]
    return results[(results.span == span) & (results.horizon == horizon)]


class _Sweep:
    """One figure along one axis, under one reading. Every answer has a value for each seed."""

    def __init__(self, results: Results, reading: str, axis: str, figure: str) -> None:
        rows = _along(_under(results, reading), axis)
        self._table = rows.pivot_table(figure, "seed", ["method", axis])
        self._steps = _STEPS[axis]

    def rise(self, method: str) -> Any:
        return self._table[method, self._steps[-1]] - self._table[method, self._steps[0]]

    def bend(self, method: str) -> Any:
        """Return how much more the figure rises over the first half than over the second."""
        low, middle, high = (self._table[method, step] for step in self._steps)
        return 2 * middle - low - high

    def lead(self, method: str, rival: str, step: int) -> Any:
        return self._table[method, self._steps[step]] - self._table[rival, self._steps[step]]

    def leads(self, method: str) -> list[Any]:
        return [
            self.lead(method, rival, step) for rival, step in product(_BASELINES, range(len(self._steps)))
        ]


def _above_zero(parts: Sequence[Any]) -> Evidence:
    return all_of(map(above, parts))


def _claim(
    results: Results,
    words: tuple[str, str, str],
    axis: str,
    figure: str,
    differences: Callable[[_Sweep], Sequence[Any]],
    *,
    test: Callable[[Sequence[Any]], Evidence] = _above_zero,
    departure: str = "",
    ours: str = "",
) -> Claim:
    """`words` are the claim, its section, and what the least of the `differences` is called."""
    claim, section, least = words
    found = {reading: differences(_Sweep(results, reading, axis, figure)) for reading in _READINGS}
    figures = (estimate(100 * min(parts, key=lambda part: part.mean())) for parts in found.values())
    return Claim(
        claim,
        f"section {section}",
        {reading: test(parts) for reading, parts in found.items()},
        f"{least}, by reading: {'; '.join(figures)}.",
        omitted=_OMITTED,
        departure=departure,
        ours=ours,
    )


def _of_the_weights(results: Results) -> Iterator[Claim]:
    for figure, sign in ((_RATIO, 1), (_QUALITY, -1)):
        label, section = _FIGURES[figure], "V-B1, Fig. 5"
        yield _claim(
            results,
            (f"More weight on the {label} raises it", section, "The rise"),
            "weight",
            figure,
            lambda sweep, sign=sign: [sign * sweep.rise("modtdm")],  # type: ignore[misc]
        )
        yield _claim(
            results,
            (f"The {label} rises steeply at first, then slowly", section, "First half less second"),
            "weight",
            figure,
            lambda sweep: [sweep.bend("modtdm")],
        )


def _ahead(results: Results, axis: str, figure: str, section: str) -> Claim:
    run = _along(_under(results, f"{_RUN} of {min(_HORIZONS)} s"), axis).groupby("method")[figure].mean()
    return _claim(
        results,
        (
            f"MO-DTDM's {_FIGURES[figure]} is above PBS's and A-EDF's at every "
            + ("workload" if axis == "requests" else "valid period"),
            section,
            "The least lead",
        ),
        axis,
        figure,
        lambda sweep: sweep.leads("modtdm"),
        departure=_OTHER_PBS,
        ours=f"Means over a run of {min(_HORIZONS)} s intervals: "
        + ", ".join(f"`{method}` {100 * run[method]:.1f}" for method in (*_OURS, *_PUBLISHED))
        + ".",
    )


def _of_the_workload(results: Results) -> Iterator[Claim]:
    yield _claim(
        results,
        ("More requests lower every method's service ratio", "V-B2, Fig. 6", "The least fall"),
        "requests",
        _RATIO,
        lambda sweep: [-sweep.rise(method) for method in _PUBLISHED],
    )
    yield _ahead(results, "requests", _RATIO, "V-B2, Fig. 6")
    yield _claim(
        results,
        ("More requests raise every method's quality", "V-B2, Fig. 7", "The least rise"),
        "requests",
        _QUALITY,
        lambda sweep: [sweep.rise(method) for method in _PUBLISHED],
    )
    yield _claim(
        results,
        ("MO-DTDM's and A-EDF's quality rise faster than PBS's", "V-B2, Fig. 7", "The lesser excess"),
        "requests",
        _QUALITY,
        lambda sweep: [sweep.rise(method) - sweep.rise("paper_pbs") for method in ("modtdm", "edf")],
        departure=_OTHER_PBS,
    )


def _of_the_valid_period(results: Results) -> Iterator[Claim]:
    ratio, quality = "V-B3, Fig. 8", "V-B3, Fig. 9"
    yield _claim(
        results,
        ("A longer valid period raises MO-DTDM's and PBS's service ratio", ratio, "The lesser rise"),
        "valid",
        _RATIO,
        lambda sweep: [sweep.rise(method) for method in ("modtdm", "paper_pbs")],
        departure=_OTHER_PBS,
    )
    yield _claim(
        results,
        ("It leaves A-EDF's as it is", ratio, f"We allow {100 * _UNCHANGED:g} points. The rise"),
        "valid",
        _RATIO,
        lambda sweep: [sweep.rise("edf")],
        test=lambda parts: within(parts[0], _UNCHANGED),
        departure="the paper gives no tolerance",
    )
    yield _claim(
        results,
        ("At long valid periods A-EDF's is below the others'", ratio, "The lesser shortfall"),
        "valid",
        _RATIO,
        lambda sweep: [sweep.lead(method, "edf", -1) for method in ("modtdm", "paper_pbs")],
    )
    yield _ahead(results, "valid", _RATIO, ratio)
    yield _claim(
        results,
        ("A longer valid period raises every method's quality", quality, "The least rise"),
        "valid",
        _QUALITY,
        lambda sweep: [sweep.rise(method) for method in _PUBLISHED],
    )
    yield _claim(
        results,
        ("MO-DTDM's quality levels off, and A-EDF's rises more", quality, "The lesser of bend and excess"),
        "valid",
        _QUALITY,
        lambda sweep: [sweep.bend("modtdm"), sweep.rise("edf") - sweep.rise("modtdm")],
    )
    yield _ahead(results, "valid", _QUALITY, quality)


def _of_the_fronts(results: Results) -> Claim:
    readings = [reading for reading, (span, _) in _READINGS.items() if span == _ONCE]

    def by_seed(reading: str, method: str, figure: str) -> Any:
        rows = _under(results, reading)
        rows = rows[(rows.method == method) & (rows.weight == _DEFAULT["weight"])]
        return rows.groupby("seed")[figure].mean()

    def listed(method: str, figure: str) -> str:
        return " and ".join(estimate(100 * by_seed(reading, method, figure)) for reading in readings)

    return Claim(
        "MO-DTDM's front improves on both of PBS's and A-EDF's figures at once",
        "section VI",
        {
            reading: _above_zero([by_seed(reading, "modtdm", f"lead over {rival}") for rival in _BASELINES])
            for reading in readings
        },
        "Over the sweeps, its best schedule that serves more than the baseline leads in quality by "
        f"{listed('modtdm', 'lead over paper_pbs')} (PBS), "
        f"and by {listed('modtdm', 'lead over edf')} (A-EDF).",
        omitted=_OMITTED,
        departure=_OTHER_PBS,
        ours=f"Over our `pbs` it leads by {listed('modtdm', 'lead over pbs')}. Its hypervolumes are "
        f"{listed('modtdm', 'hypervolume')}, and `best`'s {listed('best', 'hypervolume')}.",
    )


def claims(results: Results) -> list[Claim]:
    return [
        *_of_the_weights(results),
        *_of_the_workload(results),
        *_of_the_valid_period(results),
        _of_the_fronts(results),
        Claim("MO-DTDM's lead is significant", "section VI", None, "The paper prints no values."),
    ]


class MoDtdm:
    title = "MO-DTDM (Dai et al. 2016)"
    setting = (
        "The scenario `dtdm` in SUMO. The paper does not say how long the service interval is, nor whether "
        f"one is scored or many, so there are four readings, in this order: {'; '.join(_READINGS)}. "
        f"One interval is the first snapshot under eqs. 4 and 5, with {_ITERATIONS[_ONCE]:,} iterations. "
        f"A run is {_SERVICE_SECONDS} s of service ({_QUICK_SECONDS} s if quick), each plan carried out "
        f"whole, with {_ITERATIONS[_RUN]:,} iterations a plan. PBS is `paper_pbs` and A-EDF is `edf`; `pbs` "
        "and `best` are ours. The paper has plots but no values, so the sweeps' steps are ours. "
        "Figures are in points out of 100."
    )
    full, quick = Scale(10), Scale(1, 0.02)

    def cases(self, context: Context) -> list[Case]:
        effort, seconds = context.scale.effort, _QUICK_SECONDS if context.quick else _SERVICE_SECONDS
        points = [_DEFAULT, *(_DEFAULT | {axis: step} for axis in _STEPS for step in _STEPS[axis][::2])]
        cases = []
        for seed, point in product(context.seeds, points):
            if point["weight"] == _DEFAULT["weight"]:
                load = {axis: point[axis] for axis in ("requests", "valid")}
                cases.append(Case({"span": _ONCE, **load, "seed": seed}, _fronts, (load, effort, seed)))
            for horizon in _HORIZONS:
                labels = {"span": _RUN, **point, "horizon": horizon, "seed": seed}
                cases.append(Case(labels, _live, (point, horizon, seconds, effort, seed)))
        return cases

    def findings(self, results: Results) -> Findings:
        read = results[results.horizon.isin(_HORIZONS)]
        tables = {
            f"By {words}": means(
                _along(read, axis).sort_values(["span", "horizon", axis]),
                ["span", "horizon", axis, "method"],
                list(_FIGURES),
            )
            for axis, words in _AXES.items()
        }
        once = _along(results[results.span == _ONCE], None)
        tables["Fronts of one interval, by its length"] = means(
            once, ["horizon", "method"], [*_FIGURES, "hypervolume", "lead over paper_pbs", "lead over edf"]
        )
        charts = [
            sweep_chart(once, "horizon", figure, (f"{label.capitalize()}: {_ONCE}", "its length (s)", label))
            for figure, label in (_FIGURES | {"hypervolume": "hypervolume"}).items()
        ]
        charts += [
            sweep_chart(
                _along(_under(results, reading), axis).sort_values(axis),
                axis,
                figure,
                (f"{label.capitalize()} by {axis}: {reading}", words, label),
            )
            for (axis, words), reading, (figure, label) in product(_AXES.items(), _CHARTED, _FIGURES.items())
        ]
        return Findings(claims(results), tables, charts)
