"""Reading a scheduling snapshot from JSON."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.version import FORMAT_VERSION
from sumo_vanet.files.text import read_json
from sumo_vanet.inputs.formats import require_known_version
from sumo_vanet.scenario.section import Section
from sumo_vanet.scenario.validation import validate
from sumo_vanet.scheduling.problem import Items, ScheduleProblem, Visit


class _Named(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    id: str


class _Item(_Named):
    stamp: float | None
    valid: float


class _Vehicle(_Named):
    leaves: float
    requests: list[str] = []
    cache: dict[str, float] = {}


class _Rsu(_Named):
    vehicles: list[_Vehicle] = []


class _Snapshot(Section):
    format_version: int = FORMAT_VERSION
    description: str = ""
    horizon: float
    upload_time: float = 2.0
    broadcast_time: float = 1.0
    decay: str = "linear"
    items: list[_Item]
    rsus: list[_Rsu]


def read_snapshot(path: Path | str, **changes: Any) -> ScheduleProblem:
    """Read a snapshot. `changes` replace its top-level values, such as `horizon`."""
    content = read_json(Path(path), "snapshot")
    if not isinstance(content, dict):
        raise InputError(f"{path}: a snapshot is a JSON object with `horizon`, `items` and `rsus`.")
    require_known_version(Path(path), content.get("format_version"))
    snapshot = validate(_Snapshot, content | changes, str(path))
    stamps = [-np.inf if item.stamp is None else item.stamp for item in snapshot.items]
    valid = [item.valid for item in snapshot.items]
    try:
        _require_distinct("RSUs", snapshot.rsus)
        for rsu in snapshot.rsus:
            _require_distinct(f"vehicles of RSU '{rsu.id}'", rsu.vehicles)
        return ScheduleProblem(
            Items([item.id for item in snapshot.items], np.array(stamps), np.array(valid)),
            {
                rsu.id: [
                    Visit(each.id, each.leaves, dict.fromkeys(each.requests), each.cache)
                    for each in rsu.vehicles
                ]
                for rsu in snapshot.rsus
            },
            **snapshot.model_dump(include={"horizon", "upload_time", "broadcast_time", "decay"}),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _require_distinct(what: str, named: Iterable[_Named]) -> None:
    for name, times in Counter(each.id for each in named).items():
        if times > 1:
            raise InputError(f"Two {what} have the id '{name}'.")
