"""The channel in moving traffic: controllers' messages, and the features that use it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from sumo_vanet import InputError, Rsu, RsuType, simulate
from sumo_vanet.simulation.actions import AddRsu, SwitchRsu
from tests.support import write

SMALL = {"network.grid": {"columns": 4, "rows": 4, "spacing": 200}, "demand.per_hour": 2500}
BARE = SMALL | {"placement.enabled": False}
MAST = Rsu(300, 300, RsuType("mast", 100, 300), id="mast")


class Questions:
    """The RSU asks, and each vehicle that hears it answers."""

    period, reads_only, active_span = 1.0, True, (60, 90)

    def __init__(self):
        self.asked, self.answered = [], []

    def start(self, context):
        self.channel = context.channel

    def step(self, frame):
        if not self.channel.has_radio(MAST):
            return [AddRsu(MAST)]
        for each in self.channel.received():
            assert each.sent < each.time <= frame.time + 0.01
            (self.answered if each.at_rsu else self.asked).append(each)
            if not each.at_rsu and self.channel.has_radio(each.node):
                self.channel.unicast(each.node, "mast", each.payload, delay=len(self.asked) % 50 / 100)
        self.channel.broadcast(MAST, {"asked at": frame.time})
        return []


@pytest.mark.parametrize("technology", ["disc", "802.11p", "lte-v2x"])
def test_one_controller_runs_on_every_technology_and_gets_only_its_own_messages(technology):
    settings = BARE | {
        "channel.technology": technology,
        "channel.beacons": "cam",
        "radio.equipped_share": 0.7,
    }
    asking, flooded = Questions(), []
    with simulate("grid", duration=95, warmup=30, settings=settings, controllers={"q": asking}) as live:
        for frame in live.frames(5):
            flooded += live.channel.received()
            if frame.time == 70:
                radios, nearest = set(frame.ids[frame.equipped]), frame.only(frame.equipped).ids[0]
                live.channel.flood(nearest, "flood", radius=2000, hops=8)
                with pytest.raises(InputError, match="cannot send"):
                    live.channel.broadcast(frame.ids[~frame.equipped][0])
                with pytest.raises(InputError, match="bytes here"):
                    live.channel.broadcast(nearest, size=10_000)
                with pytest.raises(InputError, match="Did you mean 'voice'"):
                    live.channel.broadcast(nearest, category="voic")
        live.apply([SwitchRsu("mast", False)])
        assert not live.channel.has_radio(MAST)
    # The answers to the last question come after the controller has stopped.
    in_time = [each for each in asking.asked if each.sent < asking.asked[-1].sent]
    assert len(in_time) >= len(asking.answered) > 0.85 * len(in_time) > 300
    assert all(each.payload == {"asked at": each.sent} and each.origin == "mast" for each in asking.asked)
    assert {each.payload for each in flooded} == {"flood"}
    reached = [each.node for each in flooded]
    assert len(reached) == len(set(reached)) >= 0.9 * len(radios)
    assert (nearest in reached, "mast" in reached, max(each.hops for each in flooded) > 1) == (
        False,
        True,
        True,
    )
    assert (live.summary()["channel"] is None) == (technology == "disc")


def test_the_data_service_and_gateways_suffer_what_the_channel_loses():
    common = SMALL | {
        "placement.plan": write("p.csv", "x,y,type\n300,300,t2\n"),
        "gateways.enabled": True, "gateways.range": 300, "gateways.share": 0.3,
        "scheduling.enabled": True, "scheduling.workload": "paper", "scheduling.method": "pbs",
    }  # fmt: skip

    def run(**channel):
        settings = common | {f"channel.{key}": value for key, value in channel.items()}
        return sumo_vanet.run("grid", duration=150, warmup=60, settings=settings | {"survey.duration": 20})

    disc, strong = run(), run(technology="802.11p", power=30, beacons="cam")
    weak, lte = run(technology="802.11p", power=5, beacons="cam"), run(technology="lte-v2x", beacons="cam")
    assert disc.values["channel"] is None
    assert not list(disc.path.glob("channel*"))
    for part, key in (("scheduling", "served"), ("gateways", "connected")):
        ideal = disc.values[part][key]
        assert weak.values[part][key] < 0.8 * ideal
        assert strong.values[part][key] == pytest.approx(ideal, rel=0.05)
        assert 0.7 * ideal < lte.values[part][key] < 1.02 * ideal
    assert weak.values["gateways"]["uplink_delivery"] < strong.values["gateways"]["uplink_delivery"]
    assert disc.values["traffic"] == strong.values["traffic"]

    own, folder = strong.summary()["channel"], strong.path
    series, roads = (pd.read_parquet(folder / f"{name}.parquet") for name in ("channel", "channel_roads"))
    assert series.time.tolist() == list(range(61, 151))
    assert np.average(series.busy_ratio, weights=series.nodes) == pytest.approx(own["busy_ratio"])
    assert np.nansum(roads.busy_ratio * roads.samples) / roads.samples.sum() == pytest.approx(
        own["busy_ratio"], rel=0.05
    )
    assert list(roads.segment) == list(sumo_vanet.read_segments(folder).ids)
    assert [rsu["rsu"] for rsu in own["rsus"]] == [rsu.id for rsu in sumo_vanet.read_plan(folder)]
    assert "channel_times.parquet" in json.loads((folder / "dictionary.json").read_text())["tables"]
    page = Path(folder / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Delivery at RSUs", "Freshness of beacons", 'value="busy"'))
    assert run(technology="802.11p", power=30, beacons="cam").summary()["channel"] == own


def test_the_optimisers_can_share_the_channels_path_loss(town):
    blocks = [
        f"POLYGON (({x} {y}, {x + 260} {y}, {x + 260} {y + 260}, {x} {y + 260}, {x} {y}))"
        for x in range(20, 1200, 300)
        for y in range(140, 1300, 300)
    ]
    houses = write("b.csv", "geometry\n" + "".join(f'"{block}"\n' for block in blocks))
    settings = {"radio.model": "channel", "channel.path_loss": "winner-b1", "radio.buildings": houses}
    folder = sumo_vanet.survey(town, duration=200, settings=settings, datasets="none").path
    plan = write("p.csv", "x,y,type\n450,720,t3\n")
    cornered, walled, disc = (
        sumo_vanet.evaluate(plan, segments=folder, radio=radio).values["qos"]
        for radio in (None, "buildings", "disc")
    )
    assert walled < cornered < disc


def test_compare_uses_the_channel():
    def served(**settings):
        common = SMALL | {
            "scheduling.workload": "paper",
            "placement.plan": write("p.csv", "x,y,type\n300,300,t2\n"),
        }
        found = sumo_vanet.compare(
            "grid", methods="pbs", seeds=1, duration=90, workers=1, settings=common | settings
        )
        return found.values["variants"]["pbs"]["service_ratio"]["mean"]

    assert served(**{"channel.technology": "802.11p", "channel.power": -10}) < 0.5 * served()


@pytest.mark.parametrize("radio", [None, "channel"])
def test_a_folders_own_path_loss_is_never_run(radio):
    folder = sumo_vanet.survey("grid", duration=30, datasets="none", settings=SMALL).path
    summary = json.loads((folder / "summary.json").read_text())
    summary["scenario"]["radio"]["model"] = "channel"
    summary["scenario"]["channel"]["path_loss"] = f"{write('theirs.py', 'raise SystemExit')}:Loss"
    write(folder / "summary.json", json.dumps(summary))
    with pytest.raises(InputError, match="not run from a folder"):
        sumo_vanet.evaluate(write("p.csv", "x,y,type\n300,300,t2\n"), segments=folder, radio=radio)
