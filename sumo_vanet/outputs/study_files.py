"""A study's tables, figures and report."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sumo_vanet.files.atomic import write_json, write_text
from sumo_vanet.files.delimited import write_csv
from sumo_vanet.files.text import read_json
from sumo_vanet.outputs.charts import Chart, Series, file_stem, write_figures
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.run_folder import FINDINGS, REPORT, SUMMARY


def write_study(
    folder: Path, summary: Mapping[str, Any], results: Any, tables: Mapping[str, Any], charts: Sequence[Chart]
) -> dict[str, Any]:
    """Take pandas tables. Return the summary, with the report's path."""
    columns = {title: table.to_dict("list") for title, table in tables.items()}
    for title, table in (
        columns | {"Runs": results.drop(columns=results.filter(regex="(^| )front$").columns).to_dict("list")}
    ).items():
        write_csv(folder / "tables" / f"{file_stem(title)}.csv", table)
    if claims := summary["claims"]:
        write_csv(
            folder / "tables" / "claims.csv", {key: [claim[key] for claim in claims] for key in claims[0]}
        )
    write_figures(folder / "figures", charts)
    write_json(folder / FINDINGS, {"tables": columns, "charts": [asdict(chart) for chart in charts]})
    write_json(folder / SUMMARY, summary)
    write_text(folder / REPORT, study_page(folder, summary))
    return {**summary, "report": folder / REPORT}


def claim_cells(claim: Mapping[str, Any]) -> tuple[list[str], list[str], list[str]]:
    """Return the lines of a claim, of its verdict and of the reason. Older folders hold only those three."""

    def line(key: str, form: str) -> list[str]:
        return [form.format(claim[key])] if claim.get(key) else []

    return (
        [claim["claim"], *line("section", "({})")],
        [*(line("depends_on", "depends on {}") or [claim["verdict"]]), *line("reduced", "Reduced: {}.")],
        [claim["why"], *line("ours", "Ours: {}")],
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"
    return "–" if value is None else str(value)


def study_page(folder: Path, summary: Mapping[str, Any]) -> str:
    findings = read_json(folder / FINDINGS, "study's findings")
    charts = (
        Chart(**chart | {"series": [Series(*each) for each in chart["series"]]})
        for chart in findings["charts"]
    )
    tables = {
        title: (
            [name.replace("_", " ") for name in table],
            [list(map(_cell, row)) for row in zip(*table.values(), strict=True)],
        )
        for title, table in findings["tables"].items()
    }
    return render(
        "study.html.j2",
        summary=summary,
        claims=list(map(claim_cells, summary["claims"])),
        tables=[],
        data_tables=tables,
        plots=list(map(Plot.of, charts)),
    )
