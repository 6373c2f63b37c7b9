"""Root may write anywhere, so most of these put a file where a folder would have to be."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

import sumo_vanet
from sumo_vanet import InputError
from sumo_vanet.common import cache_location
from sumo_vanet.common.cache_location import cache_entry, cache_folder
from sumo_vanet.common.compiled import kernel
from sumo_vanet.common.progress import collect_warnings
from sumo_vanet.files.atomic import atomic_path
from tests.support import ROOT, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="it has no file modes")


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.fixture
def blocked(monkeypatch):
    monkeypatch.setenv("SUMO_VANET_CACHE", str(write("file", "-") / "cache"))


@posix
def test_a_read_only_home_and_installation(town, temporary):
    site = Path("site, 100% $HOME ñ").absolute()
    shutil.copytree(ROOT / "sumo_vanet", site / "sumo_vanet", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in list(site.rglob("")):
        write(folder / "__pycache__", "-")
    variables = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    variables |= {"HOME": str(write("home", "-")), "PYTHONPATH": str(site)}
    program = (
        "import sys, sumo_vanet; from sumo_vanet.common.compiled import pick\n"
        "print(pick(1), len(pick.stats.cache_hits), sumo_vanet.import_map(sys.argv[1]).values['edges'] > 0)"
    )
    first, second = (
        subprocess.run([sys.executable, "-c", program, town], env=variables, capture_output=True, text=True)
        for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("0 0 True\n", "0 1 True\n"), first.stderr
    assert first.stderr.count("SUMO_VANET_CACHE") == 1
    [cache] = temporary.iterdir()
    assert (cache.stat().st_mode & 0o777, cache.owner()) == (0o700, temporary.owner())


@posix
@pytest.mark.parametrize("squatter", ["open folder", "link", "file"])
def test_a_temporary_cache_that_others_could_write_is_not_used(blocked, temporary, squatter):
    usual = cache_folder()
    if squatter == "open folder":
        usual.chmod(0o777)
    else:
        moved = usual.rename("moved").absolute()
        usual.symlink_to(moved) if squatter == "link" else usual.touch(0o600)
    used = cache_folder()
    assert used != usual
    assert (used.parent, used.stat().st_mode & 0o777) == (temporary, 0o700)


def test_a_full_cache_is_still_read(monkeypatch, temporary):
    kept = write("cache/downloads/map", "-")
    monkeypatch.setenv("SUMO_VANET_CACHE", "cache")
    assert cache_entry("downloads", "other") == kept.with_name("other")
    monkeypatch.setattr(cache_location, "_free", lambda folder: 0 if folder.name == "cache" else 2**40)
    with collect_warnings() as warnings:
        assert cache_entry("downloads", "map") == kept
        assert cache_entry("downloads", "other").is_relative_to(temporary)
    [warning] = warnings
    assert "nearly full" in warning


def own_kernel(value):
    names, source = {"__name__": "own"}, f"def value():\n    return {value}"
    exec(compile(source, write(f"v{value}/own.py", source), "exec"), names)
    return kernel(names["value"])


def test_a_damaged_kernel_is_compiled_and_kept_again():
    first = own_kernel(1)
    assert first() == 1
    [index] = Path(first.stats.cache_path).glob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    second, third = own_kernel(1), own_kernel(1)
    assert (second(), len(second.stats.cache_hits), third(), len(third.stats.cache_hits)) == (1, 0, 1, 1)


def no_room(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_kernel_that_finds_no_room_runs_and_leaves_no_index(monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", no_room)
    compiled = own_kernel(2)
    assert compiled() == 2
    assert not list(Path(compiled.stats.cache_path).glob("*.nbi"))


def test_a_full_disk_is_told_with_the_files_name():
    with pytest.raises(OSError, match=r"No space left on device: 'plan\.csv'"), atomic_path(Path("plan.csv")):
        no_room()


@pytest.mark.skipif(sys.platform != "linux", reason="it has no /proc")
def test_a_working_folder_that_cannot_be_written(town, tmp_path, monkeypatch):
    monkeypatch.chdir("/proc")
    with pytest.raises(InputError, match="Choose another --out"):
        sumo_vanet.survey(town, duration=30)
    assert sumo_vanet.survey(town, duration=30, out=tmp_path / "out").values["status"] == "complete"
