"""OSM XML, as the API, Overpass, JOSM, osmium and osmnx write it."""

from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.xml import Attributes, scan_xml
from sumo_vanet.inputs.osm.elements import LonLat, Member, OsmMap, Reference, Tags, position
from sumo_vanet.inputs.osm.graphs import mend_xml_export

_ELEMENTS = ("node", "way", "relation")


def read_xml(path: Path, osm: OsmMap) -> None:
    reader = _Reader(path, osm)
    scan_xml(path, "map", reader.on_start, reader.on_end, reader.on_text)
    if reader.generator.lower().startswith("osmnx"):
        mend_xml_export(osm)


def _place(attributes: Attributes) -> LonLat | None:
    if attributes.get("lon") or attributes.get("lat"):
        return position(attributes["lon"], attributes["lat"])
    return None


class _Reader:
    def __init__(self, path: Path, osm: OsmMap) -> None:
        self.generator = ""
        self._path, self._osm = path, osm
        self._in_remark = False
        self._begin({"id": "0"})

    def _begin(self, attributes: Attributes) -> None:
        self._id, self._version = int(attributes["id"]), int(attributes.get("version") or 0)
        self._gone = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        self._place = None if self._gone else _place(attributes)
        self._tags: Tags = {}
        self._nodes: list[Reference] = []
        self._members: list[Member] = []

    def on_start(self, tag: str, attributes: Attributes) -> None:
        if tag == "nd":
            number = int(attributes["ref"]) if "ref" in attributes else None
            self._nodes.append(self._osm.refer(number, _place(attributes)))
        elif tag == "tag":
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif tag in _ELEMENTS:
            self._begin(attributes)
        elif tag == "member":
            self._members.append(
                Member(attributes["type"], int(attributes["ref"]), attributes.get("role", ""))
            )
            self._nodes = []
        elif tag == "center":
            self._place = _place(attributes)
        elif tag == "remark":
            self._in_remark = True
            self._osm.remarks.append("")
        elif tag == "osm":
            self.generator = attributes.get("generator", "")
        elif tag == "action":
            raise InputError(
                f"{self._path}: this lists changes to a map. Ask Overpass without diff or adiff."
            )

    def on_text(self, text: str) -> None:
        if self._in_remark:
            self._osm.remarks[-1] += text

    def on_end(self, tag: str) -> None:
        osm = self._osm
        if tag not in _ELEMENTS:
            self._in_remark = False
            # `out geom` draws each way of a relation inside its member.
            if tag == "member" and self._nodes:
                osm.add_way(self._members[-1].id, self._nodes, {})
        elif self._gone:
            osm.delete(tag, self._id, self._version)
        elif tag == "node":
            osm.add_node(self._id, self._place, self._tags, self._version)
        else:
            if tag == "way":
                osm.add_way(self._id, self._nodes, self._tags, self._version)
            else:
                osm.add_relation(self._id, self._members, self._tags, self._version)
            if self._place:
                osm.centres[tag, self._id] = self._place
        if tag in _ELEMENTS:
            # Overpass's counts and areas have tags too, which belong to no element.
            self._tags, self._nodes = {}, []
