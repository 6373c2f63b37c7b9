"""The `sumo-vanet` command: its subcommands, and its exit codes."""

import atexit
import gc
import inspect
import sys
from collections.abc import Callable
from functools import wraps
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from sumo_vanet.cli import place
from sumo_vanet.cli.console import print_any_text
from sumo_vanet.cli.options import DIALECT
from sumo_vanet.cli.stopping import INTERRUPTED, run_stoppably, was_interrupted
from sumo_vanet.common.errors import InputError, SumoVanetError
from sumo_vanet.common.version import __version__
from sumo_vanet.files.dialect import reading

BAD_INPUT, FAULT = 2, 1

_SETTINGS: dict[str, Any] = {
    "no_args_is_help": True,
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}
app = typer.Typer(**_SETTINGS)


_REPEATABLE: dict[str, Any] = {"layer": list[str]}
_READ_NO_TABLES = ("import_map", "connectivity", "antenna", "report", "doctor")


def _wrapped(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading tables, and errors without a traceback."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with reading(**{name: arguments.pop(name, None) for name in DIALECT}):
                command(**arguments)
        except (Exception, KeyboardInterrupt) as error:
            interrupted = isinstance(error, KeyboardInterrupt) or was_interrupted()
            if not (interrupted or isinstance(error, SumoVanetError | OSError)):
                raise
            print(
                "Interrupted." if interrupted else f"Error: {error}",
                *getattr(error, "__notes__", ()),
                sep="\n",
                file=sys.stderr,
            )
            raise typer.Exit(
                INTERRUPTED if interrupted else BAD_INPUT if isinstance(error, InputError) else FAULT
            ) from None

    if command.__name__ not in _READ_NO_TABLES:
        signature = inspect.signature(command)
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[_REPEATABLE.get(name, str) | None, option],
            )
            for name, option in DIALECT.items()
        ]
        vars(guarded)["__signature__"] = signature.replace(
            parameters=[*signature.parameters.values(), *added]
        )
        guarded.__annotations__ = command.__annotations__ | {each.name: each.annotation for each in added}
    return guarded


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sumo-vanet {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From a city map to a tested roadside-unit plan, in a live SUMO simulation."""


# Each is the function of this name in the file of this name. `import` is a keyword of Python.
_COMMANDS = (
    *("run", "import_map", "demand", "survey", "connectivity", "antenna", "channel", "evaluate"),
    "gateways",
    *("schedule", "compare", "study", "export", "report", "doctor"),
)
for _name in _COMMANDS:
    app.command(_name.removesuffix("_map"))(_wrapped(resolve_name(f"{__package__}.{_name}:{_name}")))
_place = typer.Typer(**_SETTINGS, help="Plan RSUs from a table, without SUMO.")
for _command in (place.service, place.delay, place.intersections):
    _place.command()(_wrapped(_command))
app.add_typer(_place, name="place")


def main() -> None:
    print_any_text()
    # Collecting the libraries' objects at exit would take half a second, and free nothing that stays.
    atexit.register(gc.freeze)
    run_stoppably(lambda: app(prog_name="sumo-vanet"))
