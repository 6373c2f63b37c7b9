import json
from pathlib import Path

import numpy as np
import pytest
import scipy

import sumo_vanet
from sumo_vanet.studies import running
from sumo_vanet.studies.design import Case, Findings, Scale
from sumo_vanet.studies.executors import run_case
from sumo_vanet.studies.verdicts import (
    DEPENDS,
    FAILS,
    HOLDS,
    UNTESTABLE,
    Claim,
    Reduction,
    above,
    all_of,
    any_of,
    at_least,
    within,
)

AHEAD, BEHIND, NOISY = above([4, 5, 6]), above([-4, -5, -6]), above([-9, -1, 3])


def test_evidence_is_students_test():
    values = np.random.default_rng(1).normal(1, 2, 9)
    expected = [scipy.stats.ttest_1samp(values, 0.5, alternative=side).pvalue for side in ("greater", "less")]
    assert above([*values, np.nan], 0.5) == pytest.approx(expected)
    assert above([-5, -5]).outcome == UNTESTABLE
    assert (above([0, 0, 0]).outcome, at_least([0, 0, 0]).outcome) == (FAILS, HOLDS)
    assert [within([4, 5, 6], room).outcome for room in (1, 5, 9)] == [FAILS, UNTESTABLE, HOLDS]


def test_one_chance_failure_among_many_cases_refutes_nothing():
    assert all_of([AHEAD, BEHIND]).outcome == FAILS
    assert all_of([AHEAD] * 47 + [BEHIND]).outcome == UNTESTABLE
    assert (any_of([AHEAD, BEHIND]).outcome, any_of([BEHIND] * 9).outcome) == (HOLDS, FAILS)


@pytest.mark.parametrize(
    ("low", "high", "verdict", "reason"),
    [
        (AHEAD, AHEAD, HOLDS, "under each reading of the cut-off"),
        (BEHIND, BEHIND, FAILS, "under each reading of the cut-off"),
        (BEHIND, AHEAD, DEPENDS, "It holds with 0.99; it fails with 0.9."),
        (BEHIND, NOISY, UNTESTABLE, "It is within the noise with 0.99; it fails with 0.9."),
        (NOISY, NOISY, UNTESTABLE, "noise"),
    ],
)
def test_a_refutation_needs_every_reading(low, high, verdict, reason):
    claim = Claim("It leads", "V", {"0.9": low, "0.99": high}, "", omitted="the cut-off")
    summary = claim.summary(Reduction())
    assert (summary["verdict"], summary["depends_on"]) == (
        verdict,
        "the cut-off" * (verdict == DEPENDS) or None,
    )
    assert reason in summary["why"]


def test_a_refutation_needs_the_papers_own_test_and_a_claim_its_source():
    assert Claim("It leads", "V", BEHIND, "", departure="the map is ours").verdict == UNTESTABLE
    with pytest.raises(TypeError, match="no section"):
        Claim("It leads", "", AHEAD, "")
    with pytest.raises(TypeError, match="what is omitted"):
        Claim("It leads", "V", {"a": AHEAD, "b": BEHIND}, "")


class Losing:
    title, setting, full, quick = "Losing", "", Scale(5), Scale(3)

    def cases(self, context):
        return [Case({"seed": seed}, lambda seed: [{"lead": -9.0 - seed}], [seed]) for seed in context.seeds]

    def findings(self, results):
        return Findings(
            [Claim("It leads", "section V", above(results.lead), "It trails.", ours="Ours leads.")]
        )


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setattr(running, "_find", lambda _: Losing())
    monkeypatch.setattr(
        running.executors, "on_this_machine", lambda cases, _: ((case, run_case(case)) for case in cases)
    )
    return lambda **arguments: sumo_vanet.study("losing", out="out", **arguments).summary()


@pytest.mark.parametrize(
    ("arguments", "verdict", "reduced"),
    [
        ({}, FAILS, None),
        ({"runs": 4}, FAILS, "4 of 5 runs"),
        ({"effort": 0.02}, UNTESTABLE, "2% of the iterations"),
        ({"quick": True}, UNTESTABLE, "a quick run, 3 of 5 runs"),
    ],
)
def test_a_reduced_run_says_so_with_each_verdict(study, arguments, verdict, reduced):
    summary = study(**arguments)
    [claim], page = summary["claims"], Path(summary["report"]).read_text(encoding="utf-8")
    assert (claim["verdict"], claim["reduced"]) == (verdict, reduced)
    assert (f"{verdict}</b><br>Reduced: {reduced}." in page) == bool(reduced)
    assert "Ours: Ours leads." in page


def test_a_folder_of_other_models_opens_but_its_runs_are_made_again(study):
    study()
    for path in Path("out/results").glob("*.json"):
        path.write_text(json.dumps({"labels": {}, "rows": [{"lead": 5.0}], "warnings": []}))
    summary = json.loads(Path("out/summary.json").read_text())
    summary["claims"] = [{"claim": "It leads", "verdict": "holds", "why": "It does."}]
    Path("out/summary.json").write_text(json.dumps(summary))
    page = sumo_vanet.write_report("out").read_text(encoding="utf-8")
    assert "It does." in page
    assert "Do not quote" in page

    again = study()
    assert (again["counts"]["made"], again["claims"][0]["verdict"]) == (5, FAILS)
    assert "5 stored runs" in again["warnings"][0]
    assert len(list(Path("out/results/superseded").iterdir())) == 5
    assert study()["counts"]["resumed"] == 5
