"""What later releases must keep. Add new names to tests/data/public_api.json, and never take any away."""

import importlib
import inspect
import json
import re

import typer

from sumo_vanet.cli.main import app
from tests.support import DATA, ROOT

PACKAGES = (
    "",
    ".placement.service",
    ".placement.delay",
    ".placement.intersections",
    ".gateways",
    ".scheduling",
    ".simulation.actions",
    ".learning",
)


def parameters(thing):
    if isinstance(thing, type) and issubclass(thing, Exception):
        return ""
    return " ".join(inspect.signature(thing).parameters) if callable(thing) else ""


def flags(command, name):
    yield name, " ".join(option for parameter in command.params for option in parameter.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def public_api():
    modules = [importlib.import_module(f"sumo_vanet{package}") for package in PACKAGES]
    names = {
        f"{module.__name__}.{name}": parameters(getattr(module, name))
        for module in modules
        for name in module.__all__
    }
    return names | dict(flags(typer.main.get_command(app), "sumo-vanet"))


def test_every_name_argument_and_flag_is_pinned():
    assert public_api() == json.loads((DATA / "public_api.json").read_text())


def test_every_name_is_in_the_reference():
    listed = set(re.findall(r"[` ](\w+)[`(]", (ROOT / "docs" / "python.md").read_text(encoding="utf-8")))
    names = {name.rpartition(".")[2] for name in public_api() if name.startswith("sumo_vanet.")}
    assert not names - listed
