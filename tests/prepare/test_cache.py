import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sumo_vanet
from sumo_vanet.common.progress import collect_warnings, log
from sumo_vanet.files import cache
from tests.support import ROOT, town_osm, write

PREPARING = {"Importing the map", "Reading the network", "Making demand"}


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("SUMO_VANET_CACHE", str(tmp_path / "cache"))


def surveyed(path, **options):
    """Return the preparing that a survey did, and what it measured."""
    stages = []

    class Stages(sumo_vanet.Progress):
        def stage(self, name, total=None):
            stages.append(name)

    outcome = sumo_vanet.survey(path, duration=90, datasets="none", progress=Stages(), **options)
    return PREPARING & set(stages), (outcome.path / "segments.csv").read_text()


def test_a_second_run_prepares_only_what_has_changed():
    town = write("town.osm", town_osm())
    stages, measured = surveyed(town)
    assert stages == PREPARING
    assert surveyed(town) == (set(), measured)
    assert surveyed(write("moved/town.osm", town_osm())) == (set(), measured)
    assert surveyed(town, seed=2)[0] == {"Making demand"}
    assert surveyed(town, settings={"radio.range": 100})[0] == {"Reading the network"}

    # The same size and time, so that only the content tells.
    before = town.stat()
    town.write_text(town_osm().replace('v="50"', 'v="30"'), encoding="utf-8")
    os.utime(town, ns=(before.st_atime_ns, before.st_mtime_ns))
    stages, slower = surveyed(town)
    assert stages == PREPARING
    assert slower != measured


def remember(key, calls):
    def make():
        calls.append(key)
        log.warning("Mind the gap.")
        Path("made").write_text(key * 1000)
        return key

    Path("made").unlink(missing_ok=True)
    with collect_warnings() as warnings:
        assert cache.remembered("kind", [key], make, Path("made")) == key
    assert (warnings, Path("made").read_text()) == (["Mind the gap."], key * 1000)


@pytest.mark.parametrize("kept", [0, 20, -20])
def test_a_damaged_entry_is_made_again(kept):
    calls = []
    remember("a", calls)
    [entry] = Path("cache/kind").iterdir()
    entry.write_bytes(entry.read_bytes()[:kept])
    remember("a", calls)
    remember("a", calls)
    assert calls == ["a", "a"]


def test_a_cache_that_cannot_be_written_costs_only_time():
    write("cache/kind", "a file in the folder's way")
    calls = []
    remember("a", calls)
    remember("a", calls)
    assert calls == ["a", "a"]


def test_the_entry_unused_for_longest_goes(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2800)
    calls = []
    for key in "abacab":
        remember(key, calls)
        for entry in Path("cache/kind").iterdir():
            os.utime(entry, (entry.stat().st_mtime - 10,) * 2)
    assert calls == list("abcb")


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes():
    shutil.copytree(ROOT / "sumo_vanet", "sumo_vanet", ignore=shutil.ignore_patterns("__pycache__"))
    head = "from sumo_vanet.common.compiled import kernel\n"
    write(
        "sumo_vanet/radio/outer.py",
        f"{head}from .inner import value\n@kernel\ndef twice(): return 2 * value()",
    )
    program = "from sumo_vanet.radio.outer import twice; print(twice(), len(twice.stats.cache_hits))"

    def printed(value):
        write("sumo_vanet/radio/inner.py", f"{head}@kernel\ndef value(): return {value}")
        return subprocess.check_output([sys.executable, "-B", "-c", program], text=True).split()

    assert [printed(1), printed(1), printed(3)] == [["2", "0"], ["2", "1"], ["6", "0"]]
