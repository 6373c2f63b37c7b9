"""Each study at the least scale that exercises it. What they find is in docs/studies.md."""

from itertools import product

import pandas as pd
import pytest
import shapely

import sumo_vanet
from sumo_vanet import gateways
from sumo_vanet.files.atomic import to_plain
from sumo_vanet.gateways import study as retal2019
from sumo_vanet.placement import delay
from sumo_vanet.studies.design import Context, Scale
from sumo_vanet.studies.papers import guerna2021, massobrio2017, mehar2015
from sumo_vanet.studies.verdicts import DEPENDS, HOLDS, UNTESTABLE, Reduction
from tests.support import random_grid, rows


def findings_of(study, tmp_path, map_file=None, effort=0.002, runs=1, alike=lambda labels: str(labels)):
    """Cases that are `alike` share one result, to save time."""
    made, table = {}, []
    for case in study.cases(Context(Scale(runs, effort), True, 1, map_file, tmp_path, sumo_vanet.Progress())):
        if alike(case.labels) not in made:
            made[alike(case.labels)] = to_plain(case.function(*case.arguments))
        table += [case.labels | row for row in made[alike(case.labels)]]
    findings = study.findings(pd.DataFrame(table))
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


def test_odels_verdict_turns_on_the_cut_off(tmp_path):
    problem = delay.DelayProblem(mehar2015.paper_grid(60), 1)
    least = mehar2015._least_cut_off(problem)
    options = {"iterations": 1, "connected_above": least}
    with pytest.raises(sumo_vanet.InfeasibleError):
        delay.solve(problem, "odel", options=options)
    assert delay.solve(problem, "odel", options=options | {"connected_above": least + 1e-9}).chosen.feasible

    study = mehar2015.Odel()
    [tightest] = study.cases(Context(Scale(1, 0.002), True, 1, None, tmp_path, sumo_vanet.Progress()))[1:2]
    runs = pd.DataFrame(tightest.function(*tightest.arguments))
    everywhere = runs.merge(
        pd.DataFrame(product(range(1, 10), range(3)), columns=["example", "seed"]), "cross"
    )
    claim = study.findings(everywhere).claims[0].summary(Reduction())
    assert (claim["verdict"], claim["depends_on"]) == (DEPENDS, "step 1's cut-off")
    assert claim["why"].endswith("It holds with 0.99; it fails with 0.9.")


def test_gateways(tmp_path):
    findings, verdicts = findings_of(
        retal2019.Gateways(), tmp_path, runs=3, alike=lambda labels: labels["seed"]
    )
    for claim, verdict in verdicts.items():
        if any(words in claim for words in ("case study", "COP", "5.63%")):
            assert verdict == UNTESTABLE
    table = findings.tables["Table 3: per cent below PLET as the gateways vary"]
    wsa2 = table[table.method == "wsa2"].set_index("reading")
    assert set(wsa2["connected, published"]) == {28.52}
    own, fitted = wsa2["connected, ours"].iloc[:2]
    assert own > fitted > 0


def test_only_light_traffic_parts_wsa4_from_wsa2():
    for traffic, parts in (("traffic 1–10", False), ("traffic 0–1", True)):
        problem = gateways.GatewayProblem(*retal2019.paper_network(50, 30, 1, "opposite headings", traffic))
        wsa2, wsa4 = (gateways.solve(problem, method).chosen.connected for method in ("wsa2", "wsa4"))
        assert (wsa4 > wsa2) == parts


def test_the_random_maps_follow_table_1():
    for number, (count, roads, *_, shortest, longest) in enumerate(guerna2021.MAPS, start=1):
        junctions, segments = guerna2021.random_map(number, 1)
        assert (len(junctions), len(segments)) == (count, roads)
        assert shortest <= segments.lengths.min() < segments.lengths.max() <= longest


def test_ac_rdv(tmp_path, town_network):
    findings, verdicts = findings_of(
        guerna2021.AcRdv(),
        tmp_path,
        town_network,
        runs=3,
        alike=lambda labels: (labels["sweep"], labels["range"]),
    )
    table = findings.tables["Table 6: a range of 550 m"].set_index(["map", "method"])
    assert table.loc[(12, "acrdv-printed"), "count, published"] == 69
    assert table["mean_priority"].between(0, 1).all()
    assert table.loc[(1, "best"), "count"] == table.loc[1, "count"].min()
    assert verdicts["A longer range needs fewer RSUs"] == HOLDS


def test_malaga_rsu(tmp_path, monkeypatch):
    city = random_grid(1, 4, 4)
    roads = massobrio2017.main_roads(city)
    assert roads.vehicles.sum() == pytest.approx(4000)
    assert roads.lengths.sum() == pytest.approx(shapely.length(city.lines[city.density > 0]).sum())
    monkeypatch.setattr(massobrio2017, "surveyed", lambda *_: sumo_vanet.survey("grid", duration=60).path)
    findings, verdicts = findings_of(
        massobrio2017.MalagaRsu(),
        tmp_path,
        effort=0.0002,
        runs=3,
        alike=lambda labels: (labels.get("method"), labels.get("reading")),
    )
    volumes = findings.tables["Table VI: relative hypervolume"].groupby(["method", "reading"])["mean"].mean()
    assert (volumes.idxmax()[0], len(findings.charts)) == ("best", 18)
    assert volumes["knapsack", "partial"] < volumes["knapsack", "budgets"]
    assert [verdict for claim, verdict in verdicts.items() if "24.68%" in claim] == [UNTESTABLE]
