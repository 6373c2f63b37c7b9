"""The JSON of Overpass and the OSM API, and GeoJSON whose properties are OSM tags."""

import json
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.text import read_text
from sumo_vanet.inputs.osm.elements import LonLat, Member, OsmMap, Reference, Tags, position

# Overpass turbo writes `way/7`, and osmium `w7`.
_FEATURE_ID = re.compile(r"(?:n|w|node/|way/)?(-?\d{1,18})")
_SEPARATORS = re.compile(r"[\s\x1e]*")


def read_json_map(path: Path, osm: OsmMap) -> None:
    features = []
    try:
        for content in _documents(read_text(path, "map")):
            if "elements" in content:
                osm.remarks += [str(content["remark"])] if "remark" in content else []
                for item in content["elements"]:
                    _add_element(item, osm)
            elif content.get("type") in ("FeatureCollection", "Feature"):
                features += content.get("features", [content])
            else:
                raise InputError(f"{path}: this JSON is not a map: it has no `elements` and no `features`.")
        _add_features(features, osm)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the map is truncated or not valid JSON ({error.msg})."
        ) from None
    except KeyError as error:
        raise InputError(f"{path}: an element of the map lacks {error}.") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: an element of the map is malformed: {error}.") from None


def _documents(text: str) -> Iterator[Any]:
    """Yield each JSON text: a GeoJSON sequence has one a line."""
    decoder, end = json.JSONDecoder(), 0
    while (gap := _SEPARATORS.match(text, end)) and gap.end() < len(text):
        content, end = decoder.raw_decode(text, gap.end())
        yield content


def _place(item: Any) -> LonLat | None:
    return position(item["lon"], item["lat"]) if item and ("lon" in item or "lat" in item) else None


def _tags(values: Any) -> Tags:
    return {key: str(value) for key, value in (values or {}).items() if value is not None}


def _references(item: Any, osm: OsmMap) -> list[Reference]:
    pairs = zip_longest(item.get("nodes", ()), item.get("geometry") or ())
    return [osm.refer(None if number is None else int(number), _place(point)) for number, point in pairs]


def _add_element(item: Any, osm: OsmMap) -> None:
    kind = item["type"]
    if kind not in ("node", "way", "relation"):
        # Overpass also prints counts, areas and what a query makes up.
        if "lat" in item or "nodes" in item:
            raise ValueError(f"its type {kind!r} is not node, way or relation")
        return
    number, version, tags = int(item["id"]), int(item.get("version") or 0), _tags(item.get("tags"))
    if item.get("visible") is False:
        osm.delete(kind, number, version)
    elif kind == "node":
        osm.add_node(number, _place(item), tags, version)
    elif kind == "way":
        osm.add_way(number, _references(item, osm), tags, version)
    else:
        members = item.get("members", ())
        listed = [Member(each["type"], int(each["ref"]), each.get("role", "")) for each in members]
        osm.add_relation(number, listed, tags, version)
        for member, each in zip(listed, members, strict=True):
            if member.kind == "way" and each.get("geometry"):
                osm.add_way(member.id, _references(each, osm), {})
    if centre := _place(item.get("center")):
        osm.centres[kind, number] = centre


def _add_features(features: list[Any], osm: OsmMap) -> None:
    """Lines meet where they share a position. What has no id of its own is numbered in order of position."""
    parts = sorted(part for feature in features for part in _parts(feature))
    spare = max([0, *osm.ways, *osm.positions, *(number for _, number, *_ in parts)])
    for kind, number, lines, listed in parts:
        tags = dict(listed)
        if kind == "area" or not number or number in (osm.positions if kind == "node" else osm.ways):
            number = spare = spare + 1
        if kind == "node":
            osm.add_node(number, lines[0][0], tags)
        elif kind == "way":
            osm.add_way(number, lines[0], tags)
        else:
            members = [Member("way", number + at, "inner" if at else "outer") for at in range(len(lines))]
            for member, ring in zip(members, lines, strict=True):
                osm.add_way(member.id, ring, {})
            osm.add_relation(number, members, tags | {"type": "multipolygon"})
            spare += len(lines)


def _parts(feature: Any) -> Iterator[tuple[str, int, list[list[LonLat]], list[tuple[str, str]]]]:
    geometry, properties = feature["geometry"] or {}, feature.get("properties") or {}
    tags = _tags(properties["tags"] if isinstance(properties.get("tags"), dict) else properties)
    named = _FEATURE_ID.fullmatch(str(tags.get("@id") or tags.get("osm_id") or feature.get("id")))
    shape = geometry.get("type", "")
    if kind := {"Point": "node", "LineString": "way", "Polygon": "area"}.get(shape.removeprefix("Multi")):
        for part in geometry["coordinates"] if shape.startswith("Multi") else [geometry["coordinates"]]:
            lines = {"node": [[part]], "way": [part], "area": part}[kind]
            placed = [[position(*point[:2]) for point in line] for line in lines]
            yield kind, int(named[1]) if named else 0, placed, sorted(tags.items())
