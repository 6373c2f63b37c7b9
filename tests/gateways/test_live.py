import numpy as np
import pyarrow.parquet
import pytest

from sumo_vanet import InputError, Launch, run, survey
from sumo_vanet.gateways.live.tally import GatewayTally
from tests.support import trips


def live(network, controllers=None, launch=None, **gateways):
    settings = {
        "gateways": {"enabled": True, "share": 0.2, **gateways},
        "placement.method": "greedy",
        "demand.per_hour": 3000,
    }
    return run(network, duration=330, settings=settings, controllers=controllers, launch=launch)


class Links:
    """Reads the roles and links back from SUMO."""

    period = 1

    def __init__(self):
        self.seen = []

    def start(self, context):
        self.context = context

    def step(self, frame):
        if frame.time > self.context.timeline.survey_begin:
            read = self.context.sumo.vehicle.getParameter
            self.seen.append(
                (
                    frame,
                    *(
                        np.array([read(name, key) for name in frame.ids])
                        for key in ("vanet.role", "vanet.gateway")
                    ),
                )
            )

    def pairs(self):
        for frame, roles, gateways in self.seen:
            client = np.flatnonzero(gateways != "")
            gateway = np.searchsorted(frame.ids, gateways[client])
            assert (frame.ids[gateway] == gateways[client]).all()
            assert (roles[gateway] == "gateway").all()
            assert (roles[client] == "client").all()
            yield frame, client, gateway


def test_sumo_holds_links_that_keep_the_rules_and_the_traffic_is_unchanged(town_network):
    links = Links()
    outcome = live(town_network, {"links": links}, capacity=3)
    connected = []
    for frame, client, gateway in links.pairs():
        assert (np.hypot(*(frame.xy[client] - frame.xy[gateway]).T) <= 500.001).all()
        assert (np.cos(np.radians(frame.heading[client] - frame.heading[gateway])) > 0.707).all()
        assert np.bincount(gateway).max(initial=0) <= 3
        connected.append(len(client))
    assert pyarrow.parquet.read_table(outcome.path / "gateways.parquet")["connected"].to_pylist() == connected
    measured = outcome.values["gateways"]
    assert measured["gateways"] / (measured["gateways"] + measured["clients"]) == pytest.approx(0.2, abs=0.07)
    assert measured["connected_share"] > 0.2
    plain = survey(town_network, duration=330, settings={"demand.per_hour": 3000})
    assert trips(outcome.path / "sumo/output/tripinfo.xml") == trips(plain.path / "sumo/output/tripinfo.xml")
    assert (
        live(town_network, launch=Launch("traci"), capacity=3).summary()["gateways"]
        == outcome.summary()["gateways"]
    )


def test_links_break_between_decisions_and_buses_can_be_the_gateways(town_network):
    links = Links()
    measured = live(
        town_network, {"links": links}, period=40, types=["bus", "truck"], range=200, method="plet"
    ).values["gateways"]
    pairs = list(links.pairs())
    assert all(set(frame.types[gateway]) <= {"bus", "truck"} for frame, _, gateway in pairs)
    assert all(
        (np.hypot(*(frame.xy[client] - frame.xy[gateway]).T) <= 200.001).all()
        for frame, client, gateway in pairs
    )
    assert len(pairs[0][1]) > len(pairs[39][1]) < len(pairs[40][1])
    assert (measured["decisions"], measured["broken_links"] > 10) == (6, True)


def test_the_penalty_cuts_handovers(town_network):
    free, penalised = (live(town_network, handover_penalty=penalty).values["gateways"] for penalty in (0, 10))
    assert penalised["handovers"] < 0.7 * free["handovers"]
    assert penalised["connected_share"] == pytest.approx(free["connected_share"], abs=0.05)


def test_no_gateways_is_an_ordinary_result_and_bad_keys_are_refused(town_network):
    summary = live(town_network, types=["tram"]).summary()
    assert (summary["gateways"]["connected_share"], summary["gateways"]["fairness"]) == (0, None)
    assert len([warning for warning in summary["warnings"] if "tram" in warning]) == 1
    for keys, message in [
        ({"method": "wsa"}, "needs weights"),
        ({"method": "pelt"}, "plet"),
        ({"traffic": [9, 1]}, "least"),
    ]:
        with pytest.raises(InputError, match=message):
            live(town_network, **keys)


def test_outages_loads_and_fairness():
    tally = GatewayTally()
    for time, (earlier, now) in enumerate(
        [([-1, -1], [0, -1]), ([0, 1], [-1, -1]), ([0, 1], [0, -1]), ([0, 1], [0, 1])]
    ):
        tally.add(
            time, 2.0, np.array(earlier), np.array(now), np.array([3.0, 1.0]), 2, handovers=0, broken_links=0
        )
    summary = tally.summary()
    expected = {
        "connected_share": 0.5,
        "connected_time": 4,
        "outages": 2,
        "mean_outage": 4,
        "longest_outage": 6,
        "fairness": (0.5 + 0.5 + 0.8) / 3,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
