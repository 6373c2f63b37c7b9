"""The charts of a run or a survey."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.files.table import Table
from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.series import read_series
from sumo_vanet.radio.formulas import p_corridor

_MOST_POINTS, _DENSITY_GROUPS = 2000, 16


def _over_time(columns: Mapping[str, Floats], **names: str) -> list[Series]:
    step = slice(None, None, len(columns["time"]) // _MOST_POINTS + 1)
    return [
        Series(name, columns["time"][step].tolist(), columns[key][step].tolist())
        for key, name in names.items()
    ]


def run_charts(folder: Path, summary: Mapping[str, Any], segments: Table | None) -> Iterator[Chart]:
    placement, time = summary.get("placement") or {}, "time (s)"
    if "front" in placement:
        yield _front(placement)
    if service := read_series(folder / "service.parquet"):
        predicted = Series(
            "predicted",
            [service["time"][0], service["time"][-1]],
            [placement["predicted"]["qos"]] * 2,
            "dashed",
        )
        series = [*_over_time(service, served="served", vehicles="with a radio"), predicted]
        note = "The plan was made from the survey, and measured on the traffic after it."
        yield Chart("Service: predicted against measured", time, "vehicles", series, note)
    if gateways := read_series(folder / "gateways.parquet"):
        series = _over_time(gateways, connected="connected", clients="clients", gateways="gateways")
        yield Chart(
            "Gateways", time, "vehicles", series, "Clients that reach the Internet through another vehicle."
        )
    if scheduling := read_series(folder / "scheduling.parquet"):
        series = _over_time(scheduling, service_ratio="service ratio", quality="mean quality served")
        yield Chart(
            "Data service", time, "share (0 to 1)", series, "Over all requests since the RSUs went up."
        )
    if segments is not None and summary.get("connectivity"):
        yield _connectivity(segments, summary["scenario"]["radio"]["range"])
    if traffic := read_series(folder / "traffic.parquet"):
        timeline = summary["timeline"]
        note = f"The survey is from {timeline['survey_begin']:g} s to {timeline['survey_end']:g} s."
        note += " A count that keeps rising means a jam."
        yield Chart(
            "Traffic",
            time,
            "vehicles",
            _over_time(traffic, running="on the road", waiting="waiting to enter"),
            note,
        )


def _front(placement: Mapping[str, Any]) -> Chart:
    costs, served, bounds = ([each[key] for each in placement["front"]] for key in ("cost", "qos", "bound"))
    chosen = placement["chosen"]
    series = [
        Series("plans", costs, served, "both"),
        Series("bound", costs, bounds, "dashed"),
        Series("chosen", [chosen["cost"]], [chosen["qos"]], "points"),
    ]
    if measured := placement.get("measured"):
        series.append(Series("measured", [chosen["cost"]], [measured["qos"]], "points"))
    note = "No plan on the sites considered lies above the bound."
    return Chart("Cost against QoS", "cost ($)", "vehicles served (QoS)", series, note)


def _connectivity(segments: Table, radio_range: float) -> Chart:
    """The formula against the measured share of time, with segments grouped by density."""
    density, lengths, measured = (
        segments.numbers(name, required=False) for name in ("equipped_density", "length", "measured_corridor")
    )
    # Past eight vehicles in range the formula is flat at 1.
    highest, shown = 8000 / radio_range, np.isfinite(measured + density + lengths)
    density = np.clip(density[shown], 0, highest * 1.05)
    group = np.minimum(density / highest * _DENSITY_GROUPS, _DENSITY_GROUPS).astype(int)
    length, *sums = (np.bincount(group, lengths[shown] * values) for values in (1, density, measured[shown]))
    x, y = ((each[length > 0] / length[length > 0]).tolist() for each in sums)
    curve = np.linspace(0, highest * 1.05, 100)
    series = [
        Series("formula", curve.tolist(), p_corridor(curve, radio_range).tolist(), "dashed"),
        Series("measured", x, y, "points"),
    ]
    note = "The formula assumes Poisson spacing; signals make platoons."
    return Chart(
        "Connectivity: predicted against measured",
        "density (veh/km)",
        "corridor linked (share of time)",
        series,
        note,
    )
