"""Streaming XML, plain or compressed, without expanding entities."""

import bz2
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.limits import (
    MEGABYTE,
    MOST_NESTING,
    MOST_STREAMED,
    require_growth,
    require_size,
    too_deep,
)
from sumo_vanet.files.locations import require_file

Attributes = dict[str, str]

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;"})
_FORBIDDEN_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


@contextmanager
def open_unpacked(path: Path) -> Iterator[BufferedIOBase]:
    """Open a file for reading bytes. gzip and bzip2 are told by content, since names mislead."""
    with path.open("rb") as raw:
        start = raw.peek(3)[:3]
        if start[:2] != b"\x1f\x8b" and start != b"BZh":
            yield raw
            return
        try:
            with bz2.open(raw) if start == b"BZh" else gzip.open(raw) as unpacked:
                yield unpacked
        except (EOFError, OSError, zlib.error) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise InputError(
                f"{path}: the compressed file is truncated or damaged ({error}). Download or copy it again."
            ) from None


def unpacked_blocks(path: Path) -> Iterator[bytes]:
    """Yield a file's decompressed bytes, within the limits on size."""
    packed, unpacked = path.stat().st_size, 0
    require_size(path, packed, MOST_STREAMED, "file")
    with open_unpacked(path) as stream:
        while block := stream.read(MEGABYTE):
            unpacked += len(block)
            # Against what has been read so far, so that a large bomb is caught as early as a small one.
            require_growth(path, os.lseek(stream.fileno(), 0, os.SEEK_CUR), unpacked, MOST_STREAMED)
            yield block


def scan_xml(
    path: Path,
    what: str,
    on_start: Callable[[str, Attributes], object],
    on_end: Callable[[str], object] | None = None,
    on_text: Callable[[str], object] | None = None,
) -> None:
    """Call the handlers for each element of a file.

    A handler's KeyError or ValueError is taken for a missing or malformed attribute, and reported
    with its line.
    """
    require_file(path, what)

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{path}: it defines the XML entity '{name}'. Entities are not expanded; remove it.")

    depth = 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal depth
        if (depth := depth + 1) > MOST_NESTING:
            raise too_deep(path)
        on_start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if on_end:
            on_end(tag)

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = on_text
    try:
        for block in unpacked_blocks(path):
            parser.Parse(block, False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code in _CUT_SHORT:
            cause = f"the {what} file is truncated: it ends in mid-XML. Download or copy it again."
        else:
            cause = f"the {what} file is not valid XML ({expat.ErrorString(error.code)})."
        raise InputError(f"{path}, line {error.lineno}: {cause}") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {error} is missing.") from None
    except (ValueError, LookupError) as error:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {error}.") from None


def read_tree(path: Path, what: str) -> ElementTree.Element:
    """Read a small file whole."""
    builder = ElementTree.TreeBuilder()
    scan_xml(path, what, builder.start, builder.end, builder.data)
    return builder.close()


class _RootFoundError(Exception):
    pass


def _root(path: Path, what: str) -> tuple[str, Attributes]:
    def stop(tag: str, attributes: Attributes) -> None:
        raise _RootFoundError(tag, attributes)

    try:
        scan_xml(path, what, stop)
    except _RootFoundError as found:
        return found.args
    raise AssertionError("well-formed XML has a root")


def root_tag(path: Path, what: str) -> str:
    """Return the name of the outermost element, reading no further."""
    return _root(path, what)[0]


def root_attributes(path: Path, what: str) -> Attributes:
    return _root(path, what)[1]


def element(tag: str, attributes: Mapping[str, object], children: str = "") -> str:
    """Return one line of XML. Attribute values stay text, whatever they contain."""
    listed = "".join(f' {key}="{str(value).translate(_ESCAPES)}"' for key, value in attributes.items())
    listed = _FORBIDDEN_IN_XML.sub("", listed)
    return f"<{tag}{listed}>{children}</{tag}>\n" if children else f"<{tag}{listed}/>\n"


def document(root: str, children: str, attributes: Mapping[str, object] | None = None) -> str:
    return DECLARATION + element(root, attributes or {}, "\n" + children)
