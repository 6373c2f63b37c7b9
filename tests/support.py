"""Files, maps and commands that several tests need."""

import csv
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import sumo_vanet
from sumo_vanet import Segments
from sumo_vanet.toolchain.programs import run_program

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text())
COMMAND = [sys.executable, "-m", "sumo_vanet"]


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real data {name} is not beside this checkout")
    return path


def cli(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def plain_sumo(*arguments):
    run_program("sumo", [*map(str, arguments), "--no-step-log", "--no-warnings"], subject="plain SUMO")


def trips(path):
    keys = ("depart", "arrival", "routeLength", "timeLoss")
    return {
        trip.get("id"): [trip.get(key) for key in keys] for trip in ElementTree.parse(path).iter("tripinfo")
    }


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return np.array([float(row[name] or "nan") for row in rows(path)])


def write(name, text):
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def straight_segments(ends, density, speed=10.0, **more):
    """Segments between pairs of points. Those that share a point are neighbours."""
    names = [tuple(str(tuple(map(float, pair[side]))) for pair in ends) for side in (0, 1)]
    full = [np.broadcast_to(np.asarray(values, dtype=float), len(ends)).copy() for values in (density, speed)]
    return Segments(
        tuple(f"s{index}" for index in range(len(ends))), *names, shapely.linestrings(ends), *full, **more
    )


def random_grid(seed, columns=3, rows=3, spacing=400.0, most_density=60.0):
    random = np.random.default_rng(seed)
    nodes = (
        np.mgrid[:columns, :rows].transpose(1, 2, 0) + random.uniform(-0.2, 0.2, (columns, rows, 2))
    ) * spacing
    ends = [(nodes[x, y], nodes[x + 1, y]) for x in range(columns - 1) for y in range(rows)]
    ends += [(nodes[x, y], nodes[x, y + 1]) for x in range(columns) for y in range(rows - 1)]
    density = random.uniform(0.5, most_density, len(ends)) * (random.random(len(ends)) > 0.1)
    density[0] += 1
    return straight_segments(np.array(ends), density, random.uniform(4, 14, len(ends)))


def town_osm(*, keep_left=False, bus_line=True):
    """An invented town of 5 x 5 junctions, 300 m apart, with a dual carriageway along its south side."""
    nodes, ways = [], []

    def tags(**values):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in values.items())

    def node(x, y, **values):
        place = f'lon="{10 + x / 71_700:.7f}" lat="{50 + y / 111_200:.7f}"'
        nodes.append(f'<node id="{len(nodes) + 1}" version="1" {place}>{tags(**values)}</node>')
        return len(nodes)

    def way(members, **values):
        references = "".join(f'<nd ref="{member}"/>' for member in members)
        ways.append(f'<way id="{len(ways) + 1}" version="1">{references}{tags(**values)}</way>')
        return len(ways)

    signal = {"highway": "traffic_signals"}
    grid = [
        [node(300 * x, 300 * y, **(signal if (x, y) == (2, 2) else {})) for x in range(5)] for y in range(5)
    ]
    for y in (0, 1, 3, 4):
        way(grid[y], highway="residential", name=f"Calle Ñ&lt;{y}&gt;")
    main = way(grid[2], highway="primary", name="=Main", lanes="4", maxspeed="50")
    for x in range(5):
        way([row[x] for row in grid], highway="tertiary")
    northern, southern = ([grid[0][0], node(100, y), node(1100, y), grid[0][4]] for y in (-100, -120))
    eastbound, westbound = (northern, southern) if keep_left else (southern, northern)
    way(eastbound, highway="secondary", oneway="yes")
    way(westbound[::-1], highway="secondary", oneway="yes")
    way([grid[0][0], grid[1][1]], highway="footway")
    corners = [node(x, y) for x, y in ((350, 350), (400, 350), (400, 400), (350, 400))]
    way([*corners, corners[0]], building="yes")
    node(920, 920, amenity="school")
    line = f'<member type="way" ref="{main}" role=""/>{tags(type="route", route="bus", ref="7")}'
    relation = f'<relation id="1" version="1">{line}</relation>'
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<osm version="0.6">',
            *nodes,
            *ways,
            relation * bus_line,
            "</osm>",
        ]
    )


def write_daily_totals(name, network_path, total):
    """Put that count on every ninth edge, as a line in degrees."""
    network = sumo_vanet.read_network(network_path)
    lines = (network.projection.to_degrees(shapely.get_coordinates(line)) for line in network.edge_lines[::9])
    shapes = (shapely.LineString(line).__geo_interface__ for line in lines)
    features = [{"type": "Feature", "properties": {"AADT": total}, "geometry": shape} for shape in shapes]
    return write(name, json.dumps({"type": "FeatureCollection", "features": features}))
