from pathlib import Path

import pytest

from sumo_vanet import InputError, load_scenario
from sumo_vanet.inputs.bundled import bundled
from sumo_vanet.inputs.scenario_file import parse_settings
from tests.support import write


def test_the_bundled_scenarios_resolve():
    assert set(bundled("scenarios")) == {"default", "motorway", "grid", "malaga", "incident", "dtdm"}
    for name in ("default", "motorway"):
        assert load_scenario(name).network.file.is_file()
    assert load_scenario("grid").network.grid.spacing == 500
    assert set(load_scenario().demand.types) == {"car", "bus", "truck"}


def test_a_map_replaces_the_source_and_keeps_the_crop(town):
    network = load_scenario("malaga", map_file=town).network
    assert (network.file, network.bbox) == (town, (-4.49, 36.685, -4.40, 36.745))


def test_paths_start_at_the_file_that_names_them():
    write("study/recipes/mine.toml", 'file = "../maps/a.osm"\n')
    scenario = load_scenario(write("study/s.toml", 'network = "recipes/mine.toml"\ndemand = "r.rou.xml"\n'))
    assert scenario.network.file.resolve() == Path("study/maps/a.osm").resolve()
    assert scenario.demand.files == (Path("study/r.rou.xml").absolute(),)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows(encoding):
    assert (
        load_scenario(write("s.toml", 'name = "Málaga"\r\nnetwork = "grid"\r\n'.encode(encoding))).name
        == "Málaga"
    )


def test_settings_reach_any_key():
    words = [
        "radio.range=300",
        "network.grid.rows=3",
        "sumo.options.device.rerouting.period=30",
        "demand.types.bus.share=0.5",
    ]
    scenario = load_scenario("grid", settings=parse_settings(words))
    assert (scenario.radio.range, scenario.network.grid.rows, scenario.network.grid.columns) == (300, 3, 5)
    assert scenario.sumo.options == {"device.rerouting.period": 30}
    assert (scenario.demand.types["bus"].share, scenario.demand.types["bus"].vehicle_class) == (0.5, "bus")


def test_another_way_to_choose_replaces_the_scenarios_budget():
    assert load_scenario("malaga", settings={"placement.target_qos": 900}).placement.budget is None
    assert (
        load_scenario(
            "malaga", settings={"placement.problem": "delay", "placement.threshold": 9}
        ).placement.budget
        is None
    )


def test_a_resolved_scenario_resolves_to_itself():
    scenario = load_scenario("motorway", settings={"placement.sites": "signals"})
    assert load_scenario(scenario) == scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duraton = 5", "Unknown key 'duraton'. Did you mean 'duration'"),
        ("[radio]\nrnage = 5", "Unknown key 'radio.rnage'. Did you mean 'range'"),
        ("budget = 5", "Did you mean 'placement.budget'"),
        ("[radio]\nrange = -5", "'radio.range' must be greater than.*not -5"),
        ("[radio]\nrange = nan", "'radio.range'"),
        ('network = "gird"', "Did you mean 'grid'"),
        ("[network]\nbbox = [5, 50, 4, 51]", "west < east"),
        ('[network]\nroad_classes = ["primery"]', "Did you mean 'primary'"),
        ('[placement]\nproblem = "delay"', "needs a 'threshold'"),
        ("[placement]\nthreshold = 5", "belongs to the delay problem"),
        ("format_version = 2", "Upgrade"),
        ("duration = ", "not valid TOML.*line 1"),
        ('network = "C:\\maps\\a.osm"', "Windows paths"),
    ],
)
def test_a_bad_scenario_names_the_key(text, message):
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        load_scenario(write("s.toml", text + "\n"))


def test_a_misspelt_name_suggests_the_bundled_one():
    with pytest.raises(InputError, match="Did you mean 'malaga'"):
        load_scenario("malga")


def test_code_is_found_beside_the_file_that_names_it():
    text = """
        placement.method = "a.py:place"
        gateways = { method = "package.module:select", rules = "a.py:one, a.py:two" }
        controllers.own = { use = "a.py:Own", options.method = "b.py:kept" }
    """
    path = write("inner/s.toml", text)
    scenario, beside = load_scenario(path), path.with_name("a.py")
    assert scenario.placement.method == f"{beside}:place"
    assert scenario.gateways.method == "package.module:select"
    assert scenario.gateways.rules == (f"{beside}:one", f"{beside}:two")
    assert scenario.controllers["own"].use == f"{beside}:Own"
    assert scenario.controllers["own"].options == {"method": "b.py:kept"}
