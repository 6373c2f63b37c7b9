"""What a user can say about files that do not say it themselves."""

import codecs
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from sumo_vanet.common.errors import InputError, require_choice

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Dialect(NamedTuple):
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: tuple[str, ...] = ()


_CURRENT: ContextVar[Dialect | None] = ContextVar("dialect", default=None)


def current_dialect() -> Dialect:
    return _CURRENT.get() or Dialect()


@contextmanager
def reading(
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | Sequence[str] | None = None,
) -> Iterator[None]:
    """Settle what is ambiguous in the files that are read within the block.

    Parameters
    ----------
    decimal
        `point` or `comma`: the decimal mark of numbers such as 25.877.
    encoding
        The code page of text that is not Unicode, such as `cp1250`.
    sheet
        The sheet of a workbook. By default the first that has the table.
    layer
        The layer of a GIS file, or one for each of several files. By default the only one that fits.
    """
    if decimal is not None:
        require_choice("decimal mark", decimal, _MARKS)
    if encoding is not None:
        try:
            "".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise InputError(
                f"Unknown encoding '{encoding}'. Give one such as cp1250 or shift_jis."
            ) from None
    layers = (layer,) if isinstance(layer, str) else tuple(layer or ())
    token = _CURRENT.set(Dialect(decimal and _MARKS[decimal], encoding, sheet, layers))
    try:
        yield
    finally:
        _CURRENT.reset(token)
