"""How large and how deep an input may be. docs/files.md lists these, and all are far above real use."""

from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError

MEGABYTE = 1 << 20
#: Bytes of a file that is read whole: a table or JSON, and a scenario.
MOST_TEXT, MOST_SCENARIO = 1024 * MEGABYTE, 16 * MEGABYTE
#: Bytes of a map or SUMO file, after decompression.
MOST_STREAMED = 16_384 * MEGABYTE
#: Past its first bytes, a compressed file may grow at most this many times. Real XML grows about 5 to 30
#: times.
MOST_GROWTH, FREE_GROWTH = 200, 32 * MEGABYTE
MOST_NESTING, MOST_CELLS = 100, 50_000_000


def require_size(path: Path, size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(
            f"{path}: this {what} is over the limit of {most // MEGABYTE:,} MB. Use a part of it."
        )


def require_growth(path: Path, packed: int, unpacked: int, most: int) -> None:
    require_size(path, unpacked, most, "file, once decompressed,")
    if unpacked > FREE_GROWTH + MOST_GROWTH * packed:
        raise InputError(
            f"{path}: it decompresses to over {MOST_GROWTH} times its size, which is the limit. "
            "If it is genuine, decompress it yourself."
        )


def too_deep(path: Path) -> InputError:
    return InputError(f"{path}: it is nested over {MOST_NESTING} levels deep, which is the limit.")


def require_shallow(path: Path, value: Any) -> None:
    level = [value]
    for _ in range(MOST_NESTING + 1):
        containers = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        if not (
            level := [item for container in containers for item in container if isinstance(item, dict | list)]
        ):
            return
    raise too_deep(path)
