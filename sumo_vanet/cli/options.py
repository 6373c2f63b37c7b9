"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Out = Annotated[Path | None, Option(help="Where files go.", metavar="PATH")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result at --out.")]
Seed = Annotated[int, Option(min=0, max=2**31 - 1, help="Fixes everything that is random.")]
ScenarioSeed = Annotated[
    int | None, Option(help="Fixes everything that is random. By default the scenario's.")
]
ScenarioName = Annotated[
    str | None,
    Argument(help="default, motorway, grid, incident, dtdm or malaga; or a TOML file, a SUMO file or a map."),
]
Map = Annotated[
    Path | None, Option("--map", help="A map file to use in place of the scenario's.", metavar="FILE")
]
Duration = Annotated[float | None, Option(help="Simulated seconds, warm-up included.", metavar="S")]
Warmup = Annotated[float | None, Option(help="Simulated seconds before measuring starts.", metavar="S")]
Set = Annotated[
    list[str] | None,
    Option("--set", help="Change a scenario key, such as radio.range=300.", metavar="KEY=VALUE"),
]
Backend = Annotated[str | None, Option(help="libsumo (the default when headless) or traci.")]
Gui = Annotated[bool, Option("--gui", help="Watch it in sumo-gui.")]
Delay = Annotated[float, Option(help="The window's pause after each step.", metavar="MS")]
MethodOptions = Annotated[
    list[str] | None, Option("--option", help="A parameter of the method.", metavar="KEY=VALUE")
]
Effort = Annotated[float, Option(help="Multiplies the work that the search does.")]
TimeLimit = Annotated[
    float | None, Option(help="Stop after about this long. Results may then differ.", metavar="S")
]
Workers = Annotated[int | None, Option(help="Runs at once. By default, one for each core.", metavar="N")]
RadioModel = Annotated[
    str | None, Option("--radio", help="disc, budget, buildings or channel.", metavar="MODEL")
]
Buildings = Annotated[Path | None, Option(help="Outlines that shadow the radio.", metavar="FILE")]
Place = Annotated[
    str | None, Option(help='Download this place, such as "Ronda, Spain", or cut it out of the map.')
]
Bbox = Annotated[str | None, Option(help="The same for a box, in degrees.", metavar="W,S,E,N")]
Counts = Annotated[Path | None, Option(help="Traffic counts to fit the demand to.", metavar="FILE")]
Hops = Annotated[int | None, Option(help="Count vehicles that reach an RSU in this many hops.", metavar="K")]
Forecast = Annotated[
    bool | None, Option("--forecast/--no-forecast", help="Take the long run, not the surveyed minutes.")
]
Equipment = Annotated[str | None, Option(help="its-g5 or c-v2x: real radios, costs and packets.")]
Catalogue = Annotated[Path | None, Option(help="Your own RSU types.", metavar="FILE")]

#: What `reading` takes. Every command that reads a table has these.
DIALECT = {
    "decimal": Option(help="point or comma, where a table's 25.877 is ambiguous.", metavar="MARK"),
    "encoding": Option(help="The code page of files that are not Unicode.", metavar="NAME"),
    "sheet": Option(help="The sheet of a workbook.", metavar="NAME"),
    "layer": Option(help="The layer of a GIS file. For several files, A,B.", metavar="NAME"),
}
