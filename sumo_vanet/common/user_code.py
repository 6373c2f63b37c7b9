"""Loading a user's controller, method, rule or link model by name."""

import importlib
import runpy
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError


def load_named(reference: str, what: str) -> Any:
    """Return the callable at `package.module:name` or `file.py:name`."""
    source, _, name = reference.rpartition(":")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"{source}: no such {what} file. Check the path.")
    try:
        # Unlike an import, running a file leaves no __pycache__ in the user's folder.
        names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except (ImportError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"The {what} {reference} cannot be loaded: {error}.") from None
    if not callable(names.get(name)):
        raise InputError(f"{source} defines no {what} '{name}'.")
    return names[name]
