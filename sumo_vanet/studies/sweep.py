"""A user's own study: scenarios × parameters × seeds."""

import json
from collections.abc import Iterator, Mapping
from contextlib import chdir
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from sumo_vanet.commands.run import run
from sumo_vanet.commands.survey import survey
from sumo_vanet.common.errors import InputError, suggest
from sumo_vanet.common.progress import log
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.files.dialect import Dialect, current_dialect, reading
from sumo_vanet.inputs.scenario_file import load_scenario, read_toml
from sumo_vanet.outputs.headlines import FIGURES, axis_title
from sumo_vanet.prepare.planner import check_settings
from sumo_vanet.scenario.section import Listed, Section
from sumo_vanet.scenario.validation import validate
from sumo_vanet.studies.design import Case, Context, Findings, Results, Scale
from sumo_vanet.studies.fingerprint import fingerprint
from sumo_vanet.studies.packed_scenario import PackedScenario, Packer
from sumo_vanet.studies.statistics import means, sweep_chart

_PARTS = ("traffic", "connectivity", "placement", "gateways", "scheduling", "controllers")
_USUAL_FIGURES = (
    *("traffic.mean_vehicles", "traffic.mean_travel_time", "connectivity.measured.p_corridor"),
    *(
        "placement.chosen.cost",
        "placement.measured.qos",
        "gateways.connected_share",
        "scheduling.service_ratio",
    ),
)
_MOST_RUNS = 100_000


class _File(Section):
    format_version: int = FORMAT_VERSION
    name: str = ""
    description: str = ""
    scenario: Annotated[tuple[str, ...], Listed, Field(min_length=1)]
    command: Literal["run", "survey"] = "run"
    seeds: Annotated[int, Field(ge=1, le=_MOST_RUNS)] = 3
    figures: Annotated[tuple[str, ...], Listed] = ()
    settings: dict[str, Any] = {}
    parameters: dict[str, Any] = {}


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from (
            _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(prefix + key, value)]
        )


def _run_one(packed: PackedScenario, dialect: Dialect, command: str, seed: int) -> list[dict[str, Any]]:
    with reading(**dialect._asdict()), packed.unpacked() as (scenario, out):
        outcome = (
            run(scenario, seed=seed, out=out)
            if command == "run"
            else survey(scenario, seed=seed, datasets="none", out=out)
        )
    figures = _flattened(to_plain({part: outcome.values[part] for part in _PARTS}))
    return [
        {key: value for key, value in figures if isinstance(value, int | float) and ".mean_load." not in key}
    ]


class Sweep:
    def __init__(self, path: Path) -> None:
        self._path, self._file = path, validate(_File, read_toml(path), str(path))
        self.title, self.setting = self._file.name or path.stem, self._file.description
        self.full, self.quick = Scale(self._file.seeds), Scale(1)
        self._parameters = dict(_flattened(self._file.parameters))
        for key, values in self._parameters.items():
            if key == "seed" or not (isinstance(values, list) and values):
                raise InputError(f"{path}: the parameter '{key}' must be a list of values, and not the seed.")

    def cases(self, context: Context) -> list[Case]:
        file, packer, dialect, cases = self._file, Packer(), current_dialect(), []
        for source, *values in product(file.scenario, *self._parameters.values()):
            varied = dict(zip(self._parameters, values, strict=True))
            with chdir(self._path.parent):
                scenario = load_scenario(
                    source, map_file=context.map_file, settings=dict(_flattened(file.settings)) | varied
                )
                check_settings(scenario.placement)
                packed = packer.pack(scenario, deploys=file.command == "run")
            # A column of labels is named apart from a figure of the same key.
            labels = {
                f"set {key}": json.dumps(value, default=str)
                if isinstance(value, list | dict)
                else to_plain(value)
                for key, value in varied.items()
            }
            case = Case(
                {
                    "scenario": source,
                    **labels,
                    "command": file.command,
                    "inputs": fingerprint(scenario, packed.values, packed.files, dialect),
                },
                _run_one,
                (),
            )
            cases += [
                replace(
                    case,
                    labels={**case.labels, "seed": seed},
                    arguments=(packed, dialect, file.command, seed),
                )
                for seed in context.seeds
            ]
            if len(cases) > _MOST_RUNS:
                raise InputError(f"{self._path}: that is over {_MOST_RUNS:,} runs, which is the limit.")
        return list({case.key: case for case in cases}.values())

    def findings(self, results: Results) -> Findings:
        for name in self._file.figures:
            if name not in results:
                log.warning("No run has the figure '%s'. %s", name, suggest(name, results.columns))
        figures = [name for name in self._file.figures or _USUAL_FIGURES if name in results]
        varied = [f"set {key}" for key in self._parameters]
        x, *others = [*varied, "scenario"]
        lines = results.assign(line=results[others or [x]].astype(str).agg(", ".join, axis=1))
        charts = [
            sweep_chart(
                lines,
                x,
                name,
                (name, x.removeprefix("set "), axis_title(key) if key in FIGURES else key),
                by="line",
            )
            for name in figures
            for key in [name.rpartition(".")[2]]
        ]
        return Findings(
            tables={"Means": means(results, ["scenario", *varied], figures)} if figures else {}, charts=charts
        )
