"""Each rule of the channel, on a few nodes."""

import numpy as np
import pandas as pd
import pytest

from sumo_vanet.channel.fixed_nodes import run_fixed
from sumo_vanet.channel.flooding import Flood
from sumo_vanet.channel.packets import OUTCOMES
from tests.channel.layouts import channel_of, figures_of, nodes_at, requests, scattered

TECHNOLOGIES = ("802.11p", "lte-v2x")
QUIET = {"beacons": "none", "fading": 0}
# Without fading, 802.11p is heard up to 396 m and sensed up to 541 m.
WAIT, AIR, SLOT = 110e-6, 496e-6, 13e-6


def outcomes(xy, *packets, **settings):
    """Return what became of each broadcast at each node, by the sender's and the receiver's names."""
    rows = []
    channel = channel_of(**QUIET | settings, log=1, rows=rows)
    channel.send(requests(*packets))
    channel.run(nodes_at(xy), 1)
    return {
        (a, b): c
        for each in rows
        for a, b, c in zip(*map(each.get, ("sender", "receiver", "outcome")), strict=True)
    }


def test_a_lone_packet_waits_for_its_category_and_takes_its_air_time():
    channel = channel_of(**QUIET)
    channel.send(requests((0.5, 0)))
    [heard] = channel.run(nodes_at([0, 390, 400]), 1)
    assert (heard["node"], heard["sender"], heard["time"]) == (
        1,
        0,
        pytest.approx(0.5 + WAIT + AIR, abs=1e-9),
    )


def test_a_sender_that_senses_a_frame_backs_off():
    slots = set()
    for seed in range(80):
        channel = channel_of(**QUIET, seed=seed)
        channel.send(requests((0.0, 0), (300e-6, 2)))
        heard = channel.run(nodes_at([0, 250, 500]), 1)
        assert heard["node"].tolist() == [1, 1]
        slots.add(round((heard["time"][1] - 2 * (WAIT + AIR)) / SLOT, 3))
    assert slots == set(range(16))


def test_hidden_nodes_capture_and_half_duplex():
    hidden = outcomes([0, 300, 600], (0.0, 0), (300e-6, 2))
    assert (hidden["n0", "n1"], hidden["n2", "n1"], hidden["n0", "n2"]) == (
        "collision",
        "receiver_busy",
        "weak",
    )
    # A later frame is not captured however strong, but the stronger of two that begin together is.
    later = outcomes([0, 390, 560], (0.0, 0), (300e-6, 2))
    assert (later["n0", "n1"], later["n2", "n1"]) == ("collision", "receiver_busy")
    together = outcomes([0, 300, 350], (0.0, 0), (2e-6, 2))
    assert [together[pair] for pair in (("n0", "n1"), ("n2", "n1"))] == ["collision", "delivered"]
    assert together["n0", "n2"] == together["n2", "n0"] == "half_duplex"


def test_interference_that_is_harmless_alone_adds_up():
    places = [(0, 0), (370, 0), (370, 1000), (370, -1000), (1370, 0)]
    one, three = (
        outcomes(places, (0.0, 0), *((1e-4, k) for k in others), sensing=-60) for others in ([2], [2, 3, 4])
    )
    assert (one["n0", "n1"], three["n0", "n1"]) == ("delivered", "collision")


def test_voice_goes_before_background_and_old_packets_expire():
    channel = channel_of(**QUIET, lifetime=0.01)
    channel.send(requests(*[(0.0, 0)] * 40, category=3))
    urgent = requests(*[(0.0, 0)] * 5, category=0)
    urgent["message"] += 100
    channel.send(urgent)
    heard = channel.run(nodes_at([0, 50]), 1)["message"].tolist()
    assert heard == [*range(100, 105), *range(len(heard) - 5)]
    assert 14 <= len(heard) <= 18
    assert channel.figures.summary()["dropped"] == 45 - len(heard)
    assert list(outcomes([0, 50], (0.0, 0), (0.0, 1), (0.0, 1), queue=1).values()).count("expired") == 1


@pytest.mark.parametrize(("retries", "least", "most"), [(0, 0.3, 0.45), (7, 0.95, 1)])
def test_a_unicast_is_repeated_until_it_is_acknowledged_and_arrives_once(retries, least, most):
    channel = channel_of(beacons="none", fading=1, retries=retries)
    channel.send(requests(*[(0.05 * k, 0, 1) for k in range(400)]))
    heard = channel.run(nodes_at([0, 396, 10]), 21)
    assert set(heard["node"]) == {1}
    assert least <= len(heard) / 400 == len(set(heard["message"])) / 400 <= most
    assert channel.figures.summary()["unicast_delivery"] == len(heard) / 400


@pytest.mark.parametrize(("receiver", "attempts"), [(1, 1), (2, 8), (99, 8)])
def test_attempts_of_a_unicast(receiver, attempts):
    channel = channel_of(**QUIET)
    channel.send(requests((0.0, 0, receiver)))
    assert len(channel.run(nodes_at([0, 100, 900]), 1)) == (receiver == 1)
    assert channel.figures.summary()["mean_attempts"] == attempts


@pytest.mark.parametrize("technology", TECHNOLOGIES)
@pytest.mark.parametrize(("radius", "hops", "last"), [(5000, 3, 3), (1300, 9, 4), (5000, 9, 7)])
def test_a_flood_keeps_to_its_area_and_its_hops(technology, radius, hops, last):
    channel = channel_of(technology, **QUIET, sensitivity=-85, noise=-110, errors=[(0, 1), (1, 0)])
    first = requests((0.2, 0))
    channel.send(first, {0: Flood(first, np.zeros(2), radius, hops)})
    heard = channel.run(nodes_at(range(0, 2400, 300)), 2)
    assert heard["node"].tolist() == heard["hops"].tolist() == list(range(1, last + 1))
    assert not channel.pending_messages


@pytest.mark.parametrize("technology", TECHNOLOGIES)
def test_each_packet_has_one_outcome_at_each_node_while_nodes_come_and_go(technology):
    rows, random = [], np.random.default_rng(1)
    channel = channel_of(
        technology, log=1, rows=rows, rate=50, bytes=500, lifetime=0.002, fading=1, exponent=2.4
    )
    xy, pairs = scattered(70, 900), 0
    for stretch in range(1, 5):
        xy += random.normal(0, 5, xy.shape)
        keys = random.permutation(70)[:60]
        channel.send(requests(*[(channel.time + 0.01 * k, keys[k]) for k in range(10)]))
        channel.run(nodes_at(xy[keys], keys=keys, rsus=[3]), 0.15 * stretch)
        stretch_rows = pd.concat(map(pd.DataFrame, rows[-1:]))
        near = {f"n{a}": (np.hypot(*(xy[keys] - xy[a]).T) < 1000).sum() - 1 for a in keys}
        for (sender, _, _), own in stretch_rows.groupby(["sender", "born", "message"]):
            assert len(own) == own.receiver.nunique() == near[sender]
            pairs += len(own)
    log = pd.concat(map(pd.DataFrame, rows))
    by_band = pd.crosstab(log.distance // 50, log.outcome).reindex(range(20), fill_value=0)
    assert (by_band.reindex(columns=OUTCOMES, fill_value=0).to_numpy() == channel.figures.outcomes).all()
    assert pairs > 50_000
    assert set(log.outcome) >= set(OUTCOMES) - {"noise", "expired", "receiver_busy"}
    assert technology == "lte-v2x" or {"expired", "receiver_busy"} <= set(log.outcome)


@pytest.mark.parametrize("technology", TECHNOLOGIES)
def test_a_seed_fixes_the_result_and_a_log_changes_nothing(technology):
    nodes = nodes_at(scattered(50, 800))
    first, again, other = (
        figures_of(nodes, 1, technology=technology, **more)
        for more in ({}, {"log": 0.3, "rows": []}, {"seed": 2})
    )
    assert first == again != other


@pytest.mark.parametrize("technology", TECHNOLOGIES)
def test_figures_of_a_perfect_channel(technology):
    settings = {"technology": technology, "fading": 0, "errors": [(0, 1), (1, 0)]}
    found = figures_of(nodes_at([0, 100, 900], rsus=[0]), 20, **settings)
    assert (found["beacon_rate"], found["known_share"]) == (pytest.approx(10, abs=0.05), 1)
    assert found["mean_gap"] == pytest.approx(0.1, abs=0.002)
    # Random instants make gaps uneven, and the mean age 7/12 of a period.
    waiting = 0.1 * 7 / 12 if technology == "802.11p" else 0.05
    assert found["mean_age"] == pytest.approx(found["mean_delay"] + waiting, abs=0.03)
    [rsu] = found["rsus"]
    assert (rsu["up_chances"], rsu["down_chances"]) == (pytest.approx(200, abs=1),) * 2
    assert min(rsu["up"], rsu["down"]) > 0.95


def test_an_rsu_between_hidden_groups_sends_well_and_hears_badly():
    groups = [(side * 280 + x, y) for side in (-1, 1) for x, y in scattered(40, 10)]
    [rsu] = figures_of(nodes_at([(0, 0), *groups], rsus=[0]), fading=0)["rsus"]
    assert rsu["down"] > 0.9 > 0.75 > rsu["up"]


@pytest.mark.parametrize(
    ("speed", "turn", "faster", "rate"),
    [(0, 0, 0, 1), (14, 0, 0, 10 / 3), (45, 0, 0, 10), (0, 25, 0, 5), (0, 0, 1.3, 2.5)],
)
def test_cams_follow_the_motion(speed, turn, faster, rate):
    channel = channel_of(beacons="cam")
    for second in range(1, 43):
        moved = nodes_at([speed * second], speed=faster * second, heading=turn * second % 360)
        channel.run(moved, second, is_counted=second > 2)
    assert channel.figures.summary()["beacon_rate"] == pytest.approx(rate, abs=0.06)


@pytest.mark.parametrize("beacons", ["fixed", "cam"])
def test_congestion_control_holds_the_busy_ratio_down(beacons):
    def busy(controlled):
        channel = channel_of(beacons=beacons, congestion_control=controlled, bytes=800)
        for second in range(1, 9):
            channel.run(nodes_at(scattered(100, 200) + 45 * second), second, is_counted=second > 4)
        return channel.figures.summary()["busy_ratio"]

    assert 0.2 < busy(True) < 0.45 < 0.7 < busy(False)


def test_lte_keeps_its_resources_so_that_losses_come_in_runs():
    rows = []
    channel = channel_of("lte-v2x", log=1, rows=rows, fading=0, bytes=190)
    for _ in run_fixed(channel, nodes_at(scattered(40, 60)), 5):
        pass
    log = pd.concat(map(pd.DataFrame, rows)).sort_values(["sender", "receiver", "born"])
    is_deaf = (log.outcome == "half_duplex").to_numpy()
    assert 0.002 < is_deaf.mean() < 0.015
    assert is_deaf[1:][is_deaf[:-1]].mean() > 0.6
    # By chance alone, one packet in ten would share its resource with another.
    assert (log.outcome == "collision").mean() < 0.02
    assert (log.ended - log.born).between(0.001, 0.1021).all()


@pytest.mark.parametrize("technology", TECHNOLOGIES)
def test_an_empty_channel_and_what_nodes_remember(technology):
    channel, asked = channel_of(technology, fading=0), (np.array([1, 2, 7]), np.array([0, 0, 0]))
    assert not len(channel.run(nodes_at([]), 1))
    channel.run(nodes_at([0, 100, 950]), 2)
    assert channel.knows(*asked).tolist() == [True, False, False]
    channel.run(nodes_at([950, 0, 900], keys=[2, 0, 1]), 2.5)
    assert channel.knows(*asked).tolist() == [True, False, False]
    channel.run(nodes_at([0, 900, 950]), 3.5)
    assert not channel.knows(*asked).any()
    assert not len(channel.run(nodes_at([]), 4))
