import os
import re
import subprocess
import sys
from pathlib import Path

from sumo_vanet import load_scenario, read_plan, read_summary, schedule
from sumo_vanet.studies.sweep import Sweep
from tests.support import ROOT, rows, town_osm, write, write_daily_totals

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if heading:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8").lower(), re.MULTILINE)
                anchors = {re.sub(r"[^\w-]", "", text.replace(" ", "-")) for text in headings}
                assert heading in anchors, (page.name, heading)


def test_the_examples_run(capsys):
    for code in (
        code for name in ("python.md", "own-loop.md") for code in blocks(ROOT / "docs" / name, "python")
    ):
        exec(code, {})
    assert all(float(word) > 0 for word in capsys.readouterr().out.split())
    scenarios = [load_scenario(write("s.toml", text)) for page in PAGES for text in blocks(page, "toml")]
    assert len(scenarios) >= 2
    [sweep] = blocks(ROOT / "docs" / "studies.md", "toml sweep")
    assert Sweep(write("sweep.toml", sweep)).full.runs == 10
    [snapshot] = blocks(ROOT / "docs" / "scheduling.md", "json")
    assert schedule(write("snapshot.json", snapshot)).values["chosen"]["service_ratio"] == 1


def follow(name):
    """Do as a page says: save its named blocks, and run its commands and programs in order."""
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, file, code in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", text, re.DOTALL):
        if file:
            write(file, code)
        else:
            shell = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run(
                [*shell, code], capture_output=True, text=True, env=os.environ | {"PATH": path}
            )
            assert done.returncode == 0, done.stderr
    return done.stdout


def test_your_city(town_network):
    write_daily_totals("counts.geojson", town_network, 800)
    write("city.osm.pbf", town_osm())
    follow("your-city.md")
    placement = read_summary("deployed")["placement"]
    assert 0 < read_plan("plan.csv").cost == placement["chosen"]["cost"] <= 600
    assert placement["measured"]["qos"] > 0
    assert Path("traffic/city.counts.html").is_file()
    assert list(Path("gis").glob("*.geojson"))


def test_live_optimisation(display):
    follow("live.md")
    [summary] = map(read_summary, Path("runs").iterdir())
    assert (summary["timeline"]["survey_begin"], summary["timeline"]["survey_end"]) == (150, 300)
    assert summary["gateways"]["connected_share"] > 0
    assert summary["scheduling"]["service_ratio"] > 0
    assert Path("end.png").stat().st_size > 10_000


def test_making_a_dataset():
    assert float(follow("datasets.md")) > 0
    assert len(rows("many/seeds.csv")) == 4


def test_your_own_controller_and_method():
    follow("extending.md")
    assert read_summary("warned")["controllers"]["warning"]["warnings"] > 0
    assert 300 < read_plan("busiest.csv").cost <= 600
