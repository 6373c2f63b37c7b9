"""TraCI's domains and objects, used from our process as if they were here."""

import io
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from sumo_vanet.simulation.messages import Handle

#: Takes an object's number, an operation, its arguments and its keywords, and returns the result.
Use = Callable[[int, str, tuple[Any, ...], dict[str, Any]], Any]


def refusal_class() -> type[Exception]:
    """Return an error that is caught as traci's `TraCIException` and, if that is imported, as libsumo's."""
    import traci.exceptions

    modules = (traci.exceptions, sys.modules.get("libsumo"), sys.modules.get("traci"))
    return _joined(*dict.fromkeys(module.TraCIException for module in modules if module))


@cache
def _joined(*classes: type[Exception]) -> type[Exception]:
    return classes[0] if len(classes) == 1 else type("TraCIException", classes, {})


class Remote:
    """Each call is a round trip. Numbers, text and their containers come back as copies."""

    def __init__(self, use: Use, handle: Handle, forgotten: list[int]) -> None:
        vars(self).update(_use=use, _handle=handle, _forgotten=forgotten)

    def _do(self, operation: str, *arguments: Any, **keywords: Any) -> Any:
        return self._use(self._handle.number, operation, arguments, keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name == "TraCIException":
            return refusal_class()
        value = self._do("getattr", name)
        if isinstance(value, Remote) and value._handle.is_fixed:
            vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self._do("setattr", name, value)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self._use(self._handle.number, "call", arguments, keywords)

    def __getitem__(self, key: Any) -> Any:
        return self._do("getitem", key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._do("setitem", key, value)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._do("iter"))

    def __len__(self) -> int:
        return self._do("len")

    def __bool__(self) -> bool:
        return self._handle.is_fixed or self._do("bool")

    def __dir__(self) -> list[str]:
        return self._do("dir")

    def __repr__(self) -> str:
        return "<a part of SUMO>" if self._handle.is_fixed else self._do("repr")

    def __reduce__(self) -> tuple[Any, ...]:
        return Handle, tuple(self._handle)

    def __del__(self) -> None:
        if self._handle.number:
            self._forgotten.append(self._handle.number)


def with_remotes(answer: bytes, use: Use, forgotten: list[int]) -> Any:
    """Read an answer, with a `Remote` in the place of each handle."""
    if b"Handle" not in answer:
        return pickle.loads(answer)

    class Reader(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return Made if found is Handle else found

    class Made:
        def __new__(cls, *fields: Any) -> Any:
            return Remote(use, Handle(*fields), forgotten)

    return Reader(io.BytesIO(answer)).load()
