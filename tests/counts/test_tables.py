import numpy as np
import pytest

import sumo_vanet
from sumo_vanet import InputError, Scenario, load_scenario
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.inputs.counts.counters import read_counters
from sumo_vanet.prepare.calibration.targets import read_targets
from tests.support import shared, write


@pytest.fixture(scope="module")
def network(town_network):
    return sumo_vanet.read_network(town_network)


def recipe(counts, **keys):
    path = write("counts.csv", counts) if isinstance(counts, str) else counts
    keys = {f"demand.{key}": value for key, value in {"counts": path, **keys}.items()}
    return load_scenario(Scenario(), settings=keys).demand


def eastbound(network, street="=Main", nth=0):
    """Return an edge of the street that heads east, and its reverse."""
    ends = network.junction_xy[network.edge_nodes]
    edges = [edge for edge, name in enumerate(network.edge_names) if name == street]
    edge = sorted(
        (edge for edge in edges if ends[edge, 1, 0] > ends[edge, 0, 0]), key=lambda edge: ends[edge, 0, 0]
    )[nth]
    return edge, next(other for other in edges if (ends[other] == ends[edge, ::-1]).all())


def middle(network, edge):
    return np.array(network.edge_lines[edge].interpolate(0.5, normalized=True).coords)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("edge,hour,count\na,8,100\na,9,60\n", {}),
        ("edge,07:00-08:00,08:00-09:00,09:00-10:00\na,1,100,60\n", {}),
        ("edge;h8;h9\na;100;60\n", {}),
        ("edge,begin,end,count\na,28800,32400,100\na,32400,36000,60\n", {}),
        (
            "edge,timestamp,count\na,2024-02-01 08:00,40\na,2024-02-01 08:30,60\na,2024-02-01T09:00:00Z,30\n",
            {},
        ),
        ("edge,date,hour,count\na,2024-02-01,8,90\na,2024-02-02,8,110\na,2024-02-02,9,60\n", {}),
        ("edge,date,8,9\na,13/02/2024,100,60\na,01/02/2024,1,1\n", {"day": "2024-02-13"}),
        ("id,edge,lane,time,count\nc,a,1,8 am,70\nc,a,2,8 am,30\nc,a,1,9 am,60\nc,a,2,9 am,0\n", {}),
        ("hour,a\n8,100\n9,60\n", {}),
        (
            "Counts, 2024\n\nWo,Wann,Kfz,Art\na,8,100,all\na,9,60,all\na,8,5,bus\n",
            {"columns": {"edge": "Wo", "time": "Wann", "count": "Kfz"}, "where": {"Art": "all"}},
        ),
    ],
)
def test_every_layout_gives_the_same_rates(text, keys, network):
    counters = read_counters(recipe(text, **keys), network)
    assert counters.texts("edge") == ["a"]
    assert counters.rates[0, 8:10].tolist() == [100, 60]


def test_a_daily_total_follows_the_profile(network):
    profile = write("p.csv", "hour,share\n8,3\n17,1\n")
    rates = read_counters(recipe("street,aadt\nMain,1000\n", profile=profile), network).rates[0]
    assert (rates[8], rates[17], rates.sum()) == pytest.approx((750, 250, 1000))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("edge,count\na,25.877\nb,980\n", {}, "line 2.*decimals or thousands.*--decimal"),
        ("edge,count\na,-1\n", {}, "line 2.*at least 0"),
        ("edge,kfz\na,1\n", {}, "--column count=NAME"),
        ("id,count\na,1\n", {}, "--counters"),
        ("id,edge,kind,count\nc,a,car,1\nc,a,bus,2\n", {}, "line 3.*on line 2.*differ in kind"),
        ("edge,date,count\na,01/02/2024,1\na,02/01/2024,2\n", {"day": "2024-02-01"}, "could come first"),
        ("edge,date,count\na,2024-02-01,1\n", {"day": "2024-03-01"}, "Its days are 2024-02-01"),
        ("edge,hour,count\na,8,1\n", {"hours": "9-10"}, "no counts for 9:00"),
        ("edge,count\nnowhere,1\n", {}, "no counter matches.*'nowhere'"),
        ("x,y,count\n10.005,50.005,1\n", {}, "look like degrees.*--crs"),
        ("x,y,count\n571000,5539000,1\n", {}, "from the nearest road.*--crs"),
        ("edge,count\na,1\n", {"columns": {"count": "volume"}}, "no column 'volume'"),
    ],
)
def test_what_a_table_lacks_is_named(text, keys, message, network):
    with pytest.raises(InputError, match=message):
        read_targets(recipe(text, **keys), network, 0, None)


def test_the_user_settles_the_decimal_mark(network):
    for mark, rate in (("comma", 25_877), ("point", 25.877)):
        with sumo_vanet.reading(decimal=mark):
            assert read_counters(recipe("edge,count\na,25.877\n"), network).rates[0, 8] == rate


def test_counters_find_their_edge_by_any_coordinates_and_heading(network):
    edge, reverse = eastbound(network)
    xy = middle(network, edge) + np.array([0, 6])
    (x, y), (lon, lat) = xy[0], network.projection.to_degrees(xy)[0]
    east, north = sumo_vanet.roads.projection.Projection("EPSG:3857").to_metres(np.array([[lon, lat]]))[0]
    for text, keys, expected in (
        (f"x,y,heading,count\n{x},{y},90,5\n", {}, (edge,)),
        (f"lat,lon,direction,count\n{lat},{lon},Westbound,5\n", {}, (reverse,)),
        (f'geopoint,heading,count\n"{lat}, {lon}",270,5\n', {"heading": "counterclockwise"}, (edge,)),
        (f"easting,northing,heading,count\n{east},{north},E,5\n", {"crs": "EPSG:3857"}, (edge,)),
        (f"lon,lat,count\n{lon},{lat},5\n", {}, tuple(sorted((edge, reverse)))),
        (f"lon,lat,count\n{lon},{lat},5\n", {"directions": "side"}, (reverse,)),
        ("id,count\n007,5\n", {"counters": write("at.csv", f"id,x,y,heading\n007,{x},{y},90\n")}, (edge,)),
    ):
        assert read_targets(recipe(text, **keys), network, 0, None).edges == [expected], text


def test_streets_are_found_by_name_and_doubts_are_told(network):
    with collect_warnings() as warnings:
        targets = read_targets(
            recipe("street,count\nC. ñ 1,50\nMain at the school,70\nNowhere,9\n"), network, 0, None
        )
    assert [row["status"] for row in targets.report] == ["matched", "poor", "unmatched"]
    assert [[network.edge_names[edge] for edge in edges] for edges in targets.edges] == [
        ["Calle Ñ<1>"] * 2,
        ["=Main"] * 2,
    ]
    assert len(warnings) == 2


@pytest.mark.parametrize(
    ("rule", "rates"), [("largest", [300, 9]), ("sum", [400, 9]), ("mean", [200, 9]), ("drop", [9])]
)
def test_counters_on_one_edge_are_reported(rule, rates, network):
    first, second = (network.edge_ids[eastbound(network, nth=nth)[0]] for nth in (0, 1))
    text = f"id,edge,heading,count\na,{first},90,100\nb,{first},90,300\nc,{first},270,700\nd,{second},90,9\n"
    with collect_warnings() as warnings:
        targets = read_targets(recipe(text, conflicts=rule), network, 0, None)
    assert targets.rates[:, 0].tolist() == rates
    assert [(each["counters"], each["opposite_headings"]) for each in targets.conflicts] == [
        (["a", "b", "c"], True)
    ]
    assert any("several counters" in warning for warning in warnings)


def test_bologna_is_matched_by_position_with_its_own_way_of_counting_angles():
    network, counts = (
        sumo_vanet.read_network(shared("bologna/joined_buslanes.net.xml")),
        shared("bologna/counts.csv"),
    )
    with collect_warnings() as warnings:
        targets = read_targets(recipe(counts, hours="08:00-09:00"), network, 0, None)
    assert (targets.matched_by, len(targets.report)) == ("position", 59)
    assert sum(row["status"] == "unmatched" for row in targets.report) <= 3
    assert "59 counters on 41 edges" in warnings[0]
    assert "counterclockwise" in warnings[1]
    by_id = read_targets(recipe(counts, hours=8, day="2024-02-01", match="edge"), network, 0, None)
    assert any(conflict["opposite_headings"] for conflict in by_id.conflicts)
    assert by_id.rates.max() == 2625


def test_madrid_lacks_only_positions(network):
    counts = shared("counts/madrid.csv")
    with pytest.raises(InputError, match="where the counters stand"):
        read_counters(recipe(counts), network)
    counters = read_counters(
        recipe(counts, day="2025-03-01", counters=write("at.csv", "id,edge\nES01,a\n")), network
    )
    assert counters.ids[:2] == ("ES01/1", "ES01/2")
    assert counters.rates[0, [0, 11, 12, 23]].tolist() == [729, 1126, 1297, 939]


def test_barcelona_and_hamburg_lack_only_hours(network):
    hamburg = {"columns": {"count": "2023"}, "where": {"Kategorie": "DTVw (Kfz/24h)"}}
    for name, keys, street, daily in (
        ("barcelona.csv", {"day": 2018}, "C. D'ARAGÓ", 84_560.66667),
        ("hamburg.xlsx", hamburg, "Krohnstieg NO Garstedter Weg", 52_000),
    ):
        with pytest.raises(InputError, match=r"no hours.*--count-period 86400"):
            read_counters(recipe(shared(f"counts/{name}")), network)
        counters = read_counters(recipe(shared(f"counts/{name}"), count_period=86_400, **keys), network)
        assert (counters.texts("street")[0], counters.rates[0].sum()) == (street, pytest.approx(daily))
