"""A report's page: one file that opens offline."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from plotly.offline import get_plotlyjs


class Plot(NamedTuple):
    title: str
    note: str
    figure: Any
    wide: bool = False

    @property
    def html(self) -> str:
        name = "".join(filter(str.isalpha, self.title))
        return str(
            self.figure.to_html(
                full_html=False, include_plotlyjs=False, div_id=name, config={"displaylogo": False}
            )
        )


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return environment.get_template(template).render(plotly=get_plotlyjs(), **values)
