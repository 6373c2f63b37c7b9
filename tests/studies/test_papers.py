"""Each study at the least scale that exercises it. What they find is in docs/studies.md."""

import numpy as np
import pandas as pd
import pytest
import shapely

import sumo_vanet
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.studies.design import FAILS, HOLDS, UNTESTABLE, Context, Scale
from sumo_vanet.studies.papers import dai2016, guerna2021, massobrio2017, mehar2015, retal2019
from tests.support import random_grid, rows


def findings_of(study, tmp_path, map_file=None, effort=0.002, alike=lambda labels: str(labels)):
    """Cases that are `alike` share one result, to save time."""
    made, table = {}, []
    for case in study.cases(Context(Scale(1, effort), True, 1, map_file, tmp_path, sumo_vanet.Progress())):
        if alike(case.labels) not in made:
            made[alike(case.labels)] = to_plain(case.function(*case.arguments))
        table += [case.labels | row for row in made[alike(case.labels)]]
    findings = study.findings(pd.DataFrame(table))
    assert {claim.verdict for claim in findings.claims} <= {HOLDS, FAILS, UNTESTABLE}
    assert all(claim.why.endswith(".") for claim in findings.claims)
    return findings, {claim.claim: claim.verdict for claim in findings.claims}


def test_odel_writes_the_published_values_beside_ours():
    summary = sumo_vanet.study("odel", runs=1, effort=0.01, out="o").summary()
    table = rows("o/tables/table-iii-rsus.csv")
    assert [row["count, published"] for row in table] == ["11", "26", "7", "19", "42", "33", "40", "37", "26"]
    assert all(row["feasible, best"] == "1" for row in table)
    assert [row["verdict"] for row in rows("o/tables/claims.csv")] == [
        claim["verdict"] for claim in summary["claims"]
    ]
    assert "Reduced protocol" in sumo_vanet.write_report("o").read_text(encoding="utf-8")
    assert [len(mehar2015.paper_grid(size)) for size in (60, 144, 220, 500)] == [60, 144, 220, 500]


def test_gateways(tmp_path):
    findings, verdicts = findings_of(retal2019.Gateways(), tmp_path)
    assert verdicts["After PLET, WSA1 connects the most"] == HOLDS
    table = findings.tables["Table 3: per cent below PLET as the gateways vary"].set_index("method")
    assert table.loc["wsa2", "connected, published"] == 28.52
    assert table.loc["wsa1", "connected, ours"] < table.loc["wsa2", "connected, ours"]


def test_the_random_maps_follow_table_1():
    for number, (count, roads, *_, shortest, longest) in enumerate(guerna2021.MAPS, start=1):
        junctions, segments = guerna2021.random_map(number, 1)
        assert (len(junctions), len(segments)) == (count, roads)
        assert shortest <= segments.lengths.min() < segments.lengths.max() <= longest


def test_ac_rdv(tmp_path, town_network):
    findings, verdicts = findings_of(
        guerna2021.AcRdv(), tmp_path, town_network, alike=lambda labels: (labels["sweep"], labels["range"])
    )
    table = findings.tables["Table 6: a range of 550 m"].set_index(["map", "method"])
    assert table.loc[(12, "acrdv"), "count, published"] == 69
    assert table.loc[(1, "best"), "count"] == table.loc[1, "count"].min()
    assert verdicts["A longer range needs fewer RSUs"] == HOLDS


def test_malaga_rsu(tmp_path, monkeypatch):
    city = random_grid(1, 4, 4)
    roads = massobrio2017.main_roads(city)
    assert roads.vehicles.sum() == pytest.approx(4000)
    assert roads.lengths.sum() == pytest.approx(shapely.length(city.lines[city.density > 0]).sum())
    monkeypatch.setattr(massobrio2017, "surveyed", lambda *_: sumo_vanet.survey("grid", duration=60).path)
    findings, verdicts = findings_of(
        massobrio2017.MalagaRsu(), tmp_path, effort=0.0002, alike=lambda labels: labels.get("method")
    )
    volumes = findings.tables["Table VI: relative hypervolume"].groupby("method")["mean"].mean()
    assert (volumes.idxmax(), len(findings.charts)) == ("best", 9)
    assert verdicts["The Friedman test separates the three"] == UNTESTABLE


def test_mo_dtdm_judges_by_its_results(tmp_path):
    study = dai2016.MoDtdm()
    cases = study.cases(Context(Scale(1, 0.002), True, 1, None, tmp_path, sumo_vanet.Progress()))
    [real] = cases[0].function(*cases[0].arguments)
    assert 0 < real["service_ratio"] < 1
    claim = "MO-DTDM has a higher quality than PBS and EDF throughout"
    for lead, verdict in ((0.1, HOLDS), (-0.1, FAILS)):
        table = pd.DataFrame([case.labels | real for case in cases])
        table["quality"] += np.where(table.method == "modtdm", lead, 0)
        assert {each.claim: each.verdict for each in study.findings(table).claims}[claim] == verdict
