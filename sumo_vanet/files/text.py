"""Decoding text however an editor or a spreadsheet saved it."""

import codecs
import json
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.limits import MOST_TEXT, require_shallow, require_size, too_deep
from sumo_vanet.files.locations import require_file

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUESSES = ("cp1252", "latin-1")


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[0] and start[2] and not (start[1] or start[3]):
        return "utf-16-le"
    if len(start) >= 4 and start[1] and start[3] and not (start[0] or start[2]):
        return "utf-16-be"
    return None


def read_text(path: Path, what: str, most: int = MOST_TEXT) -> str:
    """Read UTF-8, UTF-16 or UTF-32, or else the user's code page or the Western one.

    Lines end in a newline.
    """
    require_file(path, what)
    require_size(path, path.stat().st_size, most, what)
    raw = path.read_bytes()
    marked = marked_encoding(raw[:4])
    stated = current_dialect().encoding
    for encoding in [marked] if marked else ["utf-8", stated] if stated else ["utf-8", *_GUESSES]:
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding in _GUESSES and not stated:
                log.warning(
                    "%s is not Unicode, and is read as Western text. If names look wrong, pass --encoding.",
                    path,
                )
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(
        f"{path}: this {what} is not a text file that can be read. Save it as UTF-8, or pass --encoding."
    )


def read_json(path: Path, what: str) -> Any:
    text = read_text(path, what)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except ValueError:
        raise InputError(f"{path}: it holds a number with thousands of digits.") from None
    except RecursionError:
        raise too_deep(path) from None
    require_shallow(path, content)
    return content
