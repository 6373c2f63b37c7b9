"""An RSU set-up for Eclipse MOSAIC."""

from pathlib import Path

from sumo_vanet.common.progress import log
from sumo_vanet.files.atomic import write_json
from sumo_vanet.outputs.exports.source import Source


def to_mosaic(source: Source, target: Path) -> None:
    import pyproj

    projection, plan = source.require_projection("MOSAIC"), source.require_plan()
    *places, centre = (
        {"latitude": round(lat, 8), "longitude": round(lon, 8)}
        for xy in (plan.xy, plan.xy.mean(axis=0, keepdims=True))
        for lon, lat in projection.to_degrees(xy).tolist()
    )
    if not pyproj.CRS(projection.crs).utm_zone:
        log.warning(
            "MOSAIC works in UTM, and this network does not. Its vehicles would not line up with the RSUs."
        )
    mapping = {
        "prototypes": [
            {"name": name, "applications": []} for name in dict.fromkeys(rsu.type.name for rsu in plan)
        ],
        "rsus": [{"name": rsu.type.name, "position": place} for rsu, place in zip(plan, places, strict=True)],
    }
    write_json(target / "mapping_config.json", mapping)
    offset = dict(zip("xy", projection.offset, strict=True))
    write_json(
        target / "projection.json", {"projection": {"centerCoordinates": centre, "cartesianOffset": offset}}
    )
