"""The `place` commands."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import sumo_vanet
from sumo_vanet.cli import options
from sumo_vanet.cli.console import show, working
from sumo_vanet.outputs.closing_lines import more_lines
from sumo_vanet.outputs.headlines import equipment_headlines, plan_headline, stages_headline

Existing = Annotated[Path | None, Option(help="A plan of the RSUs that already stand.", metavar="FILE")]
Forbidden = Annotated[Path | None, Option(help="Polygons to keep out of.", metavar="FILE")]
Sites = Annotated[
    str | None, Option(help="The only sites allowed, with their costs; or 'signals'.", metavar="FILE")
]
Budget = Annotated[float | None, Option(help="The most that the plan may cost.")]
Range = Annotated[float, Option("--range", help="The radio range in metres.")]
RsuCost = Annotated[float, Option(help="The price of one RSU.")]


def _place(function: str, arguments: dict[str, Any]) -> None:
    """Pass a command's arguments on: they are named as the function's are."""
    from sumo_vanet.inputs.scenario_file import parse_settings

    as_json, own = arguments.pop("as_json"), parse_settings(arguments.pop("method_options") or (), "--option")
    with working() as progress:
        progress.stage("Placing RSUs")
        summary = getattr(sumo_vanet, function)(**arguments, options=own).summary()
    stages = [stages_headline(summary["stages"])] if "stages" in summary else []
    footer = (
        f"Written to {summary['path']}"
        if "path" in summary
        else "For the RSUs' positions, add --out or --json."
    )
    lines = [*(sentence for _, sentence in more_lines(summary)), footer]
    show(summary, as_json, [*stages, plan_headline(summary), *equipment_headlines(summary)], "\n".join(lines))


def service(
    segments: Annotated[
        list[Path], Argument(help="A segments table or a run folder. Several get one plan for all.")
    ],
    application: Annotated[str, Option(help="data, voice or video.")] = "voice",
    budget: Budget = None,
    target_qos: Annotated[
        float | None, Option(help="Find the cheapest plan that serves this many vehicles.")
    ] = None,
    stages: Annotated[
        list[str] | None, Option(help="A roll-out's total budgets, rising.", metavar="B1,B2,...")
    ] = None,
    traffic: Annotated[str, Option(help="low, normal or high.")] = "normal",
    catalogue: options.Catalogue = None,
    existing: Existing = None,
    forbidden: Forbidden = None,
    sites: Sites = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    method: Annotated[str, Option(help="best, greedy, nsga2, knapsack or pagerank.")] = "best",
    method_options: options.MethodOptions = None,
    effort: options.Effort = 1,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    hops: options.Hops = 1,
    forecast: options.Forecast = None,
    equipment: options.Equipment = None,
    years: Annotated[float, Option(help="Of the equipment's upkeep.")] = 10,
    reliability: Annotated[float, Option(help="The share of its packets needed each way.")] = 0.9,
) -> None:
    """Serve the most vehicles for the cost. With no budget or target, the knee of the front is chosen."""
    _place("place_service", locals() | {"stages": ",".join(stages) if stages else ()})


def delay(
    segments: Annotated[Path, Argument(help="A segments table or a run folder.")],
    threshold: Annotated[float, Option(help="Every segment's delay must be below this.", metavar="S")],
    radio_range: Range = 250,
    rsu_cost: RsuCost = 139.2,
    existing: Existing = None,
    forbidden: Forbidden = None,
    sites: Sites = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    method: Annotated[str, Option(help="best or odel.")] = "best",
    method_options: options.MethodOptions = None,
    effort: options.Effort = 1,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    connectivity: Annotated[str, Option(help="measured, where the table has it, or formula.")] = "measured",
) -> None:
    """Keep every segment's delay to an RSU below a threshold."""
    _place("place_delay", dict(locals()))


def intersections(
    junctions: Annotated[Path, Argument(help="A junctions table or a run folder.")],
    radio_range: Range = 250,
    max_rsus: Annotated[int | None, Option(help="Cover the most priority with this many new RSUs.")] = None,
    budget: Budget = None,
    no_overlap: Annotated[bool, Option("--no-overlap", help="Keep RSUs two ranges apart.")] = False,
    density_weight: Annotated[
        float, Option(help="Density's weight in the priority; popularity has the rest.")
    ] = 0.7,
    rsu_cost: RsuCost = 139.2,
    segments: Annotated[
        Path | None, Option(help="Roads, to report the share in range.", metavar="FILE")
    ] = None,
    existing: Existing = None,
    forbidden: Forbidden = None,
    sites: Sites = None,
    radio: options.RadioModel = None,
    buildings: options.Buildings = None,
    method: Annotated[
        str, Option(help="best, greedy, gica, hga or acrdv; or gica-printed, hga-printed or acrdv-printed.")
    ] = "best",
    method_options: options.MethodOptions = None,
    effort: options.Effort = 1,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Cover every junction with the fewest RSUs, or the most priority within a limit."""
    _place("place_intersections", dict(locals()))
