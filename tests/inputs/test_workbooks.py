"""What spreadsheets and pandas do to cells, times and headers."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import sumo_vanet
from sumo_vanet import InputError, read_junctions, read_plan, read_segments, reading
from sumo_vanet.inputs.counts.counters import read_counters
from sumo_vanet.inputs.counts.od import read_od
from sumo_vanet.inputs.counts.profile import read_profile
from sumo_vanet.inputs.siting_files import read_sites
from tests.inputs.saved_forms import book, frame_of, layer_of, with_xml_changed
from tests.inputs.test_everyday_files import demand
from tests.inputs.test_gis_files import warned
from tests.support import DATA, write

CASES = DATA / "cases"
SITES = [["x", "y", "cost"], [250, 0, 9], [900, 0, 5]]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def network():
    return sumo_vanet.read_network(CASES / "workbooks/n.net.xml")


def costs(path):
    return read_sites(Path(path), None)[1].tolist()


def rates(path, network, **keys):
    return read_counters(demand(counts=path, **keys), network).rates


def formatted(cells, code, epoch=None):
    def change(sheet):
        sheet.parent.epoch = epoch or sheet.parent.epoch
        for (cell,) in sheet[cells]:
            cell.number_format = code

    return change


def test_a_formula_needs_its_result():
    for read, name in ((read_segments, "segments.xlsx"), (costs, "sites.xlsx")):
        with pytest.raises(InputError, match=r"row 2: .* never calculated\. Open the workbook.*save it"):
            read(CASES / "workbooks" / name)
    assert costs(book([[*row, "=1+1" if row[2] != "cost" else "note"] for row in SITES])) == [9, 5]

    def with_result(result, cell='<c r="C2">'):
        path = with_xml_changed(book([SITES[0], [250, 0, "=A2"]]), r"<v ?/>|<v></v>", f"<v>{result}</v>")
        return with_xml_changed(path, '<c r="C2">', cell)

    assert costs(with_result(250)) == [250]
    assert costs(with_result("", '<c r="C2" t="str">')) == [0]
    # As XlsxWriter leaves it, and as a spreadsheet saves a result that is 0.
    with pytest.raises(InputError, match="never calculated"):
        costs(with_result(0))
    assert costs(with_xml_changed(with_result(0), 'fullCalcOnLoad="1"', "")) == [0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["a", 250, 0, "#DIV/0!"], "'density' is the spreadsheet error #DIV/0!"),
        (["#NAME?", 250, 0, 5], "'id' is the spreadsheet error.*begins with a minus"),
        (["#N/A", 250, 0, 5], "'id' is #N/A"),
        (["a", 250, 0, datetime.date(2024, 5, 1)], "taken it for a date"),
        (["a", 250, 0, True], "must be a number, not 'True'"),
        (["a", 250, 0, "5%"], "must be a number, not '5%'"),
    ],
)
def test_a_bad_cell_names_the_cause(row, message):
    with pytest.raises(InputError, match=f"row 2: .*{message}"):
        read_junctions(book([["id", "x", "y", "density"], row]))


def test_a_failed_lookup_is_told():
    values, warnings = warned(costs, book([*SITES, [5, 5, "#N/A"]]))
    assert (values, "row 4: 'cost' is #N/A" in warnings) == ([9, 5, 0], True)


def test_ids_flags_and_numbers_keep_their_meaning():
    rows = [
        ["id", "x", "y", "density", "signal"],
        [7, 250.125, 0, "12,5", True],
        [1.234, 900, 0, 5.125, "FALSCH"],
        [datetime.date(2024, 1, 2), "1 200", 0, 1, "x"],
    ]
    with reading(decimal="comma"):
        table, warnings = warned(read_junctions, book(rows, formatted("A2:A2", "000")))
    assert table.ids == ("007", "1.234", "2024-01-02")
    assert (table.xy[:, 0].tolist(), table.density.tolist()) == ([250.125, 900, 1200], [12.5, 5.125, 1])
    assert table.signals.tolist() == [True, False, True]
    assert "row 4: 'id' is 2024-01-02: an id has been turned into a date" in warnings
    with pytest.raises(InputError, match="decimals or thousands"):
        costs(book([SITES[0], [250, 0, 5.5], [900, 0, "1,250"]]))


def test_percentages():
    stored = book([["hour", "share"], [8, 0.25], [9, 0.75]], formatted("B2:B3", "0%"))
    for path in (stored, write("p.csv", "hour;share\n8;25,0 %\n9;75%\n")):
        assert read_profile(path)[8:10].tolist() == [0.25, 0.75]


def merging(*ranges):
    return lambda sheet: [sheet.merge_cells(each) for each in ranges]


def test_merged_cells(network):
    rows = [["Poles"], ["id", "Position", None, "type"], [None, "x", "y"], ["a", 250, 40, "t2"], ["b", 900]]
    plan = read_plan(book(rows, merging("A1:D1", "A2:A3", "B2:C2", "D2:D3", "C4:C5", "D4:D5")))
    assert [(rsu.id, rsu.y, rsu.type.name) for rsu in plan] == [("a", 40, "t2"), ("b", 40, "t2")]
    for rows, cells in (
        ([["edge", 8, 9], ["a", 90]], "B2:C2"),
        ([["edge", "count"], ["a", 90], ["b"]], "B2:B3"),
    ):
        with pytest.raises(InputError, match="merged with other cells"):
            rates(book(rows, merging(cells)), network)


def test_hidden_rows_and_other_sheets_are_told():
    def change(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.parent.copy_worksheet(sheet)["C2"] = 1

    values, warnings = warned(costs, book(SITES, change))
    assert values == [9, 5]
    assert "rows 3: they are hidden or filtered out" in warnings
    assert "the sheet 'Sheet' is read, and not Sheet Copy" in warnings
    assert costs("book.xlsx|layername=Sheet Copy") == [1, 5]

    def hide(sheet):
        sheet.parent.create_sheet("Cover").append(["Read me"])
        sheet.sheet_state = "hidden"

    with pytest.raises(InputError, match="hidden sheet 'Sheet'"):
        costs(book(SITES, hide))
    with reading(sheet="Sheet"):
        assert costs("book.xlsx") == [9, 5]


def test_counts_and_counters_share_a_workbook(network):
    with pandas.ExcelWriter("city.xlsx") as writer:
        frame_of("id,x,y,heading\n007,250,0,90\n").to_excel(writer, sheet_name="where", index=False)
        frame_of("counter,count\n007,80\n").to_excel(writer, sheet_name="flows", startrow=2, startcol=3)
    counters = read_counters(demand(counts="city.xlsx", counters="city.xlsx"), network)
    assert (counters.rates[0, 8], counters.positions(network, None).tolist()) == (80, [[250, 0]])


def test_the_cell_24_00_ends_the_day(network):
    assert rates(CASES / "workbooks/counts.xlsx", network)[0, 8] == 90
    long = [
        ["edge", "time", "count"],
        *(["a", hour / 24 - 3e-8 * (hour < 24), 10 * hour] for hour in range(1, 25)),
    ]
    for code, epoch in (("h:mm", None), ("h:mm", CALENDAR_MAC_1904), ("[h]:mm:ss", None), ("General", None)):
        path = book(long, formatted("B2:B25", code, epoch))
        pandas.read_excel(path).to_csv("again.csv")
        for each in (path, "again.csv"):
            assert rates(each, network)[0].tolist() == list(range(10, 250, 10)), (code, each)
    wide = openpyxl.Workbook()
    wide.active.append(["edge", *(hour / 24 for hour in range(1, 25))])
    wide.active.append(["a", *range(10, 250, 10)])
    for cell in wide.active[1][1:]:
        cell.number_format = "hh:mm"
    wide.save("wide.xlsx")
    assert rates("wide.xlsx", network)[0].tolist() == list(range(10, 250, 10))


@pytest.mark.parametrize(
    "times",
    [
        ("0.333333", "0.34375", "0.354167", "0.364583", "0.375"),
        ("8", "8.25", "8.5", "8.75", "9"),
        ("8", "8.15", "8.3", "8.45", "9"),
        ("800", "815", "830", "845", "900"),
        ("0800", "0815", "0830", "0845", "0900"),
        tuple(str(45_323 + (32 + step) / 96) for step in range(5)),
        tuple(f"0 days {time}:00" for time in ("08:00", "08:15", "08:30", "08:45", "09:00")),
        tuple(f"2024/02/01 {time}:00+01" for time in ("08:00", "08:15", "08:30", "08:45", "09:00")),
        ("8:00:00 AM", "8:15:00 AM", "8:30:00 AM", "8:45:00 AM", "9:00:00 AM"),
    ],
)
def test_every_spelling_of_a_time(times, network):
    rows = "".join(f"a,{time},{count}\n" for time, count in zip(times, (10, 20, 30, 40, 5), strict=True))
    assert rates(write("c.csv", f"edge,time,count\n{rows}"), network)[0, 8:10].tolist() == [100, 20]


def test_a_time_keeps_its_own_zone(network):
    times = pandas.to_datetime(["2024-03-30 08:00", "2024-04-01 08:00"]).tz_localize("Europe/Madrid")
    layer = layer_of("edge,x,y,count\na,250,0,80\na,250,0,100\n").assign(time=times).set_crs(32633)
    layer.to_file("c.gpkg"), layer.to_file("c.geojson"), layer.to_parquet("c.parquet"), layer.to_csv("c.csv")
    for name in ("c.gpkg", "c.geojson", "c.parquet", "c.csv"):
        assert rates(name, network)[0, 8] == 90, name
    layer.assign(time=times.tz_convert("UTC")).to_file("c.gpkg")
    assert "its times are in UTC" in warned(rates, "c.gpkg", network)[1]


def test_doubtful_times_are_told(network):
    august = datetime.date(2024, 8, 9)
    for rows in (
        [["edge", "time", "count"], ["a", august, 5], ["a", "13-14", 6]],
        [["edge", august, "13-14"], ["a", 5, 6]],
    ):
        with pytest.raises(InputError, match="takes 8-9 for a date"):
            rates(book(rows), network)
    daily = write("d.csv", "edge,timestamp,count\na,2024-02-01,900\na,2024-02-02,1100\n")
    assert rates(daily, network, count_period=86_400).sum() == pytest.approx(1000)
    rows = "".join(f"a,{hour % 24}:00,5\n" for hour in range(1, 25))
    assert "write that one as 24:00" in warned(rates, write("c.csv", f"edge,time,count\n{rows}"), network)[1]


def test_pandas_reshapes_counts(network):
    long = frame_of("edge,hour,count\na,8,100\na,9,60\nb,8,7\nb,9,5\n")
    by_time = long.assign(hour=pandas.Timestamp("2024-02-01") + pandas.to_timedelta(long["hour"], "h"))
    for table in (
        long.set_index(["edge", "hour"]),
        long.pivot(index="edge", columns="hour"),
        long.astype({"hour": float}).pivot(index="edge", columns="hour", values="count").rename_axis(None),
        long.assign(hour=pandas.to_timedelta(long["hour"], "h")),
        by_time.pivot(index="hour", columns="edge", values="count").rename_axis(None),
    ):
        table.to_csv("c.csv"), table.to_excel("c.xlsx"), table.to_parquet("c.parquet")
        for name in ("c.csv", "c.xlsx", "c.parquet"):
            counters = read_counters(demand(counts=name), network)
            assert counters.texts("edge") == ["a", "b"], (name, table)
            assert counters.rates[:, 8:10].tolist() == [[100, 60], [7, 5]], (name, table)


@pytest.mark.parametrize("zones", [("1", "2"), ("Source", "end"), ("10", "0")])
def test_a_matrix_in_every_form(zones, network):
    places = write("zones.csv", f"id,x,y\n{zones[0]},0,0\n{zones[1]},500,1500\n")
    matrix = pandas.DataFrame([[2, 3], [7, 0]], zones, zones)
    with_totals = matrix.assign(All=[5, 7])
    with_totals.loc["All"] = with_totals.sum()
    for table in (matrix, matrix.rename_axis("zone").reset_index(), with_totals):
        table.to_csv("m.csv"), table.to_excel("m.xlsx", startcol=2), table.to_parquet("m.parquet")
        for name in ("m.csv", "m.xlsx", "m.parquet"):
            od = read_od(demand(od=name, zones=places), network)
            assert (od.origins, od.rates.tolist()) == ([*zones, *zones], [2, 7, 3, 0]), (name, table)


def test_a_data_cell_is_never_taken_for_a_header():
    xy, _ = read_sites(CASES / "sites-x-cell/sites.csv", None)
    assert xy.tolist() == [[200, 0], [500, 0], [800, 0]]
    with pytest.raises(InputError, match="no column 'x'"):
        costs(write("s.csv", "east,north,a,b\n100,200,5,6\n300,400,X,Y\n500,600,7,8\n"))
    with pytest.raises(InputError, match="no header, only data"):
        costs(write("s.csv", "X,POINT (1 2)\nY,POINT (3 4)\n"))
    joined = "Survey,of,sites\nx,y,cost\n250,0,9\nx,y,cost\n900,0,5\n"
    assert costs(write("s.csv", joined)) == [9, 5]
    assert np.array_equal(read_sites(write("s.csv", "x,y,X ray\n9,900,y\n"), None)[0], [[9, 900]])


def test_other_kinds_of_workbook_are_named():
    with pytest.raises(InputError, match=r"OpenDocument.*CSV or xlsx"):
        costs(book(SITES, name="sites.ods"))
