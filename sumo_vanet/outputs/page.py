"""A report's page: one file that opens offline."""

import importlib.util
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from sumo_vanet.files.atomic import to_plain
from sumo_vanet.outputs.charts import Chart

_TEMPLATES = Path(__file__).with_name("templates")


class Plot(NamedTuple):
    """`figure` is Plotly's `data` and `layout`.

    The plot's element has the title's letters and digits as its id.
    """

    title: str
    note: str
    figure: Any
    wide: bool = False

    @classmethod
    def of(cls, chart: Chart) -> "Plot":
        return cls(chart.title, chart.note, to_plain(chart.for_plotly()))

    @property
    def id(self) -> str:
        return "".join(filter(str.isalnum, self.title))


def _plotly_script() -> str:
    # Importing Plotly takes longer than the rest of a report.
    spec = importlib.util.find_spec("plotly")
    assert spec is not None
    return (Path(spec.origin or "").parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def render(template: str | Path, **values: Any) -> str:
    """`template` is the name of one in `templates`, or the path of one that extends those."""
    folders = [_TEMPLATES, *([template.parent] if isinstance(template, Path) else [])]
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(folders), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(Path(template).name).render(plotly=_plotly_script(), **values)
