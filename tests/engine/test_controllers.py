import os

import numpy as np
import pytest
import shapely

from sumo_vanet import InputError, Launch, run, survey
from sumo_vanet.controllers.contact_tally import ContactTally
from sumo_vanet.simulation.actions import SetVehicleSpeed
from tests.support import write

QUICK = {"placement.method": "greedy", "placement.budget": 300, "demand.per_hour": 2500}


class Inspector:
    """Reads back from SUMO what the built-in controllers wrote there."""

    period = 10

    def __init__(self):
        self.seen, self.frames = [], []

    def start(self, context):
        self.context = context

    def step(self, frame):
        sumo = self.context.sumo
        self.frames.append(frame)
        if frame.time > self.context.timeline.survey_end:
            keys = ("state", "load", "range")
            rsus = {
                name: [
                    sumo.poi.getPosition(name),
                    *(sumo.poi.getParameter(name, f"vanet.{key}") for key in keys),
                ]
                for name in sumo.poi.getIDList()
            }
            self.seen.append(
                (frame, rsus, np.array([sumo.vehicle.getParameter(name, "vanet.rsu") for name in frame.ids]))
            )

    def summary(self):
        return {"calls": len(self.frames)}


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_sumo_holds_each_rsus_state_and_each_vehicles_rsu(town_network, backend):
    inspector, environment = Inspector(), dict(os.environ)
    summary = run(
        town_network, duration=300, settings=QUICK, controllers={"mine": inspector}, launch=Launch(backend)
    ).summary()
    assert summary["controllers"] == {"mine": {"calls": 30}}
    assert os.environ == environment
    assert len(inspector.seen) == 10
    for frame, rsus, serving in inspector.seen:
        assert set(rsus) == {rsu["id"] for rsu in summary["placement"]["chosen"]["rsus"]}
        assert 0 < (serving != "").sum() < len(frame)
        for name, (position, state, load, reach) in rsus.items():
            assert (state, int(load)) == ("awake", (serving == name).sum())
            assert int(load) <= 44
            assert (np.hypot(*(frame.xy[serving == name] - position).T) <= float(reach)).all()


def test_a_frame_puts_each_vehicle_on_the_segment_under_it():
    inspector = Inspector()
    run(duration=300, settings=QUICK, controllers={"mine": inspector})
    frame, lines = inspector.frames[-1], inspector.context.segments.lines
    misses = shapely.distance(
        shapely.line_interpolate_point(lines[frame.segment], frame.offset), shapely.points(frame.xy)
    )
    assert len(frame) > 80
    assert np.median(misses) < 8
    assert misses.max() < 35
    assert set(frame.types) <= {"car", "bus", "truck"}


def test_only_equipped_vehicles_are_planned_for_and_served(town_network):
    inspector = Inspector()
    summary = run(
        town_network,
        duration=300,
        settings=QUICK | {"radio.equipped_share": 0.4},
        controllers={"mine": inspector},
    ).summary()
    has_radio = {}
    for frame in inspector.frames:
        assert all(
            has_radio.setdefault(name, flag) == flag
            for name, flag in zip(frame.ids, frame.equipped, strict=True)
        )
    assert np.mean(list(has_radio.values())) == pytest.approx(0.4, abs=0.1)
    assert all((serving[~frame.equipped] == "").all() for frame, _, serving in inspector.seen)
    assert summary["placement"]["predicted"]["vehicles"] < 0.6 * summary["traffic"]["mean_vehicles"]


def test_sleeping_rsus_serve_nobody_and_cost_little_service(town_network):
    plan = write(
        "plan.csv",
        "x,y,type\n" + "".join(f"{x},{y},t3\n" for x in range(0, 1201, 400) for y in range(100, 1301, 400)),
    )
    inspector, settings = (
        Inspector(),
        {"placement.plan": plan, "sleep.enabled": True, "sleep.period": 30, "survey.duration": 30},
    )
    placement = run(town_network, duration=900, settings=settings, controllers={"mine": inspector}).summary()[
        "placement"
    ]
    sleep = placement["sleep"]
    asleep = [
        [int(load) for _, state, load, _ in rsus.values() if state == "asleep"]
        for _, rsus, _ in inspector.seen
    ]
    assert sum(map(sum, asleep)) == 0
    assert sleep["saved_share"] == pytest.approx(np.mean([len(each) for each in asleep]) / 16, abs=0.03)
    assert sleep["rsu_hours_saved"] == pytest.approx(sleep["saved_share"] * 16 * 570 / 3600)
    assert sleep["saved_share"] > 0.4
    assert 0 < sleep["lost_share"] < 0.1


def test_a_controller_named_in_a_scenario_changes_the_traffic(town_network):
    source = f"from {SetVehicleSpeed.__module__} import SetVehicleSpeed\n"
    source += "class Limit:\n period = 1\n def __init__(self, speed): self.speed = speed\n"
    write(
        "study/limit.py",
        source + " def step(self, frame): return [SetVehicleSpeed(name, self.speed) for name in frame.ids]\n",
    )
    scenario = write(
        "study/s.toml",
        f'network = "{town_network}"\n[controllers.slow]\nuse = "limit.py:Limit"\noptions.speed = 5\n',
    )
    slowed, free = run(scenario, duration=400, settings=QUICK), survey(scenario, duration=400, settings=QUICK)
    assert slowed.values["traffic"]["arrived"] < 0.75 * free.values["traffic"]["arrived"]
    with pytest.raises(InputError, match="needs a `period`"):
        run(scenario, controllers={"broken": object()})


def test_a_second_simulation_leaves_the_first_alone(town_network):
    class Nested:
        period = 30

        def step(self, frame):
            self.inner = survey(town_network, duration=90, seed=2).values["traffic"]

    nested = Nested()
    outer, alone = (
        run(town_network, duration=50, settings=QUICK, controllers=each) for each in ({"nested": nested}, {})
    )
    assert outer.summary()["traffic"] == alone.summary()["traffic"]
    assert nested.inner["driven_until"] == 90


def test_contact_times_gaps_and_delays():
    tally, far = ContactTally(), np.inf
    # One vehicle is cut off twice, relayed once and served twice. Another is seen once, served.
    for earlier, hops in [([-1], [far]), ([0], [far]), ([0], [3]), ([0, -1], [1, 1]), ([0], [1])]:
        tally.add(np.array(earlier), np.array(hops) == 1, np.array(hops, dtype=float), 2.0)
    waits, hops = 4 + 2, 3 * 3 + 3
    assert tally.summary() == pytest.approx(
        {"contact_time": 3, "longest_gap": 3, "worst_gap": 6, "delay": (waits + hops * 0.01) / 6}
    )
