import json
from importlib import metadata
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sumo_vanet
from tests.support import cli, column, write

TEXT = dict.fromkeys(("vehicle", "partner", "edge", "segment", "id"), str)


@pytest.fixture(scope="module")
def dataset(town_network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dataset")
    settings = {"sumo.options.fcd-output": "fcd.xml", "demand.per_hour": 900}
    options = {"duration": 300, "period": 1, "plan": write(folder / "p.csv", "id,x,y,range\nr,600,600,300\n")}
    for kind in ("parquet", "csv"):
        sumo_vanet.survey(town_network, file_format=kind, settings=settings, out=folder / kind, **options)
    return folder / "parquet"


def test_trajectories_are_sumos_own(dataset):
    ours = pd.read_parquet(dataset / "trajectories.parquet").set_index(["time", "vehicle"])
    theirs = {
        (float(step.get("time")), each.get("id")): [float(each.get(key)) for key in ("x", "y", "speed")]
        for step in ElementTree.parse(dataset / "sumo/output/fcd.xml").iter("timestep")
        for each in step
        if float(step.get("time")) >= 100
    }
    assert np.allclose(ours.loc[list(theirs), ["x", "y", "speed"]], list(theirs.values()), atol=0.006)
    assert len(ours) == len(theirs) > 1000


def test_contacts_and_graph_follow_from_the_trajectories(dataset):
    linked = set()
    for time, frame in pd.read_parquet(dataset / "trajectories.parquet").groupby("time"):
        places = dict(zip(frame.vehicle, frame.x + 1j * frame.y, strict=True))
        linked |= {(time, a, b) for a, b in combinations(places, 2) if abs(places[a] - places[b]) <= 250}
        linked |= {(time, name, "r") for name in places if abs(places[name] - 600 - 600j) <= 300}
    contacts = pd.read_parquet(dataset / "contacts.parquet")
    told = [
        (time, row.vehicle, row.partner)
        for row in contacts.itertuples()
        for time in np.arange(row.start, row.end + 1)
    ]
    assert sorted(told) == sorted(linked)
    assert not any((row.end + 1, row.vehicle, row.partner) in linked for row in contacts.itertuples())
    assert (contacts.censored == ((contacts.start == 100) | (contacts.end == 299))).all()
    assert ((contacts.kind == "v2i") == (contacts.partner == "r")).all()
    assert pd.read_parquet(dataset / "links.parquet").links.sum() == sum(
        partner != "r" for *_, partner in linked
    )


def test_the_series_add_up_to_the_survey(dataset):
    series, whole = pd.read_parquet(dataset / "segment_series.parquet"), pd.read_csv(dataset / "segments.csv")
    assert sorted(set(series.end)) == [160, 220, 280, 300]
    mean = (series.density * (series.end - series.begin) / 200).groupby(series.segment).sum()
    assert np.allclose(mean.reindex(whole.id, fill_value=0), whole.density)


def test_csv_holds_the_same_and_the_dictionary_has_every_column(dataset):
    for name in ("trajectories", "contacts", "links", "segment_series"):
        parquet, csv = (
            pd.read_parquet(dataset / f"{name}.parquet"),
            pd.read_csv(dataset / f"../csv/{name}.csv", dtype=TEXT),
        )
        pd.testing.assert_frame_equal(parquet, csv.astype(parquet.dtypes))
    dictionary = json.loads((dataset / "dictionary.json").read_text())
    assert (dictionary["seed"], dictionary["versions"]["sumo"]) == (1, metadata.version("eclipse-sumo"))
    assert dictionary["tables"]["trajectories.parquet"]["speed"]["unit"] == "m/s"


def test_the_dictionary_describes_all_that_a_run_writes(town_network):
    settings = {"gateways.enabled": True, "scheduling.enabled": True, "placement.method": "greedy"}
    folder = sumo_vanet.run(town_network, duration=200, settings=settings).path
    described = json.loads((folder / "dictionary.json").read_text())["tables"]
    for path in (*folder.glob("*.parquet"), folder / "segments.csv", folder / "junctions.csv"):
        assert set((pd.read_csv if path.suffix == ".csv" else pd.read_parquet)(path)) == set(
            described[path.name]
        )


def test_many_seeds_and_levels_are_one_command(town_network, tmp_path):
    done = cli(
        "survey", town_network, "--duration", 150, "--seeds", 2, "--scales", "1,2", "--out", "o", "--json"
    )
    runs = json.loads(done.stdout)["runs"]
    assert [(run["scale"], run["seed"]) for run in runs] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert runs[2]["wanted"] == pytest.approx(2 * runs[0]["wanted"], abs=3)
    alone = sumo_vanet.survey(town_network, duration=150, seed=2, settings={"demand.scale": 2}).path
    assert (tmp_path / "o" / runs[3]["folder"] / "segments.csv").read_text() == (
        alone / "segments.csv"
    ).read_text()


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_meso_gives_nearly_the_same_segment_statistics(backend, town_network):
    micro, meso = (
        sumo_vanet.survey(
            town_network,
            meso=meso,
            datasets="segment_series",
            launch=sumo_vanet.Launch(backend if meso else None),
        ).path
        for meso in (False, True)
    )
    densities = [column(folder / "segments.csv", "density") for folder in (micro, meso)]
    assert densities[1].sum() == pytest.approx(densities[0].sum(), rel=0.3)
    assert np.corrcoef(densities)[0, 1] > 0.8
    assert np.isnan(column(meso / "segments.csv", "measured_corridor")).all()
    with pytest.raises(sumo_vanet.InputError, match="only the segment statistics"):
        sumo_vanet.survey(town_network, meso=True, datasets="contacts")
