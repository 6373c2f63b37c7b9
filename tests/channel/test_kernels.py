"""The compiled parts against plain twins."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sumo_vanet import Buildings, Paths
from sumo_vanet.channel.mean_powers import MeanPowers
from sumo_vanet.channel.neighbours import find_neighbours, link_between, sorting_order
from sumo_vanet.channel.signals import signals_on, spread
from sumo_vanet.channel.timers import no_timers, set_timer
from sumo_vanet.radio.propagation.fading import Fading
from sumo_vanet.radio.propagation.log_distance import LogDistance
from sumo_vanet.scenario.channel import ChannelKeys
from tests.channel.layouts import nodes_at, scattered


def dense(links):
    count = range(len(links.neighbours.strip))
    numbers = np.array([[link_between(links.neighbours, a, b) for b in count] for a in count])
    return np.where(numbers >= 0, links.power[numbers], 0)


def links_of(model, **settings):
    keys = ChannelKeys(technology="802.11p", exponent=3, **settings)
    powers, nodes = MeanPowers(keys, model, Fading(), 1), nodes_at(scattered(90, 1200), rsus=range(0, 90, 9))
    nodes = nodes.take(sorting_order(nodes, powers.strip_height))
    return keys, nodes, powers.between(nodes, 0)


@given(st.integers(0, 999), st.sampled_from([(1, 1), (1, 0), (0, 1), (0, 0)]), st.integers(1, 40))
def test_the_lists_hold_every_pair_in_reach_once(seed, shape, count):
    nodes = nodes_at(scattered(count, 2000, seed).round(-2) * shape - 700, rsus=range(seed % 4))
    nodes, reach = nodes.take(sorting_order(nodes, 150)), np.array([[300.0, 700], [700, 1000]])
    lists, kind = find_neighbours(nodes, 150, reach), nodes.is_rsu.astype(int)
    numbers = np.array([[link_between(lists, a, b) for b in range(count)] for a in range(count)])
    metres = np.linalg.norm(nodes.xy[:, None] - nodes.xy, axis=2)
    assert (numbers[metres <= reach[kind][:, kind]] >= 0).all()
    assert sorted(numbers[numbers >= 0]) == list(range(lists.size))


@pytest.mark.parametrize("buildings", [None, Buildings([shapely.box(400, 400, 410, 900)])])
def test_mean_powers_are_the_models(buildings):
    model = LogDistance(3, buildings=buildings)
    _, nodes, links = links_of(model, rsu_power=26)
    a, b = np.divmod(np.arange(90 * 90), 90)
    paths = Paths(nodes.xy[a], nodes.xy[b])
    plain = np.where(nodes.is_rsu[a], 26, 20) - model.loss(paths)
    counts = (plain > -103.9) & (paths.distance > 20)
    assert 10 * np.log10(dense(links).ravel()[counts]) == pytest.approx(plain[counts], abs=0.2)
    assert not dense(links).diagonal().any()
    assert links.neighbours.size < 0.7 * 90 * 90


def test_frames_add_up_and_leave_nothing_behind():
    keys, _, links = links_of(LogDistance(3))
    fades = np.random.default_rng(1).gamma(3, 1 / 3, 64).astype(np.float32)
    signals, means, total = signals_on(links, fades, keys), dense(links), np.zeros(90)
    for times in (1.0, -1.0):
        for sender in range(0, 90, 2):
            power = means[sender] * np.resize(np.roll(fades, -sender % 64), 90)
            power[power < signals.weakest] = 0
            before = total.copy()
            count = spread(signals, total, sender, sender % 64, times, 3e-9, 1e-8)
            assert total == pytest.approx(before + times * power, rel=1e-9, abs=1e-18)
            marked = (power >= 3e-9) | ((before >= 1e-8) != (total >= 1e-8))
            assert signals.noticed[:count].tolist() == np.flatnonzero(marked).tolist()
    assert total == pytest.approx(0, abs=1e-18)


@given(st.lists(st.tuples(st.integers(0, 11), st.sampled_from([*map(float, range(9)), np.inf, np.inf]))))
def test_the_first_timer_is_the_earliest(changes):
    timers, plain = no_timers(12), np.full(12, np.inf)
    for node, time in changes:
        set_timer(timers, node, time)
        plain[node] = time
        assert sorted(timers.heap[: timers.size[0]]) == np.flatnonzero(plain < np.inf).tolist()
        assert not timers.size[0] or plain[timers.heap[0]] == plain.min()
