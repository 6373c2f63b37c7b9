"""The channel against ns-3.37, and against the published curves."""

import json

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from sumo_vanet.channel.decoding import hazard_at, ofdm_errors
from sumo_vanet.radio.propagation.winner_b1 import WinnerB1
from tests.channel.layouts import figures_of, nodes_at
from tests.support import DATA, shared

NS3 = json.loads((DATA / "channel/ns3.json").read_text())


@pytest.mark.parametrize("name", NS3)
def test_beacons_fare_as_in_ns3(name):
    theirs = NS3[name]
    settings = {f"channel.{key}": value for key, value in theirs["settings"].items()}
    ours = sumo_vanet.run_channel(DATA / "channel" / theirs["nodes"], settings=settings).summary()
    assert [(band["from"], band["to"]) for band in ours["delivery"]] == [
        (x, x + 50) for x in range(0, 1000, 50)
    ]
    assert [band["ratio"] for band in ours["delivery"][:16]] == pytest.approx(theirs["delivery"], abs=0.02)
    assert ours["busy_ratio"] == pytest.approx(theirs["busy_ratio"], abs=0.02)
    assert ours["mean_delay"] == pytest.approx(theirs["mean_delay"], rel=0.1)


@pytest.mark.parametrize(("db", "success"), [(5.5, 0.01), (6.0, 0.5), (6.5, 0.87), (7.0, 0.98)])
def test_the_error_curve_of_300_bytes(db, success):
    bits = 8 * (300 + 36) + 22
    assert np.exp(-bits * hazard_at(ofdm_errors(6), 10 ** (db / 10))) == pytest.approx(success, abs=0.04)


@pytest.mark.parametrize(("density", "subchannels", "rate"), [(100, 2, 10), (200, 4, 10), (200, 4, 20)])
def test_lte_follows_gonzalez_martin(density, subchannels, rate):
    curves = pd.read_csv(shared("radio/lte-v2x-delivery.csv")).set_index("distance_m")
    own = curves[["density_veh_km", "subchannels", "rate_hz", "power_dbm"]] == (
        density,
        subchannels,
        rate,
        20,
    )
    theirs = curves.pdr[own.all(axis=1)]
    angles = np.linspace(0, 2 * np.pi, 5 * density, endpoint=False)
    ring = nodes_at(5000 / 2 / np.pi * np.column_stack([np.cos(angles), np.sin(angles)]))
    settings = {"subchannels": subchannels, "rate": rate, "bytes": 190, "height": 2.5, "shadowing": 3}
    bands = figures_of(ring, technology="lte-v2x", model=WinnerB1(5.91), **settings)["delivery"][:10]
    assert np.mean([abs(band["ratio"] - theirs[band["from"] + 25]) for band in bands]) < 0.03
