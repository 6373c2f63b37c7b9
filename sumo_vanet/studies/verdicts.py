"""The verdicts on a paper's claims. A study supplies evidence, and only the rule here gives a verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

HOLDS, FAILS = "holds", "does not hold"
DEPENDS, UNTESTABLE = "depends on an omitted value", "cannot be tested"

#: One side of a 95% interval.
_LEVEL = 0.025
_LEAST_SEEDS = 3


class Evidence(NamedTuple):
    """The p-values of a one-sided test for a claim, and of one against it."""

    p_for: float
    p_against: float

    @property
    def outcome(self) -> str:
        return HOLDS if self.p_for < _LEVEL else FAILS if self.p_against < _LEVEL else UNTESTABLE

    def negated(self) -> "Evidence":
        return Evidence(self.p_against, self.p_for)


def certain(is_true: object) -> Evidence:
    """For what no seed can change, such as arithmetic."""
    return Evidence(0, 1) if is_true else Evidence(1, 0)


def above(by_seed: Any, level: float = 0.0) -> Evidence:
    """Test by Student's t that a mean exceeds `level`. Give one value a seed, such as a paired difference."""
    values = np.asarray(by_seed, dtype=float)
    values = np.round(values[np.isfinite(values)] - level, 12)
    if len(values) < _LEAST_SEEDS:
        return Evidence(1, 1)
    if np.ptp(values) == 0:
        return certain(values[0] > 0)
    score = values.mean() / scipy.stats.sem(values)
    return Evidence(*map(float, scipy.stats.t.sf([score, -score], len(values) - 1)))


def at_least(by_seed: Any, level: float = 0.0) -> Evidence:
    """Do as `above`, but count a tie on every seed for the claim."""
    return above(-np.asarray(by_seed, dtype=float), -level).negated()


def within(by_seed: Any, tolerance: float) -> Evidence:
    """Test that a mean lies within `tolerance` of 0."""
    return all_of(at_least(sign * np.asarray(by_seed, dtype=float), -tolerance) for sign in (1, -1))


def all_of(parts: Iterable[Evidence]) -> Evidence:
    """Each part must hold. One of many fails by chance, so that takes Bonferroni's correction."""
    p_for, p_against = zip(*parts, strict=True)
    return Evidence(max(p_for), min(len(p_against) * min(p_against), 1))


def any_of(parts: Iterable[Evidence]) -> Evidence:
    return all_of(part.negated() for part in parts).negated()


class Reduction(NamedTuple):
    """How a study fell short of its protocol. `changes_methods` is more than having fewer runs."""

    words: str = ""
    changes_methods: bool = False


@dataclass(frozen=True)
class Claim:
    """What a paper says in a `section`, and what its own methods showed here.

    Attributes
    ----------
    evidence
        One test; or a test under each plausible reading of what is `omitted`, by the reading's name; or
        None, and then `why` says what prevents one.
    why
        The figures, in sentences.
    departure
        What in the test is not the paper's own, such as the instance of a figure. It rules out a refutation.
    ours
        What our strengthened variants do. It stands beside the verdict, and has no part in it.
    """

    claim: str
    section: str
    evidence: Evidence | Mapping[str, Evidence] | None
    why: str
    _: KW_ONLY
    omitted: str = ""
    departure: str = ""
    ours: str = ""

    def __post_init__(self) -> None:
        if not self.section:
            raise TypeError(f"The claim '{self.claim}' cites no section.")
        if bool(self.omitted) != (isinstance(self.evidence, Mapping) and len(self.evidence) > 1):
            raise TypeError(f"The claim '{self.claim}' needs both several readings and what is omitted.")

    @property
    def verdict(self) -> str:
        """The verdict at the full protocol."""
        return self._judged(Reduction())[0]

    def summary(self, reduction: Reduction) -> dict[str, Any]:
        verdict, reason = self._judged(reduction)
        return {
            "claim": self.claim,
            "verdict": verdict,
            "why": f"{self.why} {reason}".strip(),
            "section": self.section,
            "depends_on": self.omitted if verdict == DEPENDS else None,
            "ours": self.ours or None,
            "reduced": (reduction.words or None) if self.evidence is not None else None,
        }

    def _judged(self, reduction: Reduction) -> tuple[str, str]:
        if self.evidence is None:
            return UNTESTABLE, ""
        readings = self.evidence if isinstance(self.evidence, Mapping) else {"": self.evidence}
        outcomes = {name: evidence.outcome for name, evidence in readings.items()}
        found = set(outcomes.values())
        each = f"That is so under each reading of {self.omitted}." if self.omitted else ""
        if found == {HOLDS}:
            return HOLDS, each
        if found == {UNTESTABLE}:
            if all(evidence == (1, 1) for evidence in readings.values()):
                return UNTESTABLE, f"A test needs {_LEAST_SEEDS} seeds that give a result."
            return UNTESTABLE, "The noise over seeds leaves it open."
        if FAILS in found and reduction.changes_methods:
            return UNTESTABLE, "This run does not bear it out, but is not the paper's protocol."
        if found == {FAILS}:
            if self.departure:
                return UNTESTABLE, f"That does not bear it out, but {self.departure}."
            return FAILS, each
        turns = (
            f"{words} with {', or '.join(name for name in outcomes if outcomes[name] == outcome)}"
            for outcome, words in ((HOLDS, "holds"), (UNTESTABLE, "is within the noise"), (FAILS, "fails"))
            if outcome in found
        )
        # A verdict turns only if both sides of the turn are beyond the noise.
        return DEPENDS if {HOLDS, FAILS} <= found else UNTESTABLE, f"It {'; it '.join(turns)}."
