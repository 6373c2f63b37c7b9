"""The objects that stay in SUMO's process while ours uses them from afar."""

import inspect
from collections.abc import Iterable
from itertools import count
from typing import Any

from sumo_vanet.simulation.messages import Handle

_PLAIN = {str, int, float, bool, bytes, type(None)}


class Objects:
    """Number 0 is `root`. Plain values and their containers travel as copies, and all else as a `Handle`."""

    def __init__(self, root: Any) -> None:
        self._kept, self._numbers = {0: root}, count(1)

    def forget(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self._kept.pop(number, None)

    def use(self, number: int, operation: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Do an `operation`, named as the special method that asked for it is."""
        target, arguments, keywords = self._kept[number], self._real(arguments), self._real(keywords)
        if operation == "call":
            return self._sent(target(*arguments, **keywords))
        if operation == "iter":
            return self._sent(list(target))
        builtins = {
            "getattr": getattr,
            "setattr": setattr,
            "len": len,
            "repr": repr,
            "bool": bool,
            "dir": dir,
        }
        if operation in builtins:
            return self._sent(builtins[operation](target, *arguments))  # type: ignore[operator]
        return self._sent(getattr(target, f"__{operation}__")(*arguments))

    def _sent(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if type(value) in (tuple, list, set):
            return value if _PLAIN.issuperset(map(type, value)) else type(value)(map(self._sent, value))
        if type(value) is dict:
            return {key: self._sent(item) for key, item in value.items()}
        self._kept[number := next(self._numbers)] = value
        is_domain = hasattr(value, "getIDList") or hasattr(value, "getMinExpectedNumber")
        return Handle(number, callable(value) or is_domain or inspect.ismodule(value))

    def _real(self, value: Any) -> Any:
        if isinstance(value, Handle):
            return self._kept[value.number]
        if type(value) in (tuple, list):
            return type(value)(map(self._real, value))
        return {key: self._real(item) for key, item in value.items()} if type(value) is dict else value
