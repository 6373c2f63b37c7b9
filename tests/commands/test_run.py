import shutil
from pathlib import Path

import pyarrow.parquet
import pytest

import sumo_vanet
from sumo_vanet import InfeasibleError, InputError, evaluate, read_summary, run, survey, write_report
from sumo_vanet.commands.shared.seeds import confidence_interval
from tests.support import DATA, rows, shared, snapshot, write

GREEDY = {"placement.method": "greedy"}


def test_the_run_folder_is_whole(finished_run):
    summary, folder = read_summary(finished_run.path), finished_run.path
    assert (summary["status"], summary["format_version"], summary["seed"]) == ("complete", 1, 1)
    assert {"traffic", "placement", "gateways", "scheduling", "timing", "versions", "scenario"} <= set(
        summary
    )
    placement = summary["placement"]
    assert len(rows(folder / "plan.csv")) == len(placement["chosen"]["rsus"])
    assert placement["measured"]["served_share"] == pytest.approx(
        placement["predicted"]["served_share"], abs=0.08
    )
    service = pyarrow.parquet.read_table(folder / "service.parquet").to_pydict()
    assert service["time"] == list(range(601, 901))
    assert sum(service["served"]) / 300 == pytest.approx(placement["measured"]["qos"])
    assert "'=Main" in {row["name"] for row in rows(folder / "segments.csv")}


def test_its_tables_are_valid_input(finished_run):
    folder, chosen = finished_run.path, finished_run.values["placement"]["chosen"]
    for plan in (folder / "plan.csv", folder / "summary.json", folder):
        scored = evaluate(plan, segments=folder / "segments.csv", forecast=True).summary()
        assert (scored["cost"], scored["qos"], scored["warnings"]) == (
            chosen["cost"],
            pytest.approx(chosen["qos"], rel=1e-6),
            [],
        )
    assert sumo_vanet.place_delay(folder, threshold=20).values["chosen"]["feasible"]
    at_signals = sumo_vanet.place_service(folder, sites="signals", out="plan.csv")
    assert [(float(row["lon"]), float(row["lat"])) for row in rows(at_signals.path)] == [
        pytest.approx((10.00837, 50.0054), abs=1e-4)
    ]
    at_junctions = sumo_vanet.place_intersections(folder).values["chosen"]
    assert at_junctions["popularity_source"] == "bus lines"
    assert 0.5 < at_junctions["coverage"] <= 1


def test_the_report_stands_alone_and_names_stay_text(finished_run):
    shutil.copytree(finished_run.path, "copy")
    write(
        "copy/summary.json",
        Path("copy/summary.json").read_text().replace('"town"', '"<b>town"').replace('"rsu0"', '"</script>"'),
    )
    page = write_report("copy").read_text(encoding="utf-8")
    body = page[page.index("<body>") :]
    for title in (
        "Map",
        "Cost against QoS",
        "Service: predicted against measured",
        "Connectivity: predicted against measured",
    ):
        assert f"<h2>{title}</h2>" in body
    assert "<h1>&lt;b&gt;town</h1>" in body
    assert body.count("</script>") == body.count("<script")
    assert " src=" not in body


def test_a_stored_run_of_format_1_opens():
    shutil.copytree(DATA / "format-1", "old")
    stored = read_summary("old")["placement"]["chosen"]
    assert evaluate("old", segments="old").values["qos"] == pytest.approx(stored["qos"], rel=1e-6)
    assert len(sumo_vanet.read_junctions("old")) == 5
    assert sumo_vanet.Scenario(**read_summary("old")["scenario"]).network.grid.rows == 3
    assert "Cost against QoS" in write_report("old").read_text(encoding="utf-8")


def test_one_seed_fixes_everything(town_network):
    first, again, other = (
        run(town_network, duration=200, seed=seed, settings={"placement.effort": 0.1}) for seed in (3, 3, 4)
    )
    assert first.path != again.path
    assert first.summary()["placement"] == again.summary()["placement"] != other.summary()["placement"]


@pytest.mark.parametrize(
    "settings",
    [
        {"problem": "delay", "threshold": 30},
        {"problem": "delay", "threshold": 30, "method": "odel", "options": {"iterations": 20}},
        {"problem": "intersections", "max_rsus": 3, "method": "acrdv"},
        {"stages": [150, 450], "method": "knapsack", "application": "video"},
        {"plan": DATA / "grid-plan.csv"},
    ],
)
def test_every_problem_works_inside_a_run(town_network, settings):
    outcome = run(town_network, duration=450, settings={"placement": settings})
    placement = outcome.values["placement"]
    assert placement["problem"] == settings.get("problem", "service")
    assert placement["measured"]["in_range_share"] == pytest.approx(
        placement["predicted"]["in_range_share"], abs=0.15
    )
    scored = evaluate(
        outcome.path, segments=outcome.path, application=placement["application"], forecast=True
    )
    # The prediction also counts what platoons cost in the sampled frames.
    assert scored.values["qos"] == pytest.approx(placement["predicted"]["qos"], rel=0.03)
    if placement["problem"] == "service":
        assert scored.values["qos"] == pytest.approx(placement["chosen"]["qos"], rel=1e-6)


@pytest.mark.parametrize("name", ["motorway", "grid"])
def test_bundled_scenarios_flow(name):
    summary = run(name, duration=900, settings=GREEDY).summary()
    assert (summary["traffic"]["teleported"], summary["warnings"]) == (0, [])
    assert summary["placement"]["measured"]["served_share"] > 0.5


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("erlangen/erlangen.sumo.cfg", None),
        ("malaga/centre/malagaChica.net.xml", "malaga/centre/1.2015.avg.dom.0.rou.xml"),
    ],
)
def test_real_scenarios_run_with_their_own_demand(name, routes):
    summary = run(
        shared(name), duration=240, settings=GREEDY | {"demand.files": routes and [shared(routes)]}
    ).summary()
    assert summary["demand"] is None
    assert summary["placement"]["measured"]["qos"] > 10


def test_an_impossible_plan_is_refused_before_the_simulation(town_network):
    for settings, message in [
        ({"budget": 100}, "cheapest, t1, costs"),
        ({"method": "gredy"}, "Did you mean 'greedy'"),
        ({"application": "vioce"}, "Did you mean 'voice'"),
        ({"existing": "missing.csv"}, "no such plan"),
    ]:
        with pytest.raises(InputError, match=message):
            run(town_network, settings={"placement": settings})
    assert not Path("runs").exists()


def test_a_plan_that_the_survey_rules_out_keeps_the_survey(town_network):
    with pytest.raises(InfeasibleError, match="vehicles are present"):
        run(town_network, duration=200, settings={"placement.target_qos": 5000}, out="out")
    assert read_summary("out")["status"] == "partial"
    assert sumo_vanet.read_segments("out").vehicles.sum() > 0


def test_an_earlier_run_survives_everything_but_a_complete_replacement(town_network):
    survey(town_network, duration=60, out="out")
    write("out/notes.txt", "mine")
    before = snapshot("out")
    unloadable = {
        "sumo.additional_files": [write("a.xml", '<additional><busStop id="a" lane="x_0"/></additional>')]
    }
    for scenario, options, message in [
        (town_network, {}, "--overwrite"),
        (town_network, {"overwrite": True, "settings": unloadable}, "could not load"),
        ("out/run.sumocfg", {"overwrite": True}, "holds the input"),
    ]:
        with pytest.raises(InputError, match=message):
            survey(scenario, duration=60, out="out", **options)
        assert snapshot("out") == before
    with pytest.raises(InfeasibleError):
        run(town_network, duration=60, settings={"placement.target_qos": 5000}, out="out", overwrite=True)
    assert read_summary("out/earlier-run")["status"] == "complete"
    survey(town_network, duration=90, out="out", overwrite=True)
    assert read_summary("out")["timeline"]["end"] == 90
    assert (Path("out/notes.txt").read_text(), Path("out/earlier-run").exists()) == ("mine", False)


def test_a_folder_of_other_files_is_never_used(town_network):
    write("thesis/plan.csv", "precious")
    with pytest.raises(InputError, match="neither empty nor an earlier run"):
        survey(town_network, out="thesis", overwrite=True)


def test_a_plan_is_judged_on_seeds_that_it_has_not_seen(finished_run, town):
    outcome = evaluate(
        finished_run.path,
        scenario=town,
        seed=0,
        seeds=3,
        duration=600,
        settings={"demand.per_hour": 1500},
        out="out",
    )
    summary = outcome.summary()
    assert summary["seeds"] == [2, 3, 4]
    assert summary["qos"] == pytest.approx(finished_run.values["placement"]["predicted"]["qos"], rel=0.25)
    for name in ("qos", "contact_time", "longest_gap", "delay"):
        assert summary["intervals"][name] == pytest.approx(
            confidence_interval([float(row[name]) for row in rows("out/seeds.csv")])
        )
        assert summary["intervals"][name]["low"] < summary["intervals"][name]["high"]


def test_a_plan_for_another_network_is_flagged(town_network):
    summary = evaluate(
        write("far.csv", "x,y,type\n90000,90000,t1\n"), scenario=town_network, seeds=1, duration=60
    ).summary()
    assert (summary["qos"], summary["intervals"]["qos"]["low"]) == (0, None)
    assert "no road in range" in summary["warnings"][0]


def test_the_interval_is_students():
    assert confidence_interval([1, 2, 3]) == pytest.approx(
        {"mean": 2, "low": -0.4841, "high": 4.4841}, abs=1e-4
    )
