"""Small scenarios drawn from SUMO's route grammar must give plain SUMO's totals, over its span of time."""

import gzip
import shutil
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sumo_vanet
from sumo_vanet.files.xml import element
from tests.support import DATA, plain_sumo, write

# Two roads of 400 m in a row, each way.
NETWORK = DATA / "cases/arrived-count/n.net.xml"
TYPES = (
    '<vType id="bike" vClass="bicycle"/><vType id="bus" vClass="bus"/>'
    '<vType id="quiet"><param key="has.tripinfo.device" value="false"/></vType>'
    '<vTypeDistribution id="mix" vTypes="bike bus"/><route id="east" edges="e0 e1"/>'
    '<route id="west" edges="w1 w0"/>'
    '<routeDistribution id="either"><route refId="east"/><route refId="west"/></routeDistribution>'
)
WAYS = [{"route": "east"}, {"route": "either"}, {"from": "w1", "to": "w0"}, {"from": "e0", "to": "e1"}]
RATES = [
    {"period": 9},
    {"period": "exp(0.1)"},
    {"probability": 0.15},
    {"vehsPerHour": 4000},
    {"number": 7},
]
OPTIONS = [
    {"step-length": 0.5},
    {"scale": 0.6},
    {"scale": 2},
    {"max-depart-delay": 3},
    {"max-num-vehicles": 5},
    {"time-to-teleport": 15},
    {"time-to-teleport": 15, "time-to-teleport.remove": "true"},
    {"device.tripinfo.probability": 0.3, "device.rerouting.probability": 0.5},
    {"human-readable-time": "true"},
    {"tripinfo-output.write-unfinished": "true", "tripinfo-output.write-undeparted": "true"},
    {"tripinfo-output": "trips.csv", "device.emissions.probability": 1},
    {"tripinfo-output": "trips.parquet"},
    {"tripinfo-output": "trips.xml.gz"},
    {"tripinfo-output": "NUL"},
    {"route-steps": 0},
    {"keep-after-arrival": 30},
    {"mesosim": "true"},
]
DURING = 'begin="{0}" end="{1}"'
FIXTURES = [
    f'<vaporizer id="w1" {DURING}/>',
    f'<vaporizer id="e1" {DURING}/>',
    f'<rerouter id="r" edges="e0"><interval {DURING}><destProbReroute id="e1"/></interval></rerouter>',
    f'<calibrator id="c" edge="e1" pos="9"><flow {DURING} route="east" vehsPerHour="90"/></calibrator>',
    f'<calibrator id="d" edge="w1" pos="9"><flow {DURING} route="west" vehsPerHour="900"/></calibrator>',
    f'<edgeData id="all" file="edges.xml" {DURING}/>',
]


@st.composite
def traveller(draw, name, time):
    common = {"id": name} | draw(
        st.sampled_from([{}, *({"type": t} for t in ("bike", "mix", "rare", "quiet"))])
    )
    way, rate = draw(st.sampled_from(WAYS)), draw(st.sampled_from(RATES))
    spelled = draw(st.sampled_from([time, f"{time // 3600}:{time // 60 % 60:02}:{time % 60:02}"]))
    by_car = element("personTrip", {"from": "e0", "to": "e1", "modes": "car"})
    stop = element("stop", {"edge": "e0", "endPos": 300, "duration": 150, "parking": draw(st.booleans())})
    return draw(
        st.sampled_from(
            [
                element("vehicle" if "route" in way else "trip", common | way | {"depart": spelled}),
                element(
                    "vehicle", common | {"route": "east", "depart": time}, stop.lower().replace("pos", "Pos")
                ),
                element("flow", common | way | {"begin": spelled, "end": time + 90} | rate),
                element("flow", common | way | {"begin": time, "number": 6, "period": 20}),
                element("interval", {"begin": time, "end": time + 60}, element("flow", common | way | rate)),
                element("person", {"id": name, "depart": time}, by_car),
                element("personFlow", {"id": name, "begin": time, "end": time + 50, "number": 2}, by_car),
            ]
        )
    )


@st.composite
def scenarios(draw):
    start = draw(st.sampled_from([0, 0, 700, 25_200]))
    times = sorted(draw(st.lists(st.integers(start, start + 200), min_size=1, max_size=4)))
    body = "".join(draw(traveller(f"v{number}", time)) for number, time in enumerate(times))
    # Something must come after the calibrators, for which SUMO does not wait.
    body += element("trip", {"id": "last", "depart": start + 260, "from": "w1", "to": "w0"})
    fixtures = "".join(draw(st.lists(st.sampled_from(FIXTURES), max_size=2, unique=True)))
    types = TYPES + '<vType id="rare" scale="0.5"/>' * ("rare" in body)
    files = {"types.add.xml": f"<additional>{types}{fixtures.format(start + 30, start + 120)}</additional>"}
    options = {"net-file": "n.net.xml", "additional-files": "types.add.xml"}
    place = draw(st.sampled_from(["routes", "packed", "included", "additional", "included in additional"]))
    if "included" in place:
        files["parts/inner.xml"], body = f"<routes>{body}</routes>", '<include href="parts/inner.xml"/>'
    if "additional" in place:
        files["more.add.xml"] = f"<additional>{body}</additional>"
        options["additional-files"] += ",more.add.xml"
    else:
        routes = f"<routes>{body}</routes>"
        files["r.rou.xml"] = gzip.compress(routes.encode(), mtime=0) if place == "packed" else routes
        options["route-files"] = "r.rou.xml"
    if start > 1000 or draw(st.booleans()):
        options["begin"] = start + draw(st.sampled_from([0, 40]))
    if draw(st.booleans()):
        options["end"] = start + draw(st.sampled_from([300, 900]))
    for more in draw(st.lists(st.sampled_from(OPTIONS), max_size=2)):
        options |= more
    return files, options


def configuration(path, options):
    listed = "".join(element(name, {"value": value}) for name, value in options.items())
    return write(path, f"<configuration>{listed}</configuration>")


def in_plain_sumo(folder, options):
    """Return SUMO's statistics, and its trips. Only here does every vehicle get trip information."""
    for path in folder.glob("*.add.xml"):
        path.write_text(path.read_text().replace('value="false"', 'value="true"'))
    outputs = {"statistic-output": "stats.xml", "tripinfo-output": "all.xml", "human-readable-time": "false"}
    every = {"device.tripinfo.probability": 1} if "device.tripinfo.probability" in options else {}
    plain_sumo("-c", configuration(folder / "plain.sumocfg", options | outputs | every))
    statistics = {node.tag: node.attrib for node in ElementTree.parse(folder / "stats.xml").getroot()}
    return statistics, [trip.attrib for trip in ElementTree.parse(folder / "all.xml").iter("tripinfo")]


# Shrinking a failure would take hundreds of simulations.
@settings(max_examples=25, phases=[Phase.generate])
@given(scenarios())
def test_totals_and_time_span_are_plain_sumos(scenario):
    files, options = scenario
    folder = Path(tempfile.mkdtemp(dir=".")).absolute()
    shutil.copy(NETWORK, folder)
    for name, content in files.items():
        write(folder / name, content)
    outcome = sumo_vanet.survey(
        configuration(folder / "s.sumocfg", options), datasets="none", out=folder / "o"
    )
    ours, (theirs, trips) = outcome.values["traffic"], in_plain_sumo(folder, options)
    vehicles = {name: int(value) for name, value in theirs["vehicles"].items()}
    finished = [trip for trip in trips if float(trip["arrival"]) >= 0 and not trip["vaporized"]]
    assert outcome.values["demand"] is None
    assert outcome.values["timeline"]["begin"] == float(theirs["performance"]["begin"])
    # SUMO may be done before the minute that a survey needs is over.
    end = max(float(theirs["performance"]["end"]), outcome.values["timeline"]["end"])
    assert ours["driven_until"] == end <= float(theirs["performance"]["end"]) + 200
    assert (ours["inserted"], ours["arrived"]) == (vehicles["inserted"], len(finished))
    assert ours["teleported"] == int(theirs["teleports"]["total"])
    assert ours["inserted"] == ours["arrived"] + ours["removed"] + vehicles["running"]
    if finished:
        mean = sum(float(trip["duration"]) for trip in finished) / len(finished)
        assert ours["mean_travel_time"] == pytest.approx(mean, abs=0.01)
    # All are due by the end. What SUMO loads only to scale it away was never wanted.
    is_thinned = options.get("scale", 1) < 1 or "rare" in files["types.add.xml"]
    if not is_thinned:
        assert ours["wanted"] == vehicles["loaded"]
    elif "max-depart-delay" not in options and "vaporizer" not in files["types.add.xml"]:
        assert ours["wanted"] == vehicles["inserted"] + vehicles["waiting"]
