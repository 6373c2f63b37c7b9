"""A SUMO file's `<location>`: the projection as SUMO applies it, and whether it can be right."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.atomic import write_text
from sumo_vanet.files.xml import Attributes, document, element, read_tree, scan_xml
from sumo_vanet.roads.projection import SIMPLE, Projection
from sumo_vanet.toolchain.programs import run_program

_NO_PROJECTION = {"", "!", "."}
_PLAIN_UTM = re.compile(r"\+proj=utm \+zone=\d+( \+south| \+(ellps|datum)=WGS84| \+units=m| \+no_defs)*\s*")
_DEGREE = 111_320.0
# Metres by which we may differ from SUMO anywhere in a network, and below which we do not correct.
_TOLERANCE, _NEGLIGIBLE = 4.0, 0.05
# The share by which a network's metres may differ from true ones without a warning. UTM stays under 0.1%.
_DISTORTION = 0.05
_SAMPLE = 5000


def _numbers(location: Attributes, name: str, default: str) -> Floats:
    return np.array(location.get(name, default).split(","), dtype=float)


def projection_of(location: Attributes) -> Projection | None:
    crs = location.get("projParameter", "").strip()
    if crs in _NO_PROJECTION:
        return None
    x, y = _numbers(location, "netOffset", "0,0")[:2].tolist()
    if crs in ("UTM", "DHDN"):
        # SUMO takes the zone from the middle of the original boundary.
        lon = _numbers(location, "origBoundary", "0,0,0,0")[::2].mean()
        crs = (
            f"+proj=utm +zone={int(lon + 180) // 6 + 1} +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
            if crs == "UTM"
            else f"+proj=tmerc +lon_0={lon // 3 * 3:g} +x_0={lon // 3 * 1e6 + 5e5:.0f} +datum=potsdam"
        )
    if crs == SIMPLE or _PLAIN_UTM.fullmatch(crs):
        return Projection(crs, (x, y))
    west, south, east, north = _numbers(location, "convBoundary", "0,0,0,0").tolist()
    matched = _as_sumo_projects(crs, (west - x, south - y, east - x, north - y))
    if matched is None:
        log.warning(
            "SUMO applies the projection '%s' in a way that cannot be followed, so it is not used: positions "
            "cannot be given or written in degrees. Build the network with --proj.utm.",
            crs,
        )
        return None
    return Projection(matched.crs, (x + matched.offset[0], y + matched.offset[1]))


@cache
def _as_sumo_projects(crs: str, extent: tuple[float, float, float, float]) -> Projection | None:
    """Return a projection that agrees with netconvert over `extent`.

    SUMO brings its own PROJ, whose datum shifts differ by up to hundreds of metres, and it keeps a system's
    northing first. Over a city a datum shift is the same everywhere, so it goes into the offset.
    """
    if _is_in_angles(crs):
        return None
    west, south, east, north = extent
    corners = np.array([(west, south), (east + 100, south), (west, north + 100), (east + 100, north + 100)])
    answered = False
    with suppress(InputError):
        for candidate in _readings(crs, corners[0]):
            # A wrong reading can land off the Earth, which netconvert refuses.
            with suppress(InputError), np.errstate(invalid="ignore"):
                degrees = candidate.to_degrees(corners).round(9)
                shifts = _ask_netconvert(crs, degrees) - candidate.to_metres(degrees)
                answered, shift = True, shifts.mean(axis=0)
                if np.hypot(*(shifts - shift).T).max() < _TOLERANCE and np.hypot(*shift) < 2000:
                    shift = shift.round(2) * (np.hypot(*shift) > _NEGLIGIBLE)
                    return Projection(candidate.crs, (float(shift[0]), float(shift[1])))
    # What neither program understands is refused when it is used.
    return None if answered else Projection(crs)


def _is_in_angles(crs: str) -> bool:
    import pyproj

    with suppress(pyproj.exceptions.CRSError):
        return pyproj.CRS(crs).is_geographic
    return False


def _readings(crs: str, point: Floats) -> Iterator[Projection]:
    """Yield the system with its easting first, and then with its axes as defined."""
    import pyproj

    yield Projection(crs)
    with suppress(pyproj.exceptions.ProjError):
        operation = pyproj.Transformer.from_crs("OGC:CRS84", crs)
        operation.transform(point[0], point[1], direction="INVERSE")
        if "pipeline" not in operation.definition:
            operation = operation.get_last_used_operation()
        yield Projection(operation.to_proj4())


def _ask_netconvert(crs: str, degrees: Floats) -> Floats:
    nodes = "".join(element("node", {"id": n, "x": x, "y": y}) for n, (x, y) in enumerate(degrees.tolist()))
    edges = "".join(element("edge", {"id": n, "from": 0, "to": n}) for n in range(1, len(degrees)))
    arguments = [
        *("--node-files", "nodes.xml", "--edge-files", "edges.xml", "--output-file", "net.xml"),
        *(f"--proj={crs}", "--offset.disable-normalization", "--no-internal-links", "--xml-validation=never"),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        write_text(Path(scratch, "nodes.xml"), document("nodes", nodes))
        write_text(Path(scratch, "edges.xml"), document("edges", edges))
        run_program("netconvert", arguments, subject="The projection", folder=Path(scratch))
        junctions = read_tree(Path(scratch, "net.xml"), "network").iter("junction")
        return np.array([(float(each.attrib["x"]), float(each.attrib["y"])) for each in junctions])


class _EnoughError(Exception):
    pass


def warn_of_location(network: Path) -> None:
    """Warn if a network's projection misplaces it or stretches it, judging by its first lanes."""
    location: Attributes = {}
    points: list[list[float]] = []

    def note(tag: str, attributes: Attributes) -> None:
        if tag == "location":
            location.update(attributes)
        elif tag == "lane" and attributes.get("shape"):
            points.extend([float(n) for n in point.split(",")[:2]] for point in attributes["shape"].split())
        if len(points) >= _SAMPLE:
            raise _EnoughError

    # A damaged network is for its reader to refuse.
    with suppress(InputError, ValueError), np.errstate(invalid="ignore"):
        with suppress(_EnoughError):
            scan_xml(network, "network", note)
        if points and (projection := projection_of(location)):
            origin = _numbers(location, "origBoundary", "0,0,0,0").reshape(2, 2)
            for fault in _faults(projection, np.array(points), origin):
                log.warning("%s: %s", network, fault)


def _faults(projection: Projection, xy: Floats, origin: Floats) -> Iterator[str]:
    degrees, span = projection.to_degrees(xy), origin[1] - origin[0]
    # A network that was not built from degrees has metres in its original boundary.
    from_degrees = (np.abs(origin) <= (180, 90)).all() and 0 < span.max() < 10
    on_the_map = ((degrees > origin[0] - 0.001) & (degrees < origin[1] + 0.001)).all(axis=1)
    if not (np.abs(degrees) <= (180, 90)).all() or (from_degrees and on_the_map.mean() < 0.5):
        yield (
            "its projection does not put it where its map was (origBoundary). SUMO keeps no record of "
            "--proj.rotate, --proj.scale or --flip-y-axis, so longitudes and latitudes are SUMO's, but "
            "not the true ones. Build it without such options, or give positions as x and y."
        )
        return
    here, east, north = projection.to_degrees(xy[0] + np.array([(0, 0), (100, 0), (0, 100)]))
    steps = np.array([east - here, north - here]) * (np.cos(np.radians(here[1])), 1) * _DEGREE / 100
    scale = max(np.linalg.svd(steps, compute_uv=False), key=lambda each: abs(each - 1))
    if abs(scale - 1) > _DISTORTION:
        yield (
            f"under its projection a metre of the network is up to {scale:.2f} m on the ground, so lengths "
            "and radio ranges are off by as much. Build it with --proj.utm."
        )
