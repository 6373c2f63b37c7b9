"""Fetching a place's outline from Nominatim and its raw OSM from Overpass. Both are cached."""

import hashlib
import math
import os
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import requests
import shapely

from sumo_vanet.common.errors import DownloadError, InputError
from sumo_vanet.common.progress import log
from sumo_vanet.common.version import __version__
from sumo_vanet.files.atomic import atomic_path, write_text
from sumo_vanet.files.limits import MEGABYTE
from sumo_vanet.files.locations import cache_entry
from sumo_vanet.inputs.osm.reading import overpass_errors, read_osm
from sumo_vanet.prepare.osm_features import BUS_ROUTES, POINT_OF_INTEREST_KEYS

OVERPASS_URL = "https://overpass-api.de/api/interpreter"
NOMINATIM_URL = "https://nominatim.openstreetmap.org/"

ATTEMPTS = 4
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 120.0
# Overpass asks for this pause after refusing a client for too many requests, and sends no Retry-After.
_PAUSE_WHEN_LIMITED = 30.0
_BUSY = {429, 502, 503, 504}
_QUERY_SECONDS = 300
_LARGEST_AREA_KM2 = 2500
# A query may use 512 MiB unless it asks for more, and the more it asks for the sooner a busy server refuses.
_SMALL_AREA_KM2, _SMALL_QUERY_BYTES, _LARGE_QUERY_BYTES = 100, 512 * MEGABYTE, 2048 * MEGABYTE
_AGENT = f"sumo-vanet/{__version__}"
_REMEDY = "If you have the map as a file, give it with --map FILE (to `import`, as its SOURCE)."

Answer = TypeVar("Answer")


class _BusyError(Exception):
    """The server may answer if it is asked again."""

    def __init__(self, cause: str, retry_after: str = "", *, limited: bool = False) -> None:
        super().__init__(cause)
        self.pause = float(retry_after) if retry_after.isdecimal() else None
        self.limited = limited


def geocode(place: str, url: str | None = None) -> shapely.Geometry:
    """Return a simple outline around each part of `place`, in degrees."""
    url = url or os.environ.get("SUMO_VANET_NOMINATIM_URL") or NOMINATIM_URL
    cached = _cache_path(place, ".parts.wkt")
    if not cached.exists():
        outline = _with_retries(lambda: _ask_nominatim(place, url), f"look up '{place}'", url)
        # Overpass slows with every vertex. The margin keeps the boundary's own roads in.
        write_text(cached, shapely.make_valid(outline).buffer(0.001).simplify(0.0005).wkt)
    return shapely.from_wkt(cached.read_text(encoding="utf-8"))


def download_osm(area: shapely.Geometry, *, buildings: bool, url: str | None = None) -> Path:
    """Return a file with the raw OSM in `area`, downloading it unless it is cached."""
    url = url or os.environ.get("SUMO_VANET_OVERPASS_URL") or OVERPASS_URL
    size = area.area * 111.32**2 * math.cos(math.radians(area.centroid.y))
    if size > _LARGEST_AREA_KM2:
        raise InputError(
            f"The area is {size:,.0f} km², and downloads stop at {_LARGEST_AREA_KM2:,} km². "
            "Choose a smaller place or --bbox, or crop a PBF extract."
        )
    query = _overpass_query(area, buildings)
    cached = _cache_path(query, ".osm.xml")
    query = f"[maxsize:{_SMALL_QUERY_BYTES if size < _SMALL_AREA_KM2 else _LARGE_QUERY_BYTES}]{query}"
    if not cached.exists():
        _with_retries(lambda: _ask_overpass(query, url, cached), "download the map", url)
    return cached


def _cache_path(request: str, ending: str) -> Path:
    return cache_entry("downloads", hashlib.sha256(request.encode()).hexdigest()[:20] + ending)


def _within(part: shapely.Polygon) -> str:
    west, south, east, north = part.bounds
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in part.exterior.coords[:-1])
    return f"({south},{west},{north},{east})" if part.equals(part.envelope) else f'(poly:"{corners}")'


def _overpass_query(area: shapely.Geometry, buildings: bool) -> str:
    parts = [_within(part) for part in shapely.get_parts(area)]
    wanted = ['way["highway"]', *(f'node["{key}"]' for key in POINT_OF_INTEREST_KEYS)]
    wanted += ['way["building"]', 'relation["building"]'] * buildings
    # Bus routes leave the area, so they come without their members.
    relations = ['relation["type"="restriction"]', *(f'relation["route"="{kind}"]' for kind in BUS_ROUTES)]
    features, routes = (
        "".join(f"{kind}{within};" for within in parts for kind in kinds) for kinds in (wanted, relations)
    )
    return f"[out:xml][timeout:{_QUERY_SECONDS}];({features});(._;>;{routes});out body;"


def _with_retries(ask: Callable[[], Answer], task: str, url: str) -> Answer:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return ask()
        except (_BusyError, requests.ReadTimeout, requests.exceptions.ChunkedEncodingError) as error:
            pause = _pause_after(error, attempt)
            if attempt == ATTEMPTS or pause > _LONGEST_PAUSE:
                wait = f"in {pause:g} s, as it asks" if pause > _LONGEST_PAUSE else "later"
                raise DownloadError(
                    f"Could not {task} from {url} in {attempt} attempt{'s' * (attempt > 1)}: {error}. "
                    f"Try again {wait}. {_REMEDY}"
                ) from None
            log.warning("%s: %s. Trying again in %g s.", url, error, pause)
            time.sleep(pause)
        except requests.ConnectionError:
            raise DownloadError(
                f"Could not {task}: no connection to {url}. Are you offline? {_REMEDY}"
            ) from None
        except requests.RequestException as error:
            raise DownloadError(f"Could not {task}: {error}. Check the endpoint. {_REMEDY}") from None
    raise AssertionError("the last attempt returns or raises")


def _pause_after(error: Exception, attempt: int) -> float:
    if isinstance(error, _BusyError) and error.pause is not None:
        return error.pause
    if isinstance(error, _BusyError) and error.limited:
        return _PAUSE_WHEN_LIMITED * attempt
    return float(_FIRST_PAUSE * 3 ** (attempt - 1))


def _check_status(response: requests.Response, **_: Any) -> None:
    if response.status_code in _BUSY:
        cause = f"the server is busy (HTTP {response.status_code})"
        raise _BusyError(cause, response.headers.get("Retry-After", ""), limited=response.status_code == 429)
    response.raise_for_status()


def _ask_nominatim(place: str, url: str) -> Any:
    import osmnx

    # osmnx retries a busy server without end. The hook raises first, so that our bound holds.
    ours = {
        "nominatim_url": url,
        "use_cache": False,
        "http_user_agent": _AGENT,
        "requests_timeout": 30,
        "requests_kwargs": {"hooks": {"response": _check_status}},
    }
    theirs = {name: getattr(osmnx.settings, name) for name in ours}
    vars(osmnx.settings).update(ours)
    try:
        return osmnx.geocode_to_gdf(place).geometry.iloc[0]
    except requests.RequestException:
        raise
    except (ValueError, TypeError, KeyError) as error:
        raise DownloadError(
            f"No area was found for '{place}' ({error}) Add the region or country, or give a --bbox."
        ) from None
    finally:
        vars(osmnx.settings).update(theirs)


def _ask_overpass(query: str, url: str, target: Path) -> None:
    timeout = (15, _QUERY_SECONDS + 30)
    with (
        requests.post(
            url, {"data": query}, headers={"User-Agent": _AGENT}, timeout=timeout, stream=True
        ) as response,
        atomic_path(target) as unfinished,
    ):
        _check_status(response)
        with unfinished.open("wb") as file:
            file.writelines(response.iter_content(1 << 20))
        _check_answer(unfinished, response.headers.get("Retry-After", ""))


def _check_answer(path: Path, retry_after: str) -> None:
    """Overpass reports a failed query inside an answer with HTTP 200, which must not be cached."""
    try:
        errors = overpass_errors(read_osm(path))
    except InputError:
        # Overpass words some errors as a web page.
        with path.open("rb") as file:
            page = re.search(r"runtime error:[^<]*", file.read(8192).decode(errors="replace"))
        errors = " ".join(page[0].split()).rstrip(".") if page else ""
        if not errors:
            raise _BusyError("the answer was cut short or is not OSM data", retry_after) from None
    if "out of memory" in errors.lower():
        raise DownloadError(
            f"Could not download the map. Overpass says: {errors}. Asking again would not help: choose a "
            f"smaller area, or pass --no-buildings. {_REMEDY}"
        )
    if errors:
        raise _BusyError(f"Overpass says: {errors}", retry_after, limited="rate_limited" in errors)
