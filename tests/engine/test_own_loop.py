"""`simulate`, and what a loop or a controller of the user's can see and do."""

import json
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from sumo_vanet import (
    Chart,
    Column,
    InputError,
    Launch,
    Plan,
    Rsu,
    RsuType,
    Series,
    SimulationError,
    simulate,
)
from sumo_vanet.simulation import actions as do
from tests.support import DATA, column

BARE = {"placement.enabled": False}
GREEDY = {"placement.method": "greedy", "placement.budget": 400}
MAST = RsuType("mast", 100, 600)


def after(live, seconds):
    return next(live.frames(seconds))


def test_a_loop_that_does_nothing_gives_what_run_gives_and_leaves_no_file():
    with simulate("grid", duration=300, seed=3, settings=GREEDY) as live:
        assert [frame.time for frame in live.frames(period=7)] == list(range(7, 300, 7))
    assert not [*Path().iterdir()]
    whole = sumo_vanet.run("grid", duration=300, seed=3, settings=GREEDY).summary()
    assert all(
        live.summary()[key] == whole[key] for key in ("status", "traffic", "connectivity", "placement")
    )
    with pytest.raises(SimulationError, match="has ended"):
        live.sumo.vehicle.getIDList()


def test_several_are_open_at_once_and_keep_their_own_warnings():
    unheard = BARE | {"radio.classes": "tram"}
    with (
        simulate("grid", duration=60, seed=3, settings=BARE) as slowed,
        simulate("grid", duration=60, seed=3, settings=unheard) as free,
    ):
        for slow, fast in zip(slowed.frames(), free.frames(), strict=True):
            slowed.apply([do.SetVehicleSpeed(name, 2.0) for name in slow.ids])
            if slow.time == 60:
                assert np.median(slow.speed) == 2 < np.median(fast.speed)
    assert slowed.summary()["warnings"] == [] != free.summary()["warnings"]


def test_leaving_early_or_by_an_error_keeps_a_partial_folder():
    with simulate("grid", duration=300, out="left") as live:
        assert after(live, 50).time == 50
        assert [frame.time for frame in islice(live.frames(0.2), 2)] == [51, 52]
    assert sumo_vanet.read_summary("left")["reason"] == "The loop was left at 52 s."
    with pytest.raises(ZeroDivisionError), simulate("grid", duration=300, out="failed") as live:
        _ = len(after(live, 9)) / 0
    assert sumo_vanet.read_summary("failed")["reason"].startswith("Failed at 9 s: ZeroDivisionError")


def test_the_context_has_the_latest_survey():
    with simulate("grid", duration=300, warmup=100, settings=BARE | {"survey.window": 100}, out="o") as live:
        assert not live.survey.density.any()
        after(live, 200)
        names = ("density", "speed", "flow", "connectivity", "measured_connectivity")
        seen = [getattr(live.survey, name) for name in names]
        after(live, 100)
        assert not np.allclose(live.survey.density, seen[0])
    for values, name in zip(
        seen, ("density", "speed", "flow", "p_corridor", "measured_corridor"), strict=True
    ):
        assert values == pytest.approx(column("o/segments.csv", name), nan_ok=True, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_actions_on_signals_lanes_and_vehicles(backend):
    with simulate("grid", duration=900, settings=BARE, launch=Launch(backend)) as live:
        sumo, frame = live.sumo, after(live, 60)
        signal, victim, diverted = sumo.trafficlight.getIDList()[0], *frame.ids[-2:]
        red = "r" * len(sumo.trafficlight.getRedYellowGreenState(signal))
        live.apply([do.SetSignalState(signal, red), do.SetSpeedLimit("A0B0", 3), do.SetSpeedLimit("A0B0", 2)])
        live.apply(
            [do.AddVehicle("mine", "A0B0", "C0D0"), do.RemoveVehicle(victim), do.Reroute(diverted, "E3E4")]
        )
        with pytest.raises(SimulationError, match=r"refused.*'nobody' is not known"):
            live.apply([do.SetVehicleSpeed("nobody", 1)])
        frame = after(live, 20)
        assert victim not in frame.ids
        assert 0 < frame.speed[frame.ids == "mine"] < 2.5
        assert sumo.vehicle.getRoute(diverted)[-1] == "E3E4"
        assert sumo.trafficlight.getRedYellowGreenState(signal) == red

        live.apply(
            [do.SetSignalProgram(signal), do.SetSignalPhase(signal, 1, 50), do.SetSpeedLimit("A0B0", None)]
        )
        live.apply([do.CloseLane("B0C0"), do.ChangeLane("mine", 0)])
        after(live, 40)
        assert (sumo.trafficlight.getPhase(signal), sumo.lane.getMaxSpeed("A0B0_0")) == (1, 13.89)
        after(live, 60)
        assert sumo.vehicle.getRoadID("mine") == "A0B0"
        live.apply([do.OpenLane("B0C0")])
        after(live, 60)
        assert sumo.vehicle.getRoadID("mine") != "A0B0"
    assert live.summary()["traffic"]["removed"] == 1


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_custom_actions_and_tracis_objects_work_from_our_process(backend):
    import traci

    class Retime:
        def apply(self, sumo):
            self.signal = sumo.trafficlight.getIDList()[0]
            [logic] = sumo.trafficlight.getAllProgramLogics(self.signal)
            phases = [sumo.trafficlight.Phase(7, phase.state) for phase in logic.phases]
            sumo.trafficlight.setProgramLogic(self.signal, sumo.trafficlight.Logic("mine", 0, 0, phases))

    with simulate("grid", duration=60, settings=BARE, launch=Launch(backend)) as live:
        sumo, name = live.sumo, after(live, 20).ids[0]
        live.apply([retime := Retime()])
        sumo.vehicle.subscribe(name, [traci.constants.VAR_SPEED])
        frame = after(live, 10)
        assert sumo.trafficlight.getPhaseDuration(retime.signal) == 7
        assert sumo.vehicle.getSubscriptionResults(name) == {traci.constants.VAR_SPEED: frame.speed[0]}
        assert sumo.simulation.findRoute(fromEdge="A0B0", toEdge="B0C0").edges == ("A0B0", "B0C0")
        with pytest.raises(traci.TraCIException, match="not known"):
            sumo.vehicle.getSpeed("nobody")
        assert not hasattr(sumo.vehicle, "fly")


def test_rsus_are_added_moved_switched_and_removed_while_they_serve():
    settings = GREEDY | {
        "scheduling.enabled": True,
        "scheduling.workload": "paper",
        "scheduling.method": "pbs",
    }

    def served_by(name, x, y):
        frame = after(live, 15)
        served = {vehicle for vehicle, rsu in live.serving.items() if rsu == name}
        assert served <= set(frame.ids[np.hypot(*(frame.xy - (x, y)).T) <= MAST.range])
        assert all(live.sumo.vehicle.getParameter(vehicle, "vanet.rsu") == name for vehicle in served)
        return len(served)

    with simulate("grid", duration=450, warmup=200, settings=settings, out="o") as live:
        after(live, 200)
        live.apply([do.AddRsu(Rsu(500, 500, MAST, "rsu0")), do.AddRsu(Rsu(9000, 9000, MAST))])
        assert served_by("rsu0", 500, 500) > 0
        live.apply([do.MoveRsu("rsu0", 1500, 1500)])
        assert served_by("rsu0", 1500, 1500) > 0
        assert live.sumo.poi.getPosition("rsu0") == (1500, 1500)
        live.apply([do.SwitchRsu("rsu0", False)])
        assert (served_by("rsu0", 1500, 1500), live.awake) == (0, {"rsu0": False, "added0": True})
        after(live, 105)
        planned = live.plan.rsus[2:]
        assert len({rsu.id for rsu in live.plan}) == len(live.plan) > 2
        live.apply([do.RemoveRsu("rsu0"), do.RemoveRsu(planned[0].id)])
        assert served_by(planned[0].id, 0, 0) == 0
        with pytest.raises(InputError, match="No RSU 'rsu0' stands at 365 s"):
            live.apply([do.SwitchRsu("rsu0", True)])
        live.apply([do.DeployPlan(Plan.of([Rsu(1000, 1000, MAST, "last")]))])
        assert served_by("last", 1000, 1000) > 0
        assert live.sumo.poi.getIDList() == ("last",)
        live.finish()
    log, changes = pd.read_parquet("o/operations.parquet"), pd.read_parquet("o/rsu_changes.parquet")
    assert set(log.rsu[log.end > 365]) == {"last"}
    assert log.end[log.rsu == planned[0].id].max() <= 350
    assert changes.change[changes.rsu == "rsu0"].tolist() == ["added", "moved", "put to sleep", "removed"]
    assert [rsu.id for rsu in sumo_vanet.read_plan("o/deployed.csv")] == ["last"]
    assert [rsu.id for rsu in sumo_vanet.read_plan("o/plan.csv")] == [rsu.id for rsu in planned]


def test_a_users_controller_owns_its_table_figures_chart_and_links():
    class Convoy:
        period, reads_only, needs_journeys = 10, True, True

        def start(self, context):
            self.context, self.leaders, self.longest = context, {}, 0
            self.table = context.table(
                "routes", {"time": Column(float, "s"), "edges": Column(int, "count", "Left")}
            )

        def step(self, frame):
            edges = [len(self.context.journeys[name].edges) for name in frame.ids]
            self.table.extend(len(frame), {"time": frame.time, "edges": edges})
            self.longest, self.leaders = (
                max([self.longest, *edges]),
                dict.fromkeys(frame.ids[1:], frame.ids[0]),
            )

        def vehicle_links(self):
            return sumo_vanet.VehicleLinks("leader", self.leaders)

        def summary(self):
            return {"longest route": self.longest}

        def charts(self, summary, folder):
            rows = pd.read_parquet(folder / "controller-results/routes.parquet").groupby("time").edges.mean()
            return [
                Chart("Route lengths", "time (s)", "edges", [Series("mean", rows.index.values, rows.values)])
            ]

    folder = sumo_vanet.run("grid", duration=120, settings=GREEDY, controllers={"convoy": Convoy()}).path
    described = json.loads((folder / "dictionary.json").read_text())["tables"]
    assert described["controller-results/routes.parquet"]["edges"]["meaning"] == "Left"
    assert not sumo_vanet.read_summary(folder)["steered"]
    page = sumo_vanet.write_report(folder).read_text(encoding="utf-8")
    assert all(part in page for part in ("<h2>Route lengths</h2>", "<td>longest route</td>", "to leaders"))
    sumo_vanet.survey("grid", duration=30, out=folder, overwrite=True)
    assert not (folder / "controller-results").exists()


def test_a_rerouted_vehicle_avoids_what_it_is_told_to_and_then_forgets():
    with simulate("grid", duration=60, settings=BARE) as live:
        live.apply([do.AddVehicle("mine", "A1B1", "D1E1")])
        after(live, 3)
        for avoid, is_used in (((), True), (["B1C1"], False), ((), True)):
            live.apply([do.Reroute("mine", avoid=avoid)])
            assert ("B1C1" in live.sumo.vehicle.getRoute("mine")) == is_used


def test_closing_a_lane_under_ones_own_routes_names_the_option_that_it_needs():
    config = DATA / "cases/empty-measurement/s.sumocfg"
    with simulate(config, settings=BARE) as live, pytest.raises(InputError, match="ignore-route-errors=true"):
        live.apply([do.CloseLane(live.network.edge_ids[0])])
