"""The one reader for maps, whatever their form."""

from pathlib import Path

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.plain_paths import plain_path, plain_scratch
from sumo_vanet.inputs.formats import detect_format, unpacked
from sumo_vanet.inputs.osm.elements import Bounds, OsmMap
from sumo_vanet.inputs.osm.graphs import read_graph
from sumo_vanet.inputs.osm.json_files import read_json_map
from sumo_vanet.inputs.osm.xml_files import read_xml


def read_osm(path: Path, bounds: Bounds | None = None) -> OsmMap:
    """Read a map in any order of elements. What lies outside `bounds` may be left out."""
    osm = OsmMap()
    if detect_format(path) == "osm":
        read_xml(path, osm)
    else:
        with plain_scratch() as scratch, plain_path(unpacked(path, Path(scratch))) as plain:
            try:
                _read_plain(plain, osm, bounds)
            except InputError as error:
                raise InputError(str(error).replace(str(plain), str(path))) from None
    osm.finish()
    return osm


def _read_plain(path: Path, osm: OsmMap, bounds: Bounds | None) -> None:
    form = detect_format(path)
    if form == "osm":
        read_xml(path, osm)
    elif form == "json":
        read_json_map(path, osm)
    elif form in ("graphml", "gpkg"):
        read_graph(path, form, osm)
    elif form in ("pbf", "opl", "o5m"):
        from sumo_vanet.inputs.osm.osmium_files import read_with_osmium

        read_with_osmium(path, form, osm, bounds)
    else:
        raise InputError(f"{path}: it holds no OSM map. Unpack it, and give the file inside.")


def overpass_errors(osm: OsmMap) -> str:
    """Return the errors that Overpass wrote into its answer, which it does under HTTP 200."""
    errors = (" ".join(remark.split()).rstrip(".") for remark in osm.remarks if "error" in remark.lower())
    return "; ".join(errors)
