import numpy as np
import pytest

import sumo_vanet
from sumo_vanet.controllers.data_service.relays import Relays


def test_relays_extend_an_rsu_along_a_chain_and_no_further():
    xy = np.column_stack([[0.0, 90, 180, 270, 1000], np.zeros(5)])
    relays = Relays(3, 100)
    rsu, vehicle = relays.extend(np.array([0, 2]), np.array([0, 4]), xy)
    assert list(zip(rsu.tolist(), vehicle.tolist(), strict=True)) == [(0, 0), (0, 1), (0, 2), (2, 4)]
    assert relays.chances[4] == 0 < relays.chances[0] < relays.chances[1] < 1


def test_relayed_vehicles_ask_and_are_served():
    timeline = {"duration": 200, "warmup": 50}
    direct, relayed, pessimistic = (
        sumo_vanet.run("dtdm", **timeline, settings={"survey.duration": 50, **each}).values["scheduling"]
        for each in ({}, {"scheduling.hops": 2}, {"scheduling.hops": 2, "scheduling.stays_in_reach": 0})
    )
    assert relayed["requests"] == pessimistic["requests"] > direct["requests"]
    assert relayed["served"] > direct["served"]
    assert relayed["served"] != pessimistic["served"]


def test_relays_are_refused_with_packets():
    with pytest.raises(sumo_vanet.InputError, match="only on the disc"):
        sumo_vanet.run("dtdm", settings={"scheduling.hops": 2, "channel.technology": "802.11p"})
