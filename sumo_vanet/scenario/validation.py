"""Turning pydantic's findings into one short message."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sumo_vanet.common.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], values: Mapping[str, Any], origin: str = "") -> Model:
    """Build `model` from `values`, or raise an error that names `origin`, each bad key and its cause."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        causes = dict.fromkeys(_describe(model, details) for details in error.errors()[:4])
        raise InputError((f"{origin}: " if origin else "") + " ".join(causes)) from None


def _describe(model: type[BaseModel], details: ErrorDetails) -> str:
    path = [str(part) for part in details["loc"] if not isinstance(part, int)]
    parts = (
        details["loc"][:-1] if isinstance(details["loc"][-1:] and details["loc"][-1], int) else details["loc"]
    )
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).removeprefix(".")
    if details["type"] == "extra_forbidden":
        return f"Unknown key '{key}'. {_nearest_key(model, path)}"
    if details["type"] == "missing":
        return f"'{key}' has too few values." if len(parts) < len(details["loc"]) else f"'{key}' is missing."
    if details["type"] == "value_error":
        cause = str(details["ctx"]["error"]).rstrip(".")
        return (f"'{key}': " if key else "") + cause + ("" if cause.endswith("?") else ".")
    cause = details["msg"].replace("Input should", "must", 1)
    return f"'{key}' {cause[0].lower()}{cause[1:]}, not {details['input']!r}."


def _nearest_key(model: type[BaseModel], path: Sequence[str]) -> str:
    section = model
    for name in path[:-1]:
        if name in section.model_fields:
            section = next(_sections_in(section.model_fields[name].annotation), section)
    hint = suggest(path[-1], section.model_fields)
    elsewhere = [key for key in _all_keys(model) if key.rpartition(".")[2] == path[-1].lower()]
    return f"Did you mean '{elsewhere[0]}'?" if elsewhere and not hint.startswith("Did") else hint


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)


def _all_keys(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        for section in _sections_in(field.annotation):
            yield from (f"{name}.{key}" for key in _all_keys(section))
