import numpy as np
import pytest
import shapely

from sumo_vanet import read_network
from sumo_vanet.roads.crossings import count_crossings
from sumo_vanet.roads.segmentation import segment_network
from sumo_vanet.toolchain.programs import run_program
from tests.support import straight_segments, write

NODES = {
    "a": (0, 0),
    "b": (300, 0),
    "c": (1200, 0),
    "d": (1200, 200),
    "e": (1400, 0),
    "f": (0, 900),
    "g": (100, 900),
    "h": (50, 990),
}


@pytest.fixture
def cut():
    two_way = [(start, end, "") for pair in ("ab", "bc", "cd") for start, end in (pair, pair[::-1])]
    others = [
        ("c", "e", 'length="50"'),
        ("a", "d", 'allow="pedestrian"'),
        ("f", "g", ""),
        ("g", "h", ""),
        ("h", "f", ""),
    ]
    write(
        "n.xml",
        "<nodes>"
        + "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in NODES.items())
        + "</nodes>",
    )
    write(
        "e.xml",
        "<edges>"
        + "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" {more}/>' for a, b, more in two_way + others)
        + "</edges>",
    )
    run_program("netconvert", ["-n", "n.xml", "-e", "e.xml", "-o", "net.xml"], subject="test")
    return segment_network(read_network("net.xml"))


def test_directions_and_chains_merge_and_long_streets_split(cut):
    ring = 100 + 2 * np.hypot(50, 90)
    assert sorted(cut.segments.lengths) == pytest.approx([200, 200, ring, 400, 400, 400])
    assert {cut.network.junction_ids[index] for index in cut.junctions} == {"a", "c", "d", "e", "f"}
    assert cut.network.projection is None


def test_positions_map_to_the_point_where_the_vehicle_is(cut):
    # The edge `ce` is 200 m long on the map and 50 m long to SUMO.
    segment, offset, *_ = cut.locator.locate(
        ["ab", "cb", "bc", "ce", "ad", ""], np.array([100, 100, 450, 25, 10, 0.0])
    )
    assert segment[4:].tolist() == [-1, -1]
    points = shapely.line_interpolate_point(cut.segments.lines[segment[:4]], offset[:4])
    assert shapely.get_x(points) == pytest.approx([100, 1096, 750, 1302], abs=5)


def test_a_vehicle_in_a_junction_is_on_the_street_that_it_leaves_or_enters(cut):
    network = cut.network
    name, passage = next(
        (name, each)
        for name, each in network.passages.items()
        if [network.edge_ids[edge] for edge in each[:2]] == ["bc", "ce"]
    )
    inside, *_ = cut.locator.locate([name, name], np.array([0.1, 0.9]) * passage.length)
    assert inside.tolist() == cut.locator.locate(["bc", "ce"], np.array([850, 10.0]))[0].tolist()


def test_a_move_past_short_segments_crosses_each_junction():
    road = straight_segments([[(x, 0), (x + 10, 0)] for x in (10, 20, 30, 40)], 1)
    assert count_crossings(road, {(0, 3): 2, (1, 0): 1}).tolist() == [0, 3, 2, 2, 0]
