import os
import re
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import sumo_vanet
from sumo_vanet import InputError, InstallationError, Launch
from sumo_vanet.toolchain import installation
from sumo_vanet.toolchain.installation import OWN_SUMO, program_path, sumo_file, sumo_home
from sumo_vanet.toolchain.programs import sumo_identity, sumo_version
from tests.support import ROOT, write

SUMO_PACKAGES = ("eclipse-sumo", "libsumo", "sumo-data", "sumolib", "traci")


@pytest.fixture
def build(tmp_path):
    """The real programs, laid out as `make install` does, and each noting that it was run."""
    if sys.platform == "win32":
        pytest.skip("it cannot run a shell script")
    for name in ("sumo", "netconvert", "duarouter"):
        script = f'#!/bin/sh\necho {name} >> "{tmp_path}/calls"\nexec "{program_path(name)}" "$@"\n'
        write(f"usr/bin/{name}", script).chmod(0o755)
    (tmp_path / "usr/share/sumo").mkdir(parents=True)
    (tmp_path / "usr/share/sumo/data").symlink_to(sumo_home() / "data")
    return tmp_path / "usr"


@pytest.mark.parametrize("named", ["", "bin", "bin/sumo"])
def test_a_build_is_named_by_its_folder_or_its_program(build, named, monkeypatch):
    wheels, version = sumo_home(), sumo_version()
    monkeypatch.setenv(OWN_SUMO, str(build / named))
    assert (program_path("netconvert"), sumo_home()) == (build / "bin/netconvert", build / "share/sumo")
    assert sumo_file("tools/game") == wheels / "tools/game"
    assert sumo_version() == version


def test_a_build_does_all_the_work_and_shares_no_cached_result(build, town, monkeypatch):
    usual = sumo_vanet.survey(town, duration=30).values
    monkeypatch.setenv(OWN_SUMO, str(build))
    own = sumo_vanet.survey(town, duration=30).values
    assert (own["backend"], own["traffic"]) == ("traci", usual["traffic"])
    assert set(Path("calls").read_text().split()) == {"sumo", "netconvert", "duarouter"}
    with pytest.raises(InputError, match=OWN_SUMO):
        Launch("libsumo")
    before = sumo_identity()
    os.utime(build / "bin/sumo", (0, 0))
    assert sumo_identity() != before


def test_a_wrong_name_is_refused(town, monkeypatch):
    monkeypatch.setenv(OWN_SUMO, "nowhere")
    with pytest.raises(InstallationError, match=f"{OWN_SUMO} is .*nowhere"):
        sumo_vanet.survey(town)


def test_packages_of_different_releases_are_refused_before_a_run(town, monkeypatch):
    versions = dict.fromkeys(SUMO_PACKAGES, "1.27.1") | {"sumo-data": "1.28.0"}
    monkeypatch.setattr(installation, "package_versions", lambda: versions)
    with pytest.raises(InstallationError, match=r"sumo-data 1\.28\.0.*pip install .*sumo-data==1\.27\.1"):
        sumo_vanet.survey(town, out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize("source", ["pyproject.toml", "requirements.txt"])
@pytest.mark.parametrize(
    ("system", "processor", "kernel", "newest", "packages"),
    [
        ("linux", "x86_64", "6.1.0-23-amd64", installation.NEWEST, 5),
        ("win32", "AMD64", "11", installation.NEWEST, 5),
        ("darwin", "arm64", "24.1.0", installation.NEWEST, 5),
        ("darwin", "arm64", "23.6.0", installation.OLDEST, 5),
        ("darwin", "x86_64", "24.1.0", installation.NEWEST, 2),
        ("darwin", "x86_64", "23.6.0", installation.OLDEST, 2),
    ],
)
def test_each_machine_is_asked_for_one_release_that_it_has(
    source, system, processor, kernel, newest, packages
):
    text = (ROOT / source).read_text(encoding="utf-8")
    lines = (
        tomllib.loads(text)["project"]["dependencies"] if "toml" in source else re.findall("(?m)^\\w.*", text)
    )
    machine = {"sys_platform": system, "platform_machine": processor, "platform_release": kernel}
    allowed = {}
    for each in map(Requirement, lines):
        if each.name in SUMO_PACKAGES and (not each.marker or each.marker.evaluate(machine)):
            releases = allowed.get(each.name, [installation.OLDEST, installation.NEWEST])
            allowed[each.name] = list(each.specifier.filter(releases))
    assert [releases[-1] for releases in allowed.values()] == [newest] * packages
