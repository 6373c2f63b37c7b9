import itertools
from dataclasses import replace

import numpy as np
import pytest

import sumo_vanet
from sumo_vanet import Plan, Rsu, RsuType
from sumo_vanet.common.batch_means import share_interval
from sumo_vanet.controllers.frame_sampler import FrameSampler
from sumo_vanet.inputs.surveys import read_survey
from sumo_vanet.outputs.closing_lines import closing_lines
from sumo_vanet.placement import delay, service
from sumo_vanet.placement.service import best
from sumo_vanet.placement.service.prediction import count_in_frames, predict
from sumo_vanet.placement.siting import Siting
from sumo_vanet.roads.sightings import Sightings
from tests.placement.test_relays import road
from tests.support import rows

QUICK = {"demand.per_hour": 1500, "placement.effort": 0.1}


def platoons(segments, full, frames=24):
    """The first road has `full` vehicles in every second frame, and the second its mean in each."""
    counts = [(full * (frame % 2), round(segments.vehicles[1])) for frame in range(frames)]
    frame, segment = np.divmod(np.repeat(np.arange(2 * frames), np.ravel(counts)), 2)
    xy = segments.points_at(segment, np.random.default_rng(0).uniform(0.05, 0.95, len(frame)))
    return Sightings(frames, frame, segment, xy, np.zeros(len(frame)))


def test_a_prediction_knows_that_a_platoon_overruns_an_rsu():
    segments = road(100, 100, length=100)
    problem, plan = (
        service.ServiceProblem(segments),
        Plan.of([Rsu(0, 0, RsuType("a", 1, 100, {"voice": 10}))]),
    )
    assert predict(problem, plan, None)["served_share"] == pytest.approx(0.5)
    predicted = predict(problem, plan, platoons(segments, 20))
    assert predicted["served_share"] == pytest.approx(0.25)
    assert predicted["served_interval"][0] < 0.25 < predicted["served_interval"][1]


def test_between_equal_plans_the_frames_choose_the_steady_road():
    segments, kind = road(101, 100, length=100), RsuType("a", 100, 50, {"voice": 11})
    problem = service.ServiceProblem(
        segments, catalogue=(kind,), siting=Siting(sites=np.array([[50.0, 0], [150, 0]]))
    )
    seen = platoons(segments, 20)
    plain, steady = (
        service.solve(each, budget=100) for each in (problem, replace(problem, sightings=[seen]))
    )
    assert (plain.chosen.plan.xy[0, 0], steady.chosen.plan.xy[0, 0]) == (50, 150)
    assert steady.chosen.gap == pytest.approx(1 - 10 / 10.1)
    assert steady.front[-1] == steady.chosen
    served = [count_in_frames(problem, each.chosen.plan, seen)[1].mean() for each in (plain, steady)]
    assert served == [5.5, 10]


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_by_mixes_of_types_is_never_below_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(best, "solve_exactly", lambda *_, **__: None)
    segments = road(*np.random.default_rng(seed).uniform(5, 90, 8))
    sites = np.column_stack([np.arange(150.0, 4000, 400), np.zeros(10)])
    problem = service.ServiceProblem(segments, siting=Siting(sites=sites))
    plans = (
        Plan.of(Rsu(x, 0, kind) for x, kind in zip(places, kinds, strict=True))
        for size in (1, 2, 3)
        for kinds in itertools.product(problem.catalogue, repeat=size)
        if sum(kind.cost for kind in kinds) <= 410
        for places in itertools.combinations(sites[:, 0], size)
    )
    optimum, result = max(map(problem.qos, plans)), service.solve(problem, budget=410)
    assert result.chosen.qos <= optimum + 1e-6 <= result.chosen.bound + 2e-6 <= 1.02 * optimum
    more = result.notes["next_tenth"]
    assert more["cost"] <= more["budget"] == 451
    assert more["gain"] == pytest.approx((more["qos"] - result.chosen.qos) / problem.vehicles)


def test_an_interval_holds_the_mean_nineteen_times_in_twenty():
    shares = np.random.default_rng(1).normal(0.5, 0.1, (400, 2, 50))
    intervals = [share_interval(first, np.ones(50), centre=first.mean()) for first in shares[:, 0]]
    inside = [
        low <= later <= high for (low, high), later in zip(intervals, shares[:, 1].mean(axis=1), strict=True)
    ]
    assert 0.92 < np.mean(inside) < 0.98
    assert share_interval(np.ones(3), np.ones(3)) is None


def test_the_forecast_is_nearer_to_other_seeds_than_the_survey_is(town):
    first, *others = (
        read_survey(
            sumo_vanet.survey(
                town, duration=duration, warmup=150, seed=seed, datasets="none", settings=QUICK
            ).path
        )
        for seed, duration in ((1, 350), (2, 2500))
    )
    surveyed, forecast = (np.abs(each.vehicles - others[0].segments.vehicles).sum() for each in first[:2])
    assert forecast < 0.8 * surveyed
    assert first.forecast.vehicles.sum() == pytest.approx(first.segments.vehicles.sum(), rel=1e-3)
    assert first.sightings.densities(first.segments).density == pytest.approx(
        first.segments.density, abs=1e-3
    )


def test_nothing_after_the_survey_changes_the_plan(town, town_network):
    crash = [
        {"edges": sumo_vanet.read_network(town_network).edge_ids[:30], "begin": 410, "end": 600, "speed": 0.5}
    ]
    calm, crashed = (
        sumo_vanet.run(
            town, duration=600, settings=QUICK | {"placement.budget": 300, "incidents": each}
        ).values["placement"]
        for each in ([], crash)
    )
    assert (calm["chosen"], calm["predicted"]) == (crashed["chosen"], crashed["predicted"])
    assert calm["measured"] != crashed["measured"]


def test_the_sampler_stays_small_and_even():
    sampler, empty = FrameSampler(), [np.zeros(0)] * 11
    for time in range(2000):
        sampler.add(sumo_vanet.Frame(time, *empty))
    assert 120 <= len(sampler.times) <= 240
    assert len(set(np.diff(sampler.times))) == 1


def test_the_answer_leads_the_console_and_the_report(finished_run):
    lines, placement = dict(closing_lines(finished_run.summary())), finished_run.values["placement"]
    assert list(lines)[:6] == ["Build", "Where", "Cost", "Served", "More", "Assumes"]
    low, high = placement["measured"]["served_interval"]
    assert f"({low:.0%} to {high:.0%})" in lines["Served"]
    assert placement["planned_on"] == "forecast"
    page = (finished_run.path / "report.html").read_text(encoding="utf-8")
    assert page.index(lines["Build"]) < page.index('id="map-section"')


def test_a_plan_that_ignores_buildings_says_what_is_left_among_them(finished_run):
    left = finished_run.values["placement"]["among_buildings"]
    among = sumo_vanet.evaluate(finished_run.path, segments=finished_run.path, radio="buildings").values
    assert left["share_among"] == pytest.approx(among["served_share"], abs=0.05)
    assert left["share_among"] < left["share_without"]
    assert any(
        "--radio buildings" in sentence and f"{left['share_among']:.0%}" in sentence
        for _, sentence in closing_lines(finished_run.summary())
    )
    aware = sumo_vanet.place_service(finished_run.path, budget=130, radio="buildings", method="greedy")
    assert "among_buildings" not in aware.values


def test_delay_is_planned_on_measured_connectivity_where_it_holds(finished_run):
    table, segments = rows(finished_run.path / "segments.csv"), sumo_vanet.read_segments(finished_run.path)
    measured = [float(row["measured_corridor"] or row["p_corridor"]) for row in table]
    assert delay.DelayProblem(segments, 30).connectivity == pytest.approx(measured, abs=1e-3)
    formula = delay.DelayProblem(segments, 30, measured=False).connectivity
    assert formula == pytest.approx([float(row["p_corridor"]) for row in table], abs=1e-3)
    usual, chosen, other_range = (
        sumo_vanet.place_delay(finished_run.path, threshold=30, effort=0.1, **each).values
        for each in ({}, {"connectivity": "formula"}, {"radio_range": 150})
    )
    assert [each["connectivity_source"] for each in (usual, chosen, other_range)] == [
        "measured",
        "formula",
        "formula",
    ]
    assert (usual["warnings"], chosen["warnings"]) == ([], [])
    assert "another range" in other_range["warnings"][0]
