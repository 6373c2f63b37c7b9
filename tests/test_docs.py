import re

from sumo_vanet import load_scenario, schedule
from sumo_vanet.studies.sweep import Sweep
from tests.support import ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
                assert f"# {heading.replace('-', ' ')}\n" in path.read_text(encoding="utf-8").lower(), (
                    page.name,
                    heading,
                )


def test_the_examples_run(capsys):
    for code in blocks(ROOT / "docs" / "python.md", "python"):
        exec(code, {})
    assert all(float(word) > 0 for word in capsys.readouterr().out.split())
    scenarios = [load_scenario(write("s.toml", text)) for page in PAGES for text in blocks(page, "toml")]
    assert len(scenarios) >= 2
    [sweep] = blocks(ROOT / "docs" / "studies.md", "toml sweep")
    assert Sweep(write("sweep.toml", sweep)).full.runs == 10
    [snapshot] = blocks(ROOT / "docs" / "scheduling.md", "json")
    assert schedule(write("snapshot.json", snapshot)).values["chosen"]["service_ratio"] == 1
