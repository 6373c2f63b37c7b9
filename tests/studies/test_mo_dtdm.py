from itertools import product

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from sumo_vanet.studies.design import Context, Scale
from sumo_vanet.studies.papers.dai2016 import MoDtdm, claims
from sumo_vanet.studies.verdicts import DEPENDS, FAILS, HOLDS, UNTESTABLE


def cases(tmp_path, runs=1):
    return MoDtdm().cases(Context(Scale(runs, 0.01), True, 1, None, tmp_path, sumo_vanet.Progress()))


def verdicts(tmp_path, lead):
    """Judge results in which `modtdm` has this `lead` in the service ratio, and more requests raise it."""
    rows, random = [], np.random.default_rng(1)
    points = {
        (each.labels.get("weight", 0.5), each.labels["requests"], each.labels["valid"])
        for each in cases(tmp_path)
    }
    for span, horizon, (weight, requests, valid), method, seed in product(
        ("one interval", "a run of intervals"),
        (20, 60),
        sorted(points),
        ("modtdm", "paper_pbs", "edf", "pbs", "best"),
        range(5),
    ):
        row = {"span": span, "horizon": horizon, "method": method, "seed": seed}
        row |= {"weight": weight, "requests": requests, "valid": valid}
        ratio = weight + requests / 100 + lead(horizon) * (method == "modtdm") + (method in ("pbs", "best"))
        row |= dict.fromkeys(("hypervolume", "lead over paper_pbs", "lead over edf", "lead over pbs"), 0.1)
        rows.append(row | {"service_ratio": random.normal(ratio, 0.002), "quality": valid / 1000})
    return {claim.claim: claim.verdict for claim in claims(pd.DataFrame(rows))}


@pytest.mark.parametrize(
    ("lead", "verdict"),
    [(lambda _: 0.1, HOLDS), (lambda horizon: horizon - 40, DEPENDS), (lambda _: -0.1, UNTESTABLE)],
)
def test_a_lead_is_judged_against_the_papers_baselines_under_each_reading(tmp_path, lead, verdict):
    found = verdicts(tmp_path, lead)
    assert found["MO-DTDM's service ratio is above PBS's and A-EDF's at every workload"] == verdict
    assert found["More weight on the service ratio raises it"] == HOLDS
    assert found["More requests lower every method's service ratio"] == FAILS


def test_both_kinds_of_case_run(tmp_path):
    once, run = (
        next(each for each in cases(tmp_path) if each.labels.items() >= wanted.items())
        for wanted in ({"span": "one interval", "requests": 6}, {"horizon": 60, "requests": 6})
    )
    fronts = pd.DataFrame(once.function(*once.arguments)).set_index(["method", "horizon"])
    assert (fronts.loc["best"].hypervolume > fronts.loc["paper_pbs"].hypervolume).all()
    assert (fronts.loc["best", "lead over edf"] > 0).all()
    assert (fronts.loc["paper_pbs", "lead over paper_pbs"] == -fronts.loc["paper_pbs"].quality).all()
    live = pd.DataFrame(run.function(*run.arguments))
    assert live.method.tolist() == ["modtdm", "paper_pbs", "edf"]
    assert live.service_ratio.between(0, 1, inclusive="neither").all()
