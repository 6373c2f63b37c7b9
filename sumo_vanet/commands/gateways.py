"""`gateways`: the paper's three phases. Construct the problem, resolve it, and show the solutions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.table_links import TableRadio
from sumo_vanet.common.errors import InfeasibleError, InputError, require_choice
from sumo_vanet.common.progress import collect_warnings, log
from sumo_vanet.gateways import GatewayProblem, GatewayResult, compare, random_network, solve
from sumo_vanet.gateways.cop import TooLargeError
from sumo_vanet.gateways.figures import write_selection
from sumo_vanet.gateways.methods import PRESETS
from sumo_vanet.gateways.settings import Selection
from sumo_vanet.gateways.vehicle_table import read_vehicles, rules_of
from sumo_vanet.outputs.run_folder import RunFolder, summary_header
from sumo_vanet.scenario.validation import validate
from sumo_vanet.solving.search import Search

# The methods that each way of stating preferences runs (section 3.4). The first gives the answer.
_BY_PREFERENCES = {
    "before": ("wsa",),
    "none": ("nash", "cop"),
    "after": ("best", *PRESETS, "nash", "cop", "plet"),
}


def select_gateways(
    vehicles: Path | str,
    *,
    method: str | None = None,
    weights: Sequence[float] | str | None = None,
    preferences: str | None = None,
    pick: int | None = None,
    radio_range: float | str | None = 500.0,
    speed_difference: float | str | None = 15.0,
    heading_difference: float | str | None = 45.0,
    capacity: int | None = None,
    rules: Sequence[str] = (),
    radio: str | None = None,
    buildings: Path | str | None = None,
    options: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 1,
    out: Path | str | None = None,
    overwrite: bool = False,
) -> Outcome:
    """Give the clients in a table gateways.

    Parameters
    ----------
    weights
        Of connected clients and of shared traffic. Without them, a front's Nash point is chosen.
    preferences
        `before` runs `wsa` on the weights; `none` runs `nash` and `cop`; `after` runs and compares all.
    pick
        Choose the front's point with the least shared traffic that connects this many clients.
    radio_range, speed_difference, heading_difference, capacity
        The rules, in metres, m/s, degrees and clients. None or `off` switches one off.
    rules
        More rules, as `package.module:function` or `file.py:function`.
    radio, buildings
        As in `place_service`. The outlines must be in the table's own metres.
    out
        A folder for the assignment, the front and the report.

    To work on objects instead of files, use `sumo_vanet.gateways`.
    """
    names = _methods(method, preferences)
    asked = {
        "range": radio_range,
        "speed_difference": speed_difference,
        "heading_difference": heading_difference,
        "capacity": capacity,
    }
    settings = validate(
        Selection,
        {
            **asked,
            "method": names[0],
            "weights": weights,
            "rules": rules,
            "options": options or {},
            "effort": effort,
        },
    )
    folder = RunFolder.choose(out, "gateways", overwrite=overwrite, inputs=[Path(vehicles)]) if out else None
    with collect_warnings() as warnings:
        clients, gateways = read_vehicles(vehicles)
        links = TableRadio(
            vehicles, radio, buildings, None, np.concatenate([clients.xy, gateways.xy])
        ).links()
        problem = GatewayProblem(clients, gateways, rules_of(settings), links)
        result, *others = _resolve(problem, settings, names, seed, time_limit)
    result = result if pick is None else _picked(result, pick)

    results = [result, *others]
    summary: dict[str, Any] = (
        summary_header("gateways")
        | {"clients": len(problem.clients), "gateways": len(problem.gateways)}
        | result.summary()
    )
    summary["methods"] = {
        each.method: each.chosen.summary() | {"seconds": each.seconds, "exact": each.exact}
        for each in results
    }
    if others:
        summary["dominance"] = {"objectives": compare(results), "with_time": compare(results, with_time=True)}
    summary |= {"seed": seed, "settings": settings.model_dump(mode="json"), "warnings": warnings}
    if folder is None:
        return Outcome(summary)
    from sumo_vanet.commands.report import write_report

    with folder.writing(summary):
        write_selection(folder.path, problem, result)
    return Outcome(summary | {"report": write_report(folder.path)}, folder.path)


def _methods(method: str | None, preferences: str | None) -> tuple[str, ...]:
    if preferences is None:
        return (method or "best",)
    require_choice("preferences", preferences, _BY_PREFERENCES)
    if method:
        raise InputError("--preferences chooses the methods. Leave out --method.")
    return _BY_PREFERENCES[preferences]


def _resolve(
    problem: GatewayProblem, settings: Selection, names: Sequence[str], seed: int, time_limit: float | None
) -> list[GatewayResult]:
    if len(names) == 1:
        return [
            solve(
                problem,
                names[0],
                weights=settings.weights,
                options=settings.options,
                search=Search(seed, settings.effort, time_limit),
            )
        ]
    # Otherwise the first method's time would include loading the compiled code.
    solve(GatewayProblem(*random_network(8, 8)))
    results = [
        solve(problem, names[0], weights=settings.weights, search=Search(seed, settings.effort, time_limit))
    ]
    for name in names[1:]:
        options = settings.options if name == "cop" else None
        try:
            results.append(
                solve(problem, name, options=options, search=Search(seed, settings.effort, time_limit))
            )
        except TooLargeError as error:
            log.warning("%s", error)
    return results


def _picked(result: GatewayResult, connected: int) -> GatewayResult:
    enough = [solution for solution in result.front if solution.connected >= connected]
    if not enough:
        raise InfeasibleError(
            f"No point of the front connects {connected} clients. The most is {result.front[0].connected}."
        )
    return replace(result, chosen=enough[-1])
