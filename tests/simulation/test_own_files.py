"""What a user's SUMO files hold, and what incidents do to their traffic."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sumo_vanet import InputError, SimulationError, read_segments, run, simulate, survey
from tests.support import DATA, column, plain_sumo, write

CASES = DATA / "cases"
ROAD = CASES / "arrived-count/n.net.xml"
GREEDY = {"placement.method": "greedy"}


def surveyed(name, **arguments):
    return survey(CASES / name if isinstance(name, str) else name, datasets="none", **arguments).summary()


def on_the_road(routes, **options):
    listed = "".join(f'<{key.replace("_", "-")} value="{value}"/>' for key, value in options.items())
    write("r.rou.xml", f"<routes>{routes}</routes>")
    inputs = f'<net-file value="{ROAD}"/><route-files value="r.rou.xml"/>'
    return write("s.sumocfg", f"<configuration>{inputs}{listed}</configuration>")


@pytest.mark.parametrize("name", ["routes", "additional"])
def test_included_vehicles_drive_alone(name):
    summary = surveyed(f"included-routes/{name}.sumocfg")
    assert (summary["traffic"]["inserted"], summary["demand"], summary["warnings"]) == (71, None, [])
    assert summary["traffic"]["mean_vehicles"] > 10


def test_a_file_that_includes_itself_or_nothing_is_refused():
    for name, message in [("r.rou.xml", "includes itself"), ("gone.xml", "gone.xml, which does not exist")]:
        with pytest.raises(InputError, match=message):
            survey(on_the_road(f'<include href="{name}"/>'))


@pytest.mark.parametrize(
    ("settings", "begin"),
    [
        ({}, 900),
        ({"sumo.options.begin": 0}, 900),
        ({"begin": 800, "sumo.options.load-state.offset": 100}, 800),
    ],
)
def test_a_saved_state_begins_where_sumo_does(settings, begin):
    summary = surveyed("saved-state/s.sumocfg", duration=300, settings=settings)
    assert summary["timeline"]["begin"] == begin
    # An offset moves the state, but not the flows that go on from it.
    assert summary["traffic"]["mean_vehicles"] == pytest.approx(14.5, abs=1 if begin == 900 else 3)
    with pytest.raises(InputError, match="state is of 900 s"):
        surveyed("saved-state/s.sumocfg", settings={"begin": 100})


def test_a_state_alone_is_traffic_too():
    state = {"sumo.options.load-state": str(CASES / "saved-state/st.xml")}
    summary = surveyed("saved-state/n.net.xml", settings=state)
    assert summary["demand"] is None
    assert summary["traffic"]["arrived"] == summary["traffic"]["inserted"] > 211


def test_replayed_positions_are_traffic_too():
    plain_sumo(
        "-c", on_the_road('<flow id="f" from="e0" to="e1" end="99" period="10"/>'), "--fcd-output", "f.xml"
    )
    summary = surveyed(ROAD, duration=150, settings={"sumo.options.device.fcd-replay.file": "f.xml"})
    assert (summary["demand"], summary["traffic"]["inserted"]) == (None, 10)


def test_a_flow_without_an_end_lasts_a_day_and_a_long_stop_is_waited_for():
    with simulate(on_the_road('<flow id="f" from="e0" to="e1" period="3600"/>'), settings=GREEDY) as live:
        assert live.timeline.end == 86_400
    stop = '<trip id="t" depart="0" from="e0" to="e1"><stop edge="e1" until="5000"/></trip>'
    traffic = surveyed(on_the_road(stop))["traffic"]
    assert (traffic["arrived"], traffic["driven_until"] > 5000) == (1, True)


def test_a_jam_that_plain_sumo_would_wait_on_for_ever_ends_the_run():
    sign = '<variableSpeedSign id="s" lanes="e1_0"><step time="0" speed="0"/></variableSpeedSign>'
    write("a.xml", f"<additional>{sign}</additional>")
    trip = '<trip id="t" depart="0" from="e0" to="e1"/>'
    summary = surveyed(on_the_road(trip, time_to_teleport=-1, additional_files="a.xml"))
    assert summary["traffic"]["driven_until"] < 2000
    assert "had stood for half an hour" in summary["warnings"][0]


def test_too_many_teleports_end_the_run_as_they_end_sumos():
    options = {"sumo.options.max-num-teleports": 2}
    with pytest.raises(SimulationError, match="max-num-teleports"):
        surveyed("arrived-count/removed.sumocfg", settings=options)


def test_only_vehicles_in_additional_files_replace_the_generated_ones():
    def inserted(file, **settings):
        summary = survey("grid", duration=150, settings={"sumo.additional_files": file, **settings}).summary()
        return summary["traffic"]["inserted"], " ".join(summary["warnings"])

    assert inserted(CASES / "rerouter/closed.add.xml") == inserted(()) != (0, "")
    buses = write(
        "bus.add.xml", '<additional><flow id="b" from="A0B0" to="B0C0" end="99" number="4"/></additional>'
    )
    count, warning = inserted(buses)
    assert (count, "no random demand is added" in warning) == (4, True)
    rate = {"demand.per_hour": 1200}
    assert inserted(buses, **rate) == (inserted((), **rate)[0] + 4, "")


def test_random_demand_in_place_of_a_configurations_own_is_announced():
    assert "the demand is random" in surveyed("no-routes/s.sumocfg")["warnings"][0]


def test_an_empty_phase_is_told_with_its_remedy():
    summary = run(CASES / "empty-measurement/s.sumocfg", settings=GREEDY).summary()
    [warning] = summary["warnings"]
    assert warning.startswith("No vehicle drove in the measurement, from 160 s to 240 s. The last left at")
    assert "Lower --duration" in warning
    [warning] = surveyed("empty-measurement/s.sumocfg", warmup=200)["warnings"]
    assert warning.startswith("No vehicle drove in the survey")


def test_bicycles_have_radios_only_on_request():
    summary = run(CASES / "bikes-on-road/s.sumocfg", settings=GREEDY).summary()
    assert summary["placement"]["chosen"]["count"] == 0
    assert "radio.classes (motor)" in summary["warnings"][0]
    summary = run(
        CASES / "bikes-on-road/s.sumocfg", settings=GREEDY | {"radio.classes": "motor,bicycle"}
    ).summary()
    assert (summary["placement"]["measured"]["qos"] > 10, summary["warnings"]) == (True, [])
    with pytest.raises(InputError, match="Did you mean 'bicycle'"):
        run("grid", settings={"radio.classes": "bicicle"})


def test_removed_vehicles_have_not_arrived_and_all_others_have():
    bikes, explicit, removed = (
        surveyed(f"arrived-count/{name}.sumocfg") for name in ("bikes", "explicit", "removed")
    )
    assert (bikes["traffic"]["arrived"], explicit["traffic"]["arrived"]) == (40, 71)
    assert [removed["traffic"][key] for key in ("arrived", "mean_travel_time")] == [0, None]
    assert removed["traffic"]["removed"] == removed["traffic"]["teleported"] > 10
    series = pd.read_parquet(Path(bikes["path"], "traffic.parquet"))
    assert (series.arrived == series.inserted - series.running).all()


def test_flow_and_speed_where_an_edge_is_longer_than_its_shape():
    outcome = survey(CASES / "custom-edge-length/s.sumocfg", datasets="segment_series")
    table = outcome.path / "segments.csv"
    assert column(table, "flow") == pytest.approx(3600 / 7 + 3600 / 11, rel=0.03)
    assert pd.read_parquet(outcome.path / "segment_series.parquet").flow.mean() == pytest.approx(
        842, rel=0.03
    )
    assert column(table, "speed") == pytest.approx(13, abs=1), "SUMO's own, just under the limit of 14"
    assert read_segments(table).speed == pytest.approx(column(table, "speed") / 3, rel=0.01)


def lanes_over_time(scenario, **settings):
    """Return each second's limit of the lanes, or 0 where one is closed."""
    lanes, seen = ["ab_0", "ab_1", "bc_0", "bc_1"], {}
    with simulate(CASES / "incidents" / scenario, settings={"placement.enabled": False, **settings}) as live:
        for frame in live.frames():
            is_open = [len(live.sumo.lane.getDisallowed(lane)) == 0 for lane in lanes]
            seen[frame.time - 1] = np.multiply(
                [live.sumo.lane.getMaxSpeed(lane) for lane in lanes], is_open
            ).tolist()
    return seen


def test_each_lane_gets_its_own_limit_back():
    seen = lanes_over_time("two-limits.toml")
    assert [seen[time] for time in (49, 50, 99, 100)] == [
        [30, 30, 10, 10],
        [1] * 4,
        [1] * 4,
        [30, 30, 10, 10],
    ]


@pytest.mark.parametrize(("name", "begin", "end"), [("begin", 51, 150), ("end", 50, 151)])
def test_times_between_steps_take_effect_at_the_next(name, begin, end):
    closed = [time for time, limits in lanes_over_time(f"half-second-{name}.toml").items() if not limits[2]]
    assert closed == list(range(begin, end))


def test_incidents_may_start_before_the_run_and_follow_each_other():
    spans = [(60, 80, None), (0, 30, None), (30, 40, None), (50, 60, 2), (40, 50, 5)]
    incidents = [{"edges": "bc", "begin": begin, "end": end, "speed": speed} for begin, end, speed in spans]
    seen = lanes_over_time("two-limits.toml", incidents=incidents, begin=10, duration=90)
    assert [seen[time][2] for time in range(10, 90, 10)] == [0, 0, 0, 5, 2, 0, 0, 10]


@pytest.mark.parametrize("lane", [None, "1", "random"])
def test_vehicles_due_on_a_closed_road_wait(lane):
    shutil.copytree(CASES / "incidents", "case")
    if lane:
        routes = Path("case/r.rou.xml")
        routes.write_text(routes.read_text().replace("period=", f'departLane="{lane}" period='))
    outcome = survey("case/start-on-closed.toml", datasets="none")
    assert [outcome.values["traffic"][key] for key in ("wanted", "inserted")] == [60, 60]
    trips = ElementTree.parse(outcome.path / "sumo/output/tripinfo.xml").iter("tripinfo")
    assert not [trip for trip in trips if trip.get("id")[0] == "g" and 50 <= float(trip.get("depart")) < 150]


def test_an_option_that_sumo_would_pass_over_gets_a_warning():
    settings = {"sumo.options.max-num-vehicles": "many", "sumo.options.scale": 1.5}
    warnings = survey("grid", duration=30, datasets="none", settings=settings).values["warnings"]
    assert [each for each in warnings if "cannot read" in each] == [
        "SUMO cannot read 'many' for its option 'max-num-vehicles', and uses the default."
    ]
