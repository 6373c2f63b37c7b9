import json
import os
from pathlib import Path

import pandas as pd
import pytest
import shapely

from sumo_vanet import InputError, run_channel, write_report
from tests.channel.layouts import scattered
from tests.support import DATA, cli, write

TOWN = DATA / "channel/town.csv"


def test_the_command_gives_the_same_on_any_number_of_threads_and_leaves_a_described_folder():
    def run(threads, *more):
        counts = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
        flags = "--duration", 0.5, "--set", "channel.technology=802.11p", "--json", *more
        return json.loads(cli("channel", TOWN, *flags, env=os.environ | counts).stdout)

    plain, kept = run("1"), run("2", "--out", "o", "--set", "channel.log=0.1")
    assert all(plain[key] == kept[key] for key in ("busy_ratio", "mean_delay", "delivery", "mean_age"))
    described = json.loads(Path("o/dictionary.json").read_text())["tables"]
    assert set(described) == {path.name for path in Path("o").glob("*.parquet")}
    assert all(list(pd.read_parquet(f"o/{name}")) == list(columns) for name, columns in described.items())
    log = pd.read_parquet("o/packets.parquet")
    assert log.born.nunique() == pytest.approx(0.1 * kept["beacons"], rel=0.35)
    shares = pd.read_parquet("o/channel_delivery.parquet").drop(columns=["from", "to", "chances"])
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * 20)
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "Delivery by distance" in page
    assert write_report("o").read_text(encoding="utf-8") == page
    run_channel(TOWN, duration=0.1, out="o", overwrite=True)
    assert not Path("o/packets.parquet").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"technology": "5g"}, "802.11p.*lte-v2x"),
        ({"technology": "disc"}, "needs beacons"),
        ({"rate": 0}, "channel.rate"),
        ({"rate": 1000, "bytes": 2000}, "one node's beacons alone"),
        ({"bytes": 100_000}, "channel.bytes.*2304"),
        ({"power": float("nan")}, "channel.power"),
        ({"fading": 0.2}, "at least 0.5"),
        ({"path_loss": "winner"}, "Did you mean 'winner-b1'"),
        ({"path_loss": "winner-b1", "height": 1}, "above 1 m"),
        ({"technology": "lte-v2x", "bytes": 800}, "do not fit in one subframe"),
        ({"technology": "lte-v2x", "rate": 25}, "50 Hz, 20 Hz"),
        ({"bit_rate": 5}, "4.5, 6"),
        ({"errors": [[5, 0], [3, 1]]}, "dB rising"),
        ({"log": 0.5}, "--out"),
        ({"powr": 3}, "Did you mean 'power'"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run_channel(TOWN, settings={f"channel.{key}": value for key, value in settings.items()})


def test_bad_tables_and_loads_past_the_limit_leave_nothing():
    crowd = "x,y\n" + "".join(f"{x:.1f},{y:.1f}\n" for x, y in scattered(20_000, 500))
    for table, options, message in [
        (crowd, {}, "20,000 nodes have .* million links"),
        ("id,x,y\na,0,0\na,900,0\n", {}, "line 3"),
        ("id,x\na,0\n", {}, "'y'"),
        ("x,y\n0,0\n900,0\n1e12,0\n", {}, "line 4"),
        ("x,y\n0,0\n900,0\n", {"duration": -1}, "duration"),
        ("x,y\n0,0\n900,0\n", {"settings": {"radio.range": 9}}, "no use for radio.range"),
    ]:
        with pytest.raises(InputError, match=message):
            run_channel(write("n.csv", table), out="o", **options)
        assert not Path("o").exists()
    assert "no delivery" in run_channel(write("n.csv", "x,y\n500,900\n"), duration=1).values["warnings"][0]


@pytest.mark.parametrize("model", ["log-distance", "winner-b1", "tr37885-urban", "tr37885-highway"])
def test_a_building_hides_an_rsu_under_every_model(model):
    nodes = write("n.csv", "id,x,y,role\nmast,1000,1100,RSU\ncar,1100,1000,\n")
    house = write("b.csv", f'geometry\n"{shapely.box(1005, 1005, 1095, 1095).wkt}"\n')
    clear, hidden = (
        run_channel(nodes, settings={"channel.path_loss": model, "channel.power": 18} | more).summary()
        for more in ({}, {"radio.buildings": house})
    )
    assert clear["rsus"][0]["up"] > 0.7 > 0.3 > hidden["rsus"][0]["up"]
    assert bool(clear["warnings"]) == (model in ("winner-b1", "tr37885-urban"))


def test_a_path_loss_of_ones_own():
    source = """
        import numpy as np
        import sumo_vanet

        class Cliff(sumo_vanet.PathLoss):
            def in_sight(self, distance, height, other_height):
                return np.where(distance < 150, 60.0, 200.0)

        class Broken(Cliff):
            def loss(self, paths):
                return paths.distance * np.nan
    """
    write("own.py", source.replace("\n        ", "\n"))
    found = run_channel(TOWN, duration=1, settings={"channel.path_loss": "own.py:Cliff"}).summary()
    assert [band["ratio"] > 0.8 for band in found["delivery"][:5]] == [True] * 3 + [False] * 2
    with pytest.raises(InputError, match="Broken must give dB"):
        run_channel(TOWN, settings={"channel.path_loss": "own.py:Broken"})
