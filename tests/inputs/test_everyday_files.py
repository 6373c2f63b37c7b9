"""Every kind of input in every form that people save it in, and damaged."""

import csv
import gzip
import io
import json
import re
import unicodedata
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import sumo_vanet
from sumo_vanet import InputError, Scenario, load_scenario, reading
from sumo_vanet.files import limits
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.inputs.counts.counters import read_counters
from sumo_vanet.inputs.counts.od import read_od
from sumo_vanet.inputs.counts.profile import read_profile
from sumo_vanet.inputs.route_files import scan_departures
from sumo_vanet.inputs.siting_files import read_areas, read_sites
from sumo_vanet.inputs.sumocfg import SumoConfig, read_sumocfg
from sumo_vanet.prepare.calibration.targets import read_targets
from sumo_vanet.prepare.osm_features import scan_osm
from tests.support import DATA, cli, rows, town_osm, write

SQUARE = '"POLYGON ((0 0, 900.5 0, 900 900, 0 0))"'


def demand(**keys):
    return load_scenario(Scenario(), settings={f"demand.{key}": value for key, value in keys.items()}).demand


def counts(path, network, **keys):
    counters = read_counters(demand(**{"counts": path, **keys}), network)
    read_targets(demand(**{"counts": path, **keys}), network, 0, None)
    return counters.ids, counters.rates.tolist(), counters.positions(network, None).tolist()


def segments(path, _):
    table = sumo_vanet.read_segments(path)
    return table.ids, table.density, table.speed, shapely.to_wkt(table.lines)


def zones_file():
    return write("fixed/zones.csv", "id,x,y\nCaña,0,700\n007,1200,700\n")


TABLES = {
    "segments": (
        'id,density,speed,geometry\nCaña,12.5,8,"LINESTRING (0 0, 90.5 0)"\n'
        '007,3,,"LINESTRING (9 9, 0 50)"\n',
        segments,
    ),
    "junctions": (
        "id,x,y,density\nCaña,10.5,1200,30\n007,400,20.25,8\n",
        lambda path, _: vars(sumo_vanet.read_junctions(path)),
    ),
    "plan": (
        "id,x,y,type\nCaña,10.5,1200,t1\n007,400,20.25,t2\n",
        lambda path, _: sumo_vanet.read_plan(path),
    ),
    "catalogue": (
        "type,cost,range,voice\nCaña,99.5,250,30\n007,1200,400,40\n",
        lambda path, _: sumo_vanet.read_catalogue(path),
    ),
    "sites": ("name,x,y,cost\nCaña,10.5,1200,3\n007,400,20.25,8\n", lambda path, _: read_sites(path, None)),
    "areas": (f"name,geometry\nCaña,{SQUARE}\n", lambda path, _: read_areas(path, None).wkt),
    "buildings": (
        f"name,geometry\nCaña,{SQUARE}\n",
        lambda path, _: sumo_vanet.read_buildings(path).outlines[0].wkt,
    ),
    "vehicles": (
        "id,role,x,y,speed,heading,traffic\nCaña,client,10.5,1200,3,90,2\n007,gateway,400,20,8.5,0,\n",
        lambda path, _: sumo_vanet.read_vehicles(path),
    ),
    "counts": ("id,x,y,heading,hour,count\nCaña,150.5,720,90,8,1200\n007,450,720,270,8,80.5\n", counts),
    "wide counts": ("id,x,y,08:00-09:00,09:00-10:00\nCaña,150.5,720,1200,3\n007,450,720,80.5,4\n", counts),
    "counters": (
        "id,x,y\nCaña,150.5,720\n007,450,720\n",
        lambda path, network: counts(
            write("fixed/c.csv", "id,count\nCaña,5\n007,6\n"), network, counters=path
        ),
    ),
    "od": (
        "origin,destination,trips\nCaña,007,1200\n007,Caña,2.5\n",
        lambda path, network: read_od(demand(od=path, zones=zones_file()), network)[:3],
    ),
    "zones": (
        "id,x,y\nCaña,0.5,700\n007,1200,700\n",
        lambda path, network: (
            read_od(
                demand(od=write("fixed/od.csv", "from,to,trips\nCaña,007,1\n"), zones=path), network
            ).zones
        ),
    ),
    "profile": ("hour,share\n7,1200\n8,2.5\n", lambda path, _: read_profile(path)),
}
NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?")


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def joined(table, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(table)
    return text.getvalue()


def german(cell):
    return (
        f"{float(cell):_.2f}".replace(".", ",").replace("_", ".")
        if NUMBER.fullmatch(cell) and float(cell) > 24
        else cell
    )


def workbook(table):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["The city's survey"], [], *table):
        sheet.append([float(cell) if NUMBER.fullmatch(cell) else cell or None for cell in row])
    book.save(content)
    return content.getvalue()


FORMS = {
    "bom": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda text: joined(cells(text), "\t").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: (
        "sep=;\n" + joined([[german(cell) for cell in row] for row in cells(text)], ";")
    ),
    "loose headers": lambda text: joined(
        [[f" {name.upper()} " for name in cells(text)[0]], *cells(text)[1:]]
    ),
    "title and gaps": lambda text: "Survey of the city, March\n,,\n" + text.replace("\n", "\n\n,\n"),
    "loose accents": lambda text: unicodedata.normalize("NFD", text),
    "a row of totals": lambda text: text + "Total,99\n",
    "xlsx": lambda text: workbook(cells(text)),
}


@pytest.fixture(scope="module")
def network(town_network):
    return sumo_vanet.read_network(town_network)


@pytest.mark.parametrize("kind", TABLES)
def test_every_form_of_a_table_reads_as_the_clean_one(kind, network):
    text, read = TABLES[kind]
    clean = repr(read(write("clean.csv", text), network))
    for name, form in FORMS.items():
        assert repr(read(write("saved.dat", form(text)), network)) == clean, name


def test_options_settle_what_a_file_leaves_open():
    plan = write("p.csv", "id;x;y;type\nŁódź;25.877;300;t1\n".encode("cp1250"))
    with pytest.raises(InputError, match=r"point could mark decimals or thousands.*--decimal"):
        sumo_vanet.read_plan(plan)
    with reading(decimal="comma", encoding="cp1250"):
        assert [(rsu.id, rsu.x) for rsu in sumo_vanet.read_plan(plan)] == [("Łódź", 25_877)]
    assert sumo_vanet.read_plan(write("q.csv", "x;y;type\n25.877;3,5;t1\n")).rsus[0].x == 25_877
    assert (
        sumo_vanet.read_plan(write("q.xlsx", workbook([["x", "y", "type"], ["25.877", "300", "t1"]])))
        .rsus[0]
        .x
        == 25.877
    )
    done = cli("evaluate", plan, "--segments", DATA / "grid-segments.csv", "--decimal", "point", "--json")
    assert json.loads(done.stdout)["qos"] > 0
    assert "--encoding" in done.stderr
    with reading(sheet="Dta"), pytest.raises(InputError, match=r"no sheet 'Dta'. It has Sheet, Data"):
        sumo_vanet.read_plan("q.xlsx")


def test_text_stays_text_for_a_spreadsheet_and_comes_back_whole():
    names = ["=1+1", "@cmd", "+1", "-2+cmd|x!A0", "-24214694#4", "'=quoted", "007"]
    write_csv(write("j.csv", "-"), {"id": names, "x": [-1.5] * 7, "y": [500.0] * 7, "density": [1] * 7})
    assert [row["id"] for row in rows("j.csv")] == [
        *(f"'{name}" for name in names[:4]),
        names[4],
        "''=quoted",
        "007",
    ]
    assert list(sumo_vanet.read_junctions("j.csv").ids) == names


def zipped(**members):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["x", "y", "type"]]))) as plain,
        zipfile.ZipFile(content, "w", 8) as out,
    ):
        for name in plain.namelist():
            out.writestr(name, members["sheet"] if name.endswith("sheet2.xml") else plain.read(name))
    return content.getvalue()


ENTITY = '<!DOCTYPE net [<!ENTITY a "aaaa">]><net>&a;</net>'


@pytest.mark.parametrize(
    ("name", "content", "read", "message"),
    [
        (
            "a.net.xml",
            lambda: gzip.compress(b"<net>" + b" " * 80_000_000, 6),
            sumo_vanet.read_network,
            "200 times",
        ),
        ("a.net.xml", lambda: "<net>" + "<a>" * 100_000, sumo_vanet.read_network, "nested over 100"),
        ("a.net.xml", lambda: ENTITY, sumo_vanet.read_network, "Entities are not expanded"),
        ("a.xlsx", lambda: zipped(sheet=" " * 80_000_000), sumo_vanet.read_plan, "200 times"),
        ("a.xlsx", lambda: zipped(sheet=ENTITY), sumo_vanet.read_plan, "entities, which are not expanded"),
        ("a.json", lambda: "[" * 100_000, sumo_vanet.read_snapshot, "nested over 100"),
        ("a.json", lambda: '{"a":' * 150 + "1" + "}" * 150, sumo_vanet.read_plan, "nested over 100"),
        ("a.toml", lambda: "a = " + "[" * 100_000, load_scenario, "nested over 100"),
        ("a.toml", lambda: "a." * 100_000 + "a = 1", load_scenario, "nested over 100"),
        ("a.toml", lambda: "#" * (limits.MOST_SCENARIO + 1), load_scenario, "limit of 16 MB"),
        (
            "a.csv",
            lambda: "density,geometry\n1," + "GEOMETRYCOLLECTION(" * 100_000,
            sumo_vanet.read_segments,
            "WKT",
        ),
    ],
)
def test_limits(name, content, read, message):
    with pytest.raises(InputError, match=message):
        read(write(name, content()))


def test_a_huge_table_is_refused_unread(tmp_path):
    with write("huge.csv", "x,y,type\n").open("ab") as file:
        file.truncate(limits.MOST_TEXT + 1)
    with pytest.raises(InputError, match="limit of 1,024 MB"):
        sumo_vanet.read_plan("huge.csv")


SCENARIO = (
    "name = 'Caña'\nduration = 600\nnetwork = 'grid'\n[radio]\nrange = 300\n[demand]\ntypes.car.share = 1\n"
)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows(encoding):
    assert load_scenario(write("w.toml", SCENARIO.replace("\n", "\r\n").encode(encoding))) == load_scenario(
        write("s.toml", SCENARIO)
    )


SPLINTERS = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"nan",
    b"<",
    b">",
    b"[",
    b"{",
    b"null",
    b"=",
    b".",
    b"9" * 30,
    b"",
]


def damaged(content, seed):
    random, content = np.random.default_rng(seed), bytearray(content)
    for _ in range(random.integers(1, 4)):
        words = list(re.finditer(rb"[\w.]+", content)) or [re.match(b"", b"")]
        start, end = words[random.integers(len(words))].span()
        other = words[random.integers(len(words))][0]
        content[start : [start, end, end, end + 9][random.integers(4)]] = [*SPLINTERS, *[other] * 6][
            random.integers(24)
        ]
    return bytes(content[: random.integers(len(content) + 1)] if random.random() < 0.1 else content)


def survives(read, content, seed, name="damaged"):
    """Anything but a result or an InputError that says something fails the test."""
    for turn in range(4):
        try:
            read(write(name, damaged(content, [seed, turn])))
        except InputError as error:
            assert len(str(error)) > 20  # noqa: PT017


@pytest.mark.parametrize("kind", TABLES)
@given(seed=st.integers(0, 10**6))
def test_a_damaged_table_gives_a_result_or_a_clear_error(kind, network, seed):
    text, read = TABLES[kind]
    survives(
        lambda path: read(path, network), workbook(cells(text)) if seed % 9 == 0 else text.encode(), seed
    )


def report(path):
    with suppress(FileExistsError):
        (path.parent / "segments.csv").symlink_to(DATA / "format-1/segments.csv")
    return sumo_vanet.write_report(path.parent)


POLYGONS = '<additional><poly id="a" type="building" shape="0,0 9,0 9,9 0,0"/></additional>'
GEOJSON = '{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"density":3},"geometry":{"type":"LineString","coordinates":[[10,50],[10.01,50]]}}]}'  # noqa: E501
OTHERS = {
    "s.toml": (SCENARIO, load_scenario),
    "s.json": ((DATA / "snapshot.json").read_text(), sumo_vanet.read_snapshot),
    "s.geojson": (GEOJSON, sumo_vanet.read_segments),
    "run/summary.json": ((DATA / "format-1/summary.json").read_text(), report),
    "plan/summary.json": ((DATA / "format-1/summary.json").read_text(), sumo_vanet.read_plan),
    "m.osm": (town_osm(), scan_osm),
    "b.poly.xml": (POLYGONS, sumo_vanet.read_buildings),
    "r.rou.xml": (
        '<routes><flow id="a" begin="0" number="3" period="2"/><trip depart="1:00"/></routes>',
        lambda path: scan_departures(SumoConfig(inputs={"route-files": (path,)}), 0),
    ),
    "c.sumocfg": (
        '<configuration><time><begin value="0"/><end value="9"/></time></configuration>',
        read_sumocfg,
    ),
    "n.net.xml": (None, sumo_vanet.read_network),
}


@pytest.mark.parametrize("name", OTHERS)
@given(seed=st.integers(0, 10**6))
def test_other_damaged_files_do_too(name, town_network, seed):
    text, read = OTHERS[name]
    survives(read, (text or town_network.read_text()).encode(), seed, name)
