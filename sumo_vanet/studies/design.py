"""What a study consists of."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from sumo_vanet.common.progress import Progress
from sumo_vanet.outputs.charts import Chart

#: A pandas table with a row for each result: its case's labels, and its own figures.
Results = Any

HOLDS, FAILS, UNTESTABLE = "holds", "does not hold", "cannot be tested"


@dataclass(frozen=True)
class Case:
    """One run. `function(*arguments)` returns its rows of figures, and may run on another machine."""

    labels: Mapping[str, Any]
    function: Callable[..., Sequence[Mapping[str, Any]]]
    arguments: Sequence[Any]

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.labels, sort_keys=True).encode()).hexdigest()[:16]


class Scale(NamedTuple):
    """How many `runs` each point gets, and the share of their iterations that the papers' methods do."""

    runs: int
    effort: float = 1.0


@dataclass(frozen=True)
class Context:
    """`folder` is for what a study prepares once."""

    scale: Scale
    quick: bool
    seed: int
    map_file: Path | None
    folder: Path
    progress: Progress

    @property
    def seeds(self) -> list[int]:
        return [(self.seed + run) % 2**31 for run in range(self.scale.runs)]


class Claim(NamedTuple):
    claim: str
    verdict: str
    why: str

    def summary(self, _: object) -> dict[str, Any]:
        return self._asdict() | dict.fromkeys(("section", "depends_on", "ours", "reduced"))


def judged(claim: str, holds: object, why: str) -> Claim:
    return Claim(claim, HOLDS if holds else FAILS, why)


@dataclass(frozen=True)
class Findings:
    """`tables` are pandas tables by title."""

    claims: Sequence[Any] = ()
    tables: Mapping[str, Any] = field(default_factory=dict)
    charts: Sequence[Chart] = ()


class Study(Protocol):
    """`setting` says what was run, and where that departs from the paper."""

    title: str
    setting: str
    full: Scale
    quick: Scale

    def cases(self, context: Context) -> list[Case]: ...

    def findings(self, results: Results) -> Findings: ...
