"""Gateway selection stands alone: without it, all else works."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT

ITS_OWN = ("gateways", "commands/gateways.py", "cli/gateways.py")
LISTS = {
    "__init__.pyi",
    "cli/main.py",
    "commands/report.py",
    "commands/shared/precompile.py",
    "controllers/built_in.py",
    "scenario/schema.py",
    "studies/running.py",
}
# These name what earlier releases stored, or mention the word to users, and need not change.
STORED_NAMES = {"outputs/run_folder.py", "studies/fingerprint.py", "studies/sweep.py", "cli/study.py"}


def test_deleting_its_package_its_command_and_the_lines_that_list_them():
    package = Path("sumo_vanet")
    shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("networks", "routes", "scenarios"):
        shutil.copytree(ROOT / folder, folder)
    for path in (package / name for name in ITS_OWN):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    naming = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.*")
        if "gateway" in path.read_text(encoding="utf-8").lower()
    }
    assert naming <= LISTS | STORED_NAMES
    for path in (package / name for name in LISTS):
        text = re.sub(r"(?m)^.*(?i:gateway|read_vehicles).*\n", "", path.read_text(encoding="utf-8"))
        path.write_text(text, encoding="utf-8")
    # Only the planning is left out, for it would have to be compiled again.
    command = [sys.executable, "-m", "sumo_vanet", "run", "grid", "--duration", "60", "--json"]
    done = subprocess.run([*command, "--set", "placement.enabled=false"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert (summary["status"], "gateways" in summary) == ("complete", False)
