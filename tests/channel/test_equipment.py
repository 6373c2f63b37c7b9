import numpy as np
import pytest

import sumo_vanet
from sumo_vanet import InputError, load_scenario
from sumo_vanet.channel.two_way import two_way
from sumo_vanet.radio.propagation.winner_b1 import WinnerB1
from sumo_vanet.scenario.equipment import radio_keys
from tests.support import cli, rows, write


def on_a_road(name, metres, **keys):
    xy = np.column_stack([metres, np.zeros(len(metres))])
    return two_way(radio_keys(name, keys), WinnerB1(), xy, np.full(len(xy), 90.0), np.zeros((1, 2)), 1)


@pytest.mark.parametrize("name", ["its-g5", "c-v2x"])
def test_a_link_holds_nearby_and_fails_far_away(name):
    assert on_a_road(name, [50.0, 900]).served(0.9).tolist() == [0]


def test_the_weaker_direction_decides():
    assert on_a_road("its-g5", [200.0]).delivery[0] > 0.9
    assert on_a_road("its-g5", [200.0], rsu_power=0).delivery[0] < 0.1
    assert on_a_road("its-g5", [200.0], power=0, rsu_power=23).delivery[0] < 0.1


def test_the_beacons_of_others_cost_a_link():
    alone, in_a_jam = (on_a_road("its-g5", [250.0, *np.linspace(-600, -150, count)]) for count in (0, 150))
    assert in_a_jam.delivery[0] < 0.8 < alone.delivery[0]


def test_equipment_brings_its_keys_and_yields_to_the_users():
    scenario = load_scenario("grid", settings={"placement.equipment": "c-v2x", "channel.power": 20})
    assert (scenario.channel.power, scenario.channel.path_loss, scenario.channel.bytes) == (
        20,
        "winner-b1",
        190,
    )
    assert not scenario.channel.is_on
    other = load_scenario(scenario, settings={"placement.equipment": "its-g5"}).channel
    assert (other.power, other.bytes) == (20, 300)


@pytest.fixture(scope="module")
def equipped(town, tmp_path_factory):
    settings = {
        "placement.equipment": "its-g5",
        "placement.years": 4,
        "placement.budget": 200_000,
        "placement.effort": 0.1,
    }
    return sumo_vanet.run(town, duration=600, settings=settings, out=tmp_path_factory.mktemp("equipped"))


def test_a_run_plans_at_real_costs_and_is_judged_by_packets(equipped):
    placement = equipped.values["placement"]
    signals = {
        (round(float(row["x"])), round(float(row["y"])))
        for row in rows(equipped.path / "junctions.csv")
        if row["signal"] in ("1", "true", "True")
    }
    for rsu in placement["chosen"]["rsus"]:
        assert rsu["cost"] == 3000 + 4 * 2500 + (
            11_000 if (round(rsu["x"]), round(rsu["y"])) in signals else 70_500
        )
    assert 100_000 < placement["chosen"]["cost"] <= 200_000
    tested = placement["equipment"]
    assert tested["buildings"] == 1
    assert tested["model_share"] == pytest.approx(tested["packet_share"], abs=0.05)
    assert placement["measured"]["packet_frames"] >= 5
    assert placement["measured"]["served_share"] == pytest.approx(
        placement["predicted"]["served_share"], abs=0.1
    )


def test_a_survey_on_the_disc_can_be_planned_for_equipment(finished_run):
    words = (
        "place",
        "service",
        finished_run.path,
        "--equipment",
        "c-v2x",
        "--budget",
        120_000,
        "--effort",
        0.1,
    )
    assert "by packets" in cli(*words, "--out", "plan").stdout
    assert sumo_vanet.read_summary("plan")["equipment"]["buildings"] == 1
    loose, strict = (
        sumo_vanet.evaluate("plan", segments=finished_run.path, equipment="c-v2x", reliability=each).values
        for each in (0.5, 0.98)
    )
    assert loose["equipment"]["packet_share"] > strict["equipment"]["packet_share"] > 0


def test_the_users_own_site_costs_stand(finished_run):
    sites = write("sites.csv", "x,y,cost\n600,700,500\n")
    placed = sumo_vanet.place_service(finished_run.path, equipment="its-g5", years=0, sites=sites, effort=0.1)
    assert placed.values["chosen"]["cost"] == 3500


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"placement.equipment": "wifi"}, "its-g5"),
        ({"placement.equipment": "its-g5", "placement.hops": 2}, "one hop"),
        ({"placement.equipment": "its-g5", "placement.budget": 10_000}, "buys no RSU"),
        ({"placement.equipment": "its-g5", "channel.technology": "lte-v2x"}, "speaks 802.11p"),
        ({"placement.years": 5}, "without 'equipment'"),
    ],
)
def test_what_cannot_be_is_refused_before_the_traffic(settings, message):
    with pytest.raises(InputError, match=message):
        sumo_vanet.run("grid", settings=settings)
