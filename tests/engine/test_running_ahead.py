"""SUMO steps on while controllers think, and that changes no result."""

import gc
import os
import signal
import time

import numpy as np
import psutil
import pytest

from sumo_vanet import InputError, Launch, SimulationError, read_segments, read_summary, run, simulate
from sumo_vanet.simulation.actions import ColorVehicle, SetVehicleSpeed
from tests.support import trips

BARE = {"placement.enabled": False}


def sumo_processes():
    children = psutil.Process().children(recursive=True)
    living = [each for each in children if each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in living if "worker.server" in " ".join(each.cmdline())]


class Brakes:
    """Stops every vehicle at 60 s, and thinks for a while now and then."""

    period = 1

    def __init__(self, steps_late, thinking=0.0):
        self.steps_late, self.thinking, self.speeds = steps_late, thinking, {}

    def step(self, frame):
        self.speeds[frame.time] = dict(zip(frame.ids, frame.speed.tolist(), strict=True))
        time.sleep(self.thinking * (frame.time % 20 == 0))
        return [SetVehicleSpeed(name, 0) for name in frame.ids] if frame.time == 60 else []


def braked(*arguments, launch=None, **settings):
    brakes = Brakes(*arguments)
    simulate("grid", duration=90, settings=BARE | settings, controllers={"b": brakes}, launch=launch).finish()
    return brakes.speeds


@pytest.mark.parametrize(("step", "late"), [(1, 0), (1, 7), (0.5, 4)])
def test_actions_land_exactly_as_late_as_stated(step, late):
    length = {"sumo.options.step-length": step}
    speeds, free = braked(late, **length), braked(1000, **length)
    assert min(time for time in speeds if speeds[time] != free[time]) == 61 + late * step


def test_neither_slow_controllers_nor_the_back_end_change_a_late_run():
    assert braked(5) == braked(5, 0.2) == braked(5, launch=Launch("traci"))


def test_a_late_action_for_a_vehicle_that_has_left_is_dropped():
    class Everyone:
        period, steps_late = 1, 100

        def step(self, frame):
            return [SetVehicleSpeed(name, None) for name in frame.ids]

    outcome = simulate("grid", duration=300, settings=BARE, controllers={"e": Everyone()}).finish()
    assert outcome.values["traffic"]["arrived"] > 10


def test_sumo_does_not_wait_for_a_controller_that_only_reads(tmp_path):
    class Reader:
        period, reads_only, saw_the_end = 10, True, False

        def step(self, frame):
            # While this call for the tenth second lasts, SUMO must get on to saving the hundredth.
            deadline = time.monotonic() + 60
            while frame.time == 10 and not self.saw_the_end and time.monotonic() < deadline:
                self.saw_the_end = 'time="100.00"' in (tmp_path / "o/sumo/output/s.xml").read_text()
                time.sleep(0.02)

    reader, settings = Reader(), BARE | {"sumo.options.summary-output": "s.xml"}
    run("grid", duration=250, settings=settings, controllers={"r": reader}, out="o")
    assert reader.saw_the_end


@pytest.mark.parametrize(
    ("attributes", "answer", "message"),
    [
        ({"reads_only": True}, lambda sumo: [SetVehicleSpeed("0", 1)], "is `reads_only`, but returned a Set"),
        ({"steps_late": 2}, lambda sumo: sumo.vehicle.getIDList(), "lets SUMO run ahead"),
        ({"steps_late": -1}, None, "whole number from 0"),
        ({}, lambda sumo: ColorVehicle("0", (0, 0, 0)), r"write \[ColorVehicle"),
        ({}, lambda sumo: ["brake"], "'brake' is no action"),
    ],
)
def test_a_controller_that_breaks_its_word_is_told(attributes, answer, message):
    class Mine:
        period = 5

        def start(self, context):
            self.sumo = context.sumo
            assert self.sumo.edge.getIDCount() > 0

        def step(self, frame):
            return answer(self.sumo)

    vars(mine := Mine()).update(attributes)
    with pytest.raises(InputError, match=message):
        simulate("grid", duration=60, settings=BARE, controllers={"mine": mine}).finish()
    assert sumo_processes() == []


def test_late_reroutes_are_taken():
    settings = {
        "placement.method": "greedy",
        "scheduling.enabled": True,
        "scheduling.steps_late": 5,
        "sumo.options.vehroute-output": "routes.xml",
        "sumo.options.vehroute-output.write-unfinished": True,
        "incidents": [{"edges": ["B2C2", "C2B2", "C1C2"], "begin": 0, "end": 600, "speed": 0.5}],
    }
    in_step = run("grid", duration=600, warmup=100, settings=settings)
    replaced = (in_step.path / "sumo/output/routes.xml").read_text().count("replacedAtTime")
    assert 0 <= in_step.values["scheduling"]["reroutes"] - replaced <= 1 < replaced
    # Without that output SUMO runs ahead.
    ahead = run(
        "grid", duration=600, warmup=100, settings={k: v for k, v in settings.items() if "vehr" not in k}
    )
    assert ahead.values["scheduling"] == in_step.values["scheduling"]
    assert trips(ahead.path / "sumo/output/tripinfo.xml") == trips(in_step.path / "sumo/output/tripinfo.xml")


def test_a_crash_in_sumo_leaves_a_partial_run_with_its_reason():
    class Crash:
        period = 100

        def step(self, frame):
            os.kill(sumo_processes()[0].pid, signal.SIGSEGV)

    with pytest.raises(SimulationError, match="SIGSEGV"):
        run("grid", duration=300, warmup=0, controllers={"crash": Crash()}, out="o")
    summary = read_summary("o")
    assert (summary["status"], summary["traffic"]["driven_until"]) == ("partial", 100)
    assert summary["reason"] == "SUMO stopped at 100 s. SUMO was ended by SIGSEGV."
    assert read_segments("o").vehicles.sum() > 0


def test_a_simulation_that_is_dropped_ends_its_sumo():
    live = simulate("grid", duration=60, settings=BARE)
    assert np.isfinite(next(live.frames(30)).xy).all()
    assert len(sumo_processes()) == 1
    del live
    gc.collect()
    assert sumo_processes() == []
