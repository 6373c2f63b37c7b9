import json
import re
from pathlib import Path

import pytest

from sumo_vanet import InfeasibleError, InputError, read_vehicles, select_gateways, write_report
from tests.support import DATA, cli, rows, write

VEHICLES = DATA / "vehicles.csv"


def test_the_command_prints_the_front_and_the_choice():
    summary = json.loads(cli("gateways", VEHICLES, "--json").stdout)
    assert (len(summary["front"]), summary["chosen"]["connected"], len(summary["chosen"]["assignment"])) == (
        7,
        8,
        8,
    )
    rule = write("rules.py", "def light(clients, gateways):\n    return clients.traffic < 5\n")
    flags = (
        "--heading-difference",
        "off",
        "--capacity",
        1,
        "--rule",
        f"{rule}:light",
        "--method",
        "wsa",
        "--weights",
        "1,0",
        "--json",
    )
    assignment = json.loads(cli("gateways", VEHICLES, *flags).stdout)["chosen"]["assignment"]
    assert len(set(assignment.values())) == len(assignment) == 4
    assert all(float(row["traffic"]) < 5 for row in rows(VEHICLES) if row["id"] in assignment)


def test_preferences_before_after_or_not_at_all():
    before, none = (
        select_gateways(VEHICLES, preferences="before", weights=(1, 0)),
        select_gateways(VEHICLES, preferences="none"),
    )
    assert (list(before.values["methods"]), list(none.values["methods"])) == (["wsa"], ["nash", "cop"])
    after = select_gateways(VEHICLES, preferences="after", pick=9, out="out").summary()
    assert after["chosen"]["shared_traffic"] == 59
    assert {row["client"]: row["gateway"] for row in rows("out/assignment.csv") if row["gateway"]} == after[
        "chosen"
    ]["assignment"]
    table = after["dominance"]["objectives"]
    assert (table["wsa1"]["wsa2"], table["nash"]["cop"]) == ("incomparable", "weakly dominates")
    with pytest.raises(InfeasibleError, match="The most is 10"):
        select_gateways(VEHICLES, pick=11)


def test_the_report_holds_every_points_links_and_ids_stay_text():
    table = write("vehicles.csv", VEHICLES.read_text().replace("v3,", "</script><b>,"))
    summary = select_gateways(table, preferences="after", out="out").summary()
    page = Path(summary["report"]).read_text(encoding="utf-8")
    body = page[page.index("<body>") :]
    points = json.loads(re.search(r"const points = (.*?), clients", body)[1])
    assert [sum(link >= 0 for link in point["links"]) for point in points[:7]] == list(range(10, 3, -1))
    assert all(words in body for words in ("scatter3d", "Dominance with run time", "plotly_click"))
    assert body.count("</script>") == body.count("<script")
    assert write_report("out").read_text(encoding="utf-8") == page


@pytest.mark.parametrize("kept", ["nothing", "client", "gateway"])
def test_a_table_without_one_role_is_an_ordinary_result(kept):
    header, *lines = VEHICLES.read_text().splitlines()
    table = write("vehicles.csv", "\n".join([header, *(line for line in lines if kept in line)]))
    assert select_gateways(table, preferences="after", out="out").values["chosen"]["assignment"] == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v3,", "v1,", "line 5: the id 'v1' is already used on line 3"),
        ("v3,client", "v3,clint", "line 5: unknown role 'clint'. Did you mean 'client'"),
        ("185,5", "185,-5", "line 5: 'traffic' must be at least 0"),
        ("185,5", "185,", "line 5: a client needs its 'traffic'"),
        ("heading", "angle", "no column 'heading'"),
    ],
)
def test_a_bad_row_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        read_vehicles(write("vehicles.csv", VEHICLES.read_text().replace(old, new)))
