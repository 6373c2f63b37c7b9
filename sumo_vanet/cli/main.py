"""The `sumo-vanet` command: its subcommands, and its exit codes."""

import signal
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from sumo_vanet.cli import placing, preparing, scheduling, selecting, simulating
from sumo_vanet.errors import InputError, SumoVanetError
from sumo_vanet.version import __version__

BAD_INPUT, FAULT, INTERRUPTED = 2, 1, 130

_SETTINGS: dict[str, Any] = {
    "no_args_is_help": True,
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}
app = typer.Typer(**_SETTINGS)


def _without_traceback(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (SumoVanetError, OSError, KeyboardInterrupt) as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            print(
                "Interrupted." if interrupted else f"Error: {error}",
                *getattr(error, "__notes__", ()),
                sep="\n",
                file=sys.stderr,
            )
            raise typer.Exit(
                INTERRUPTED if interrupted else BAD_INPUT if isinstance(error, InputError) else FAULT
            ) from None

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


_COMMANDS: dict[str, Callable[..., None]] = {
    "run": simulating.run,
    "import": preparing.import_map,
    "demand": preparing.demand,
    "survey": simulating.survey,
    "connectivity": preparing.connectivity,
    "evaluate": placing.evaluate,
    "gateways": selecting.gateways,
    "schedule": scheduling.schedule,
    "compare": scheduling.compare,
    "report": simulating.report,
    "doctor": simulating.doctor,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_without_traceback(_command))
_place = typer.Typer(**_SETTINGS, help="Plan RSUs from a table, without SUMO.")
for _command in (placing.service, placing.delay, placing.intersections):
    _place.command()(_without_traceback(_command))
app.add_typer(_place, name="place")


def main() -> None:
    # Being told to end, or losing the terminal, gets the same orderly stop as Ctrl-C.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, signal.default_int_handler)
    app(prog_name="sumo-vanet")
