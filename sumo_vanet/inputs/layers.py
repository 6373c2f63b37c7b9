"""Choosing among the layers of a GeoPackage or a zip."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sumo_vanet.common.errors import InputError, list_some
from sumo_vanet.common.progress import log
from sumo_vanet.files.dialect import current_dialect
from sumo_vanet.files.grid import Fits
from sumo_vanet.files.sources import LAYER_MARK

_MOST_LISTED = 20


class Wanted(NamedTuple):
    """What a reader looks for. Without `shapes`, any geometry or none will do."""

    what: str
    shapes: Sequence[str]
    fits: Fits
    layer: str | None


class Layer(NamedTuple):
    """`name` is the user's for it, and `source` and `inner_name` are GDAL's. A plain table has no `shape`."""

    name: str
    source: Path
    inner_name: str
    shape: str | None
    columns: Sequence[str]
    key_column: str
    empty: bool

    def suits(self, wanted: Wanted) -> bool:
        if self.shape is None:
            return not self.empty and wanted.fits(self.columns)
        mixed = self.shape.startswith(("Unknown", "Geometry"))
        right_shape = mixed or not wanted.shapes or any(kind in self.shape for kind in wanted.shapes)
        return right_shape and not self.empty and wanted.fits([*self.columns, "geometry"])


def choose_layer(path: Path, layers: Sequence[Layer], wanted: Wanted) -> Layer:
    """Take the layer that the path names, else the one of `--layer` that fits, else the only one that fits.

    `--layer` is for all the files of a command, and one file can hold several of its tables.
    """
    if not layers:
        raise InputError(f"{path}: it has no layer of features, so it is no {wanted.what}.")
    if wanted.layer is not None:
        if not (exact := _named(layers, [wanted.layer])):
            raise InputError(f"{path}: no layer '{wanted.layer}'. It has {_listed(layers)}.")
        return exact[0]
    if len(layers) == 1:
        return layers[0]
    given = current_dialect().layer
    named = _named(layers, [*given, *(part.strip() for each in given for part in each.split(","))])
    fitting = [layer for layer in layers if layer.suits(wanted)]
    # With nothing that fits, reading the named layer tells what it lacks.
    choices = [layer for layer in fitting if layer in named] or fitting or named
    if len(choices) == 1:
        if given and choices[0] not in named:
            log.warning(
                "%s: the %s is read from the layer '%s'. --layer names none in it that fits.",
                *(path, wanted.what, choices[0].name),
            )
        return choices[0]
    if not choices:
        raise InputError(
            f"{path}: none of its layers has the geometry and the columns of a {wanted.what}. "
            f"It has {_listed(layers)}. Name one with --layer to learn what it lacks."
        )
    raise InputError(
        f"{path}: the {wanted.what} could be any of the layers {_listed(choices)}. Name one with "
        f"--layer NAME, or give the file as '{path.name}{LAYER_MARK}NAME'."
    )


def _named(layers: Sequence[Layer], names: Sequence[str]) -> list[Layer]:
    folded = {name.casefold() for name in names}
    return [layer for layer in layers if layer.name.casefold() in folded]


def _listed(layers: Sequence[Layer]) -> str:
    return list_some((f"'{layer.name}'" for layer in layers), _MOST_LISTED)
