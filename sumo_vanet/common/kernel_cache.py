"""numba's cache of compiled kernels, made to cost only time when it is read-only, full or damaged."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache

from sumo_vanet.common.cache_location import cache_folder
from sumo_vanet.common.errors import InstallationError


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            # Unpickling can raise nearly anything: on damaged bytes, or on a type that has since moved.
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            # The index is written first, and could be left pointing at the code of an earlier version.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel_cache(function: Callable[..., Any], stamp: object) -> Any:
    """Return a cache whose entries hold while `stamp` does: where numba would put it, or else in ours."""
    found = _cache_in(numba.config.CACHE_DIR, function)
    if found is None:
        with suppress(InstallationError):
            found = _cache_in(str(cache_folder() / "kernels"), function)
    if found is None:
        return NullCache()
    found._cache_file._source_stamp = stamp
    return found


def _cache_in(folder: str, function: Callable[..., Any]) -> _ForgivingCache | None:
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return _ForgivingCache(function)
    except (RuntimeError, UnicodeError):
        # It found no folder to write to, or could not spell the source's.
        return None
    finally:
        numba.config.CACHE_DIR = theirs
