"""One small map, and a writer for each form that Overpass, JOSM, osmium and osmnx save it in."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from functools import partial
from pathlib import Path
from xml.sax.saxutils import quoteattr

import osmium

KINDS = ("node", "way", "relation")


def village():
    """Elements as in Overpass's JSON: a grid, a roundabout, a loop, a motorway and a courtyard."""
    elements, numbers = [], {}

    def node(x, y, **tags):
        if (x, y) not in numbers:
            numbers[x, y] = 101 + len(numbers)
            place = {"lon": round(10 + x / 71_700, 7), "lat": round(50 + y / 111_200, 7)}
            elements.append({"type": "node", "id": numbers[x, y], **place, "tags": tags})
        return numbers[x, y]

    def way(*points, **tags):
        nodes, number = [node(*point) for point in points], 11 + sum(e["type"] == "way" for e in elements)
        elements.append({"type": "way", "id": number, "nodes": nodes, "tags": tags})
        return number

    def relation(number, members, **tags):
        listed = [{"type": kind, "ref": ref, "role": role} for kind, ref, role in members]
        elements.append({"type": "relation", "id": number, "members": listed, "tags": tags})

    node(200, 200, highway="traffic_signals")
    node(700, 460)
    node(310, 330, amenity="school")
    name = 'L\'Allée <&> "Ñ"'
    main = way((0, 200), (200, 200), (400, 200), (600, 200), highway="primary", lanes="4", name=name)
    way((0, 0), (100, -20), (200, 0), (400, 0), highway="residential", oneway="yes", maxspeed="30")
    way((0, 400), (200, 400), (300, 430), (400, 400), highway="residential", oneway="-1")
    way((0, 0), (0, 200), (0, 400), highway="tertiary", maxspeed="40")
    way((200, 0), (200, 200), (200, 400), highway="secondary")
    south = way((400, 0), (400, 200), highway="tertiary", maxspeed="40")
    north = way((400, 200), (400, 400), highway="tertiary", maxspeed="40")
    way((600, 200), (640, 160), (680, 200), (640, 240), (600, 200), highway="primary", junction="roundabout")
    way((680, 200), (900, 220), (1100, 200), highway="motorway")
    way((640, 240), (640, 400), highway="residential")
    way((640, 400), (700, 460), (640, 520), (580, 460), (640, 400), highway="living_street")
    way((20, 20), (60, 20), (60, 60), (20, 20), building="house")
    halves = way((230, 30), (370, 30), (370, 170)), way((230, 30), (230, 170), (370, 170))
    court = way((270, 70), (330, 70), (330, 130), (270, 130), (270, 70))
    rings = [*(("way", half, "outer") for half in halves), ("way", court, "inner")]
    relation(1, rings, type="multipolygon", building="yes")
    relation(2, [("way", main, "")], type="route", route="bus", ref="7")
    turn = [("way", south, "from"), ("node", node(400, 200), "via"), ("way", north, "to")]
    relation(3, turn, type="restriction", restriction="no_straight_on")
    return elements


def shuffled(elements, random):
    """Return the elements, and the tags of each, in any order."""
    mixed = [e | {"tags": dict(random.sample([*e["tags"].items()], len(e["tags"])))} for e in elements]
    return random.sample(mixed, len(mixed))


def xml(elements, head="", quote='"'):
    def tag(name, values, children=""):
        plain = {k: v for k, v in (values or {}).items() if not isinstance(v, dict | list | None)}
        if quote == "'":
            escaped = {k: quoteattr(str(v), {"'": "&apos;", '"': "&quot;"})[1:-1] for k, v in plain.items()}
            return (
                f"<{name}{''.join(f' {k}={quote}{v}{quote}' for k, v in escaped.items())}>{children}</{name}>"
            )
        return f"<{name}{''.join(f' {k}={quoteattr(str(v))}' for k, v in plain.items())}>{children}</{name}>"

    def nodes(item):
        refs, places = item.get("nodes", []), item.get("geometry", [])
        pairs = zip(refs or [None] * len(places), places or [{}] * len(refs), strict=True)
        return "".join(tag("nd", {"ref": ref} | place) for ref, place in pairs)

    lines = []
    for item in elements:
        inside = [tag(name, item[name]) for name in ("bounds", "center") if name in item]
        inside += [nodes(item), *(tag("member", each, nodes(each)) for each in item.get("members", ()))]
        inside += [tag("tag", {"k": k, "v": v}) for k, v in item.get("tags", {}).items()]
        lines.append(tag(item["type"], item | {"type": None}, "".join(inside)))
    return "\n".join(
        ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', head, *lines, "</osm>"]
    ).encode()


def as_json(elements):
    return json.dumps({"version": 0.6, "osm3s": {}, "elements": elements}).encode()


def without(item, *keys):
    return {key: value for key, value in item.items() if key not in keys}


def recursed(elements):
    """`out body; >; out skel;` prints some elements twice, the second time without tags."""
    return [*(e for e in elements if e["tags"]), *(without(e, "tags") for e in elements)]


def skeleton_first(elements):
    count = {"type": "count", "id": 0, "tags": {"highway": "motorway", "total": "9"}}
    return [*recursed(elements)[::-1], count]


def with_meta(elements):
    meta = {"version": 3, "timestamp": "2020-01-01T00:00:00Z", "changeset": 7, "user": "a&b", "uid": 1}
    box = {"minlat": 49, "minlon": 9, "maxlat": 51, "maxlon": 11}
    derived = {"bounds": box, "center": {"lat": 50, "lon": 10}}
    return [e | meta | ({} if e["type"] == "node" else derived) for e in elements]


def with_geometry(elements, *, refs=True):
    """`out geom` draws ways and members in place. `out tags geom` leaves the nodes' ids out too."""
    places = {e["id"]: {"lat": e["lat"], "lon": e["lon"]} for e in elements if e["type"] == "node"}
    lines = {e["id"]: [places[node] for node in e["nodes"]] for e in elements if e["type"] == "way"}

    def drawn(item):
        if item["type"] == "way":
            return without(item, "" if refs else "nodes") | {"geometry": lines[item["id"]]}
        if item["type"] == "node":
            return item
        members = [
            m | (places[m["ref"]] if m["type"] == "node" else {"geometry": lines[m["ref"]]})
            for m in item["members"]
        ]
        return item | {"members": members}

    return [drawn(e) for e in elements if e["tags"]]


def with_history(elements):
    """Each element has an older version that differs, and a further road was deleted."""
    moved = {"lat": 50.02, "lon": 10.02}
    old = [e | {"version": 1, "tags": {"highway": "trunk"}} | (moved if "lat" in e else {}) for e in elements]
    gone = {"type": "way", "id": 99, "version": 1, "nodes": [104, 112], "tags": {"highway": "trunk"}}
    deleted = {"type": "way", "id": 99, "version": 2, "visible": "false"}
    return [deleted, *old[::2], *(e | {"version": 2} for e in elements), *old[1::2], gone]


def josm(elements, shift=-1000):
    """New elements have negative ids and no versions, and deleted ones stay in the file."""

    def new(item):
        item = item | {"id": item["id"] + shift, "action": "modify", "visible": "true"}
        item["nodes"] = [node + shift for node in item.get("nodes", ())]
        return item | {"members": [m | {"ref": m["ref"] + shift} for m in item.get("members", ())]}

    gone = {
        "type": "way",
        "id": 5,
        "action": "delete",
        "nodes": [104 + shift, 112 + shift],
        "tags": {"highway": "trunk"},
    }
    bounds = "<bounds minlat='50' minlon='10' maxlat='50.001' maxlon='10.001' origin='OSM'/>" * 2
    return xml([gone, *map(new, elements)], bounds, "'")


def by_osmium(content, form):
    path = Path("by-osmium")
    with osmium.SimpleWriter(osmium.io.File(str(path), form), overwrite=True) as writer:
        osmium.apply(osmium.io.FileBuffer(content, "osm"), writer)
    return path.read_bytes()


def located(elements, form):
    """`osmium add-locations-to-ways` drops the nodes without tags."""
    ways = {e["id"]: e for e in with_geometry([e | {"tags": e["tags"] or {"": ""}} for e in elements])}
    kept = [
        ways[e["id"]] | {"tags": e["tags"]} if e["type"] == "way" else e
        for e in elements
        if e["tags"] or "nodes" in e
    ]
    return by_osmium(xml(kept), f"{form},locations_on_ways=true")


def o5m(elements):
    """osmium only reads this form. A reset before each element spares the deltas and the table of strings."""

    def unsigned(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + unsigned(number >> 7)

    def signed(number):
        return unsigned(2 * number if number >= 0 else -2 * number - 1)

    def sized(content):
        return unsigned(len(content)) + content

    written = b"\xff\xe0\x04o5m2"
    for item in elements:
        last, references = dict.fromkeys(KINDS, 0), b""
        for each in item.get("members") or [{"type": "node", "ref": ref} for ref in item.get("nodes", ())]:
            references += signed(each["ref"] - last[each["type"]])
            references += f"\0{KINDS.index(each['type'])}{each['role']}\0".encode() if "role" in each else b""
            last[each["type"]] = each["ref"]
        place = b"".join(signed(round(item[axis] * 1e7)) for axis in ("lon", "lat") if axis in item)
        tags = "".join(f"\0{key}\0{value}\0" for key, value in item["tags"].items()).encode()
        content = signed(item["id"]) + b"\0" + (place or sized(references)) + tags
        written += b"\xff" + bytes([0x10 + KINDS.index(item["type"])]) + sized(content)
    return written + b"\xfe"


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("session.jos", "<josm-session/>")
        archive.writestr("layers/01/data.osm", content)
    return buffer.getvalue()


def features(elements):
    for item in with_geometry(elements):
        if "highway" in item["tags"]:
            line = [[place["lon"], place["lat"]] for place in item.get("geometry", [item])]
            shape = ("LineString", line) if len(line) > 1 else ("Point", line[0])
            geometry = dict(zip(("type", "coordinates"), shape, strict=True))
            yield {
                "type": "Feature",
                "id": f"{item['type']}/{item['id']}",
                "properties": item["tags"],
                "geometry": geometry,
            }


def by_osmnx(elements, *, save="graphml", all_oneway=False, simplify=False, project=False, undirected=False):
    import osmnx

    roads = [e for e in elements if e["type"] == "way" and "highway" in e["tags"]]
    used = {node for road in roads for node in road["nodes"]}
    Path("in.osm").write_bytes(xml([e for e in elements if e in roads or e["id"] in used]))
    before, osmnx.settings.all_oneway = osmnx.settings.all_oneway, all_oneway
    try:
        graph = osmnx.graph_from_xml("in.osm", simplify=False)
        if simplify:
            graph = osmnx.simplify_graph(graph, edge_attrs_differ=["osmid"], remove_rings=False)
        graph = osmnx.project_graph(graph) if project else graph
        graph = osmnx.convert.to_undirected(graph) if undirected else graph
        savers = {
            "graphml": osmnx.save_graphml,
            "osm": osmnx.save_graph_xml,
            "gpkg": osmnx.save_graph_geopackage,
        }
        (path := Path(f"out.{save}")).unlink(missing_ok=True)
        savers[save](graph, path)
    finally:
        osmnx.settings.all_oneway = before
    return path.read_bytes()


#: Forms that lose nothing.
WHOLE = {
    **{
        f"{query.__name__}-{write.__name__}": lambda e, query=query, write=write: write(query(e))
        for query in (list, recursed, skeleton_first, with_meta, with_geometry)
        for write in (xml, as_json)
    },
    "history": lambda e: xml(with_history(e)),
    "history-pbf": lambda e: by_osmium(xml(with_history(e)), "osh.pbf"),
    "history-opl": lambda e: by_osmium(xml(with_history(e)), "osh.opl"),
    **{form: lambda e, form=form: by_osmium(xml(e), form) for form in ("osm.bz2", "pbf", "opl", "opl.gz")},
    **{f"located-{form}": partial(located, form=form) for form in ("osm", "pbf", "opl")},
    "o5m": o5m,
    "json-gz": lambda e: gzip.compress(as_json(e)),
    "json-utf16": lambda e: as_json(e).decode().encode("utf-16"),
    "pbf-bz2": lambda e: bz2.compress(by_osmium(xml(e), "pbf")),
    "xz": lambda e: lzma.compress(xml(e)),
    "josm-session": lambda e: zipped(josm(e, 0)),
}
#: Forms that lose or change ids, and some of them the relations.
RENAMED = {
    "josm": josm,
    "josm-pbf": lambda e: by_osmium(josm(e).replace(b"action='delete'", b"visible='false'"), "osh.pbf"),
    "no-refs-xml": lambda e: xml(with_geometry(e, refs=False)),
    "no-refs-json": lambda e: as_json(with_geometry(e, refs=False)),
    "geojson": lambda e: json.dumps({"type": "FeatureCollection", "features": [*features(e)]}).encode(),
    "geojsonseq": lambda e: "".join(f"\x1e{json.dumps(without(f, 'id'))}\n" for f in features(e)).encode(),
    "graphml": by_osmnx,
    "graphml-simplified-projected": partial(by_osmnx, simplify=True, project=True),
    "graphml-all-oneway": partial(by_osmnx, all_oneway=True),
    "graphml-all-oneway-simplified": partial(by_osmnx, all_oneway=True, simplify=True),
    "graphml-undirected": partial(by_osmnx, simplify=True, undirected=True),
    "osmnx-xml": partial(by_osmnx, save="osm", all_oneway=True),
    "osmnx-geopackage": partial(by_osmnx, save="gpkg", simplify=True),
}
