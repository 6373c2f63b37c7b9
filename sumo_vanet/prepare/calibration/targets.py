"""From matched counters to what the demand must meet, with every doubt and conflict told."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.inputs.counts.counters import Counters, read_counters
from sumo_vanet.inputs.counts.times import DAY, parse_hours
from sumo_vanet.prepare.calibration.candidates import edge_uses
from sumo_vanet.prepare.calibration.matching import Match, match_counters
from sumo_vanet.roads.network import Network
from sumo_vanet.scenario.demand import DemandRecipe

_COMBINED: dict[str, Any] = {"largest": np.fmax.reduce, "sum": np.sum, "mean": np.mean}
_DEAD_AFTER_HOURS = 12


@dataclass(frozen=True)
class Targets:
    """`rates` has veh/h or NaN for each set of `edges` in each interval between `bounds` on SUMO's clock.

    `sums` is targets by edges, and `streets` names what each lies on. `report` has a row for each counter,
    whose `target` is its row here, if it has one.
    """

    edges: list[tuple[int, ...]]
    rates: Floats
    bounds: Floats
    hours: list[int]
    days: tuple[str, ...]
    matched_by: str
    report: list[dict[str, Any]]
    conflicts: list[dict[str, Any]]
    sums: csr_array
    streets: list[str]


def read_targets(recipe: DemandRecipe, network: Network, begin: float, duration: float | None) -> Targets:
    counters = read_counters(recipe, network)
    hours, bounds = _hours(counters, recipe.hours, begin, duration)
    rates = counters.rates[:, hours] * recipe.scale
    way, matches = match_counters(counters, network, recipe)
    dead = (np.isfinite(counters.rates).sum(axis=1) >= _DEAD_AFTER_HOURS) & ~(counters.rates > 0).any(axis=1)
    dead &= (counters.rates != counters.rates[:, :1]).any()
    faults = np.select(
        [np.isnan(rates).all(axis=1), dead], ["has no count in these hours", "counted nothing all day"], ""
    )
    sharing: dict[tuple[int, ...], list[int]] = {}
    for counter, match in enumerate(matches):
        if (match.edges or match.named is not None) and not faults[counter]:
            sharing.setdefault(tuple(sorted(match.edges)) or (match.named or 0,), []).append(counter)

    report = [
        _row(name, match, fault, network)
        for name, match, fault in zip(counters.ids, matches, faults, strict=True)
    ]
    edges: list[tuple[int, ...]] = []
    combined, conflicts, streets, named = [], [], [], counters.texts("street")
    for place, group in sharing.items():
        usable = [counter for counter in group if matches[counter].edges]
        if len(group) > 1:
            names = [counters.ids[counter] for counter in group]
            conflicts.append(
                {
                    "edges": [network.edge_ids[edge] for edge in place],
                    "counters": names,
                    "counts": rates[group, 0],
                    "opposite_headings": len(usable) < len(group),
                }
            )
            for counter in usable:
                others = list_some(name for name in names if name != counters.ids[counter])
                report[counter] |= {"status": "conflict", "note": f"shares its edge with {others}"}
        if usable and not (len(usable) > 1 and recipe.conflicts == "drop"):
            for counter in usable:
                report[counter]["target"] = len(edges)
            edges.append(place)
            streets.append(_street_of(place[0], named[usable[0]], network))
            combined.append(_COMBINED.get(recipe.conflicts, np.sum)(rates[usable], axis=0))
    _warn(report, conflicts, recipe.conflicts)
    if not np.nansum(combined):
        raise InputError(
            f"{counters.path}: no matched counter counted a vehicle from {hours[0]}:00. Choose other --hours."
        )
    sums = edge_uses(edges, len(network.edge_ids))
    return Targets(
        edges, np.array(combined), bounds, hours, counters.days, way, report, conflicts, sums, streets
    )


def _street_of(edge: int, in_the_table: str, network: Network) -> str:
    """Where there is no name, SUMO's ids tell the parts and directions of one way, as in `-12#3`."""
    return (
        network.edge_names[edge] or in_the_table or re.split(r"[#\[]", network.edge_ids[edge].lstrip("-"))[0]
    )


def _row(name: str, match: Match, fault: str, network: Network) -> dict[str, Any]:
    status = (
        "unused"
        if fault or match.redundant
        else "unmatched"
        if not match.edges
        else "poor"
        if match.doubt
        else "matched"
    )
    edges = " ".join(network.edge_ids[edge] for edge in match.edges)
    return {
        "counter": name,
        "status": status,
        "note": str(fault) or match.doubt,
        "edges": edges,
        "distance": match.distance,
        "turn": match.turn,
    }


def _warn(report: list[dict[str, Any]], conflicts: list[dict[str, Any]], rule: str) -> None:
    for status, meaning in (
        ("unmatched", "match no road"),
        ("poor", "match poorly"),
        ("unused", "are left out"),
    ):
        if rows := [f"'{row['counter']}' {row['note']}" for row in report if row["status"] == status]:
            log.warning("%d of %d counters %s: %s.", len(rows), len(report), meaning, list_some(rows, 3))
    if conflicts:
        log.warning(
            "%d edges have several counters, %d of them with opposite headings: %s. "
            "The rule is '%s'; --conflicts sets it.",
            len(conflicts),
            sum(conflict["opposite_headings"] for conflict in conflicts),
            list_some(conflict["edges"][0] for conflict in conflicts),
            rule,
        )


def _hours(
    counters: Counters, asked: str | None, begin: float, duration: float | None
) -> tuple[list[int], Floats]:
    """Return the hour of the day that each interval stands for, and the intervals' bounds.

    They are the hours asked for; else those of SUMO's clock, if that does not start at 0; else the busiest.
    """
    wanted = parse_hours(asked) if asked else None
    duration = duration or 3600 * len(wanted or [0])
    offset = 0 if wanted else begin % 3600
    count = math.ceil((offset + duration) / 3600 - 1e-9)
    if wanted and count > len(wanted):
        raise InputError(f"The hours {asked} do not fill a duration of {duration:g} s. Change one of them.")
    totals = np.nansum(counters.rates, axis=0)
    busiest = int(np.convolve(totals, np.ones(min(count, DAY)), "valid").argmax())
    first = wanted[0] if wanted else int(begin // 3600) if begin else busiest
    hours = [(first + step) % DAY for step in range(count)]
    counted = np.isfinite(counters.rates).sum(axis=0) > 0
    if not counted[hours].all():
        raise InputError(
            f"{counters.path}: it has no counts for {next(hour for hour in hours if not counted[hour])}:00. "
            f"Its hours begin at {list_some(map(str, np.flatnonzero(counted)), DAY)}. "
            "Choose --hours among them."
        )
    return hours, np.clip(begin - offset + 3600.0 * np.arange(count + 1), begin, begin + duration)
