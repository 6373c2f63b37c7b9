import json

import pytest

import sumo_vanet
from tests.support import DATA, cli, rows, write

SNAPSHOT = (DATA / "snapshot.json").read_text()


def test_the_command_prints_the_front_and_writes_the_operations():
    summary = json.loads(
        cli("schedule", DATA / "snapshot.json", "--weights", "1,0", "--out", "o", "--json").stdout
    )
    assert (len(summary["front"]), summary["chosen"]["service_ratio"]) == (12, 0.9375)
    listed = [[row["item"], row["kind"]] for row in rows("o/operations.csv") if row["rsu"] == "r0"]
    assert listed == summary["chosen"]["operations"]["r0"] != []
    assert "Service ratio" in cli("schedule", DATA / "snapshot.json", "--method", "edf").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_snapshot_saved_on_windows(encoding):
    path = write("s.json", SNAPSHOT.replace("\n", "\r\n").encode(encoding))
    assert (
        sumo_vanet.schedule(path).values["chosen"]
        == sumo_vanet.schedule(DATA / "snapshot.json").values["chosen"]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.update(horizon=0), "horizon must be a number above 0"),
        (lambda s: s.update(horizon=1e9), "Shorten it"),
        (lambda s: s.update(horizn=4), "Did you mean 'horizon'"),
        (lambda s: s["items"][1].update(stamp=3), "item 'd1' is 3, in the future"),
        (lambda s: s["items"][1].update(valid=0), "valid period of item 'd1'"),
        (lambda s: s["items"][1].update(id="d0"), "Two items have the id 'd0'"),
        (lambda s: s["items"][1].pop("valid"), r"'items\[1\].valid' is missing"),
        (lambda s: s["rsus"][1].update(id="r0"), "Two RSUs"),
        (
            lambda s: s["rsus"][1]["vehicles"][2].update(requests=["d9"]),
            "'r1', vehicle 'v12': unknown item 'd9'",
        ),
        (lambda s: s["rsus"][0]["vehicles"][1].update(cache={"d1": 5}), "vehicle 'v01'.* in the future"),
        (lambda s: s["rsus"][0]["vehicles"][1].update(leaves=-1), "vehicle 'v01'.* in the past"),
    ],
)
def test_a_bad_snapshot_names_its_fault(change, message):
    content = json.loads(SNAPSHOT)
    change(content)
    with pytest.raises(sumo_vanet.InputError, match=f"bad.json: .*{message}"):
        sumo_vanet.schedule(write("bad.json", json.dumps(content)))
