"""An RSU set-up for Eclipse MOSAIC.

To MOSAIC a SUMO position less `cartesianOffset` is UTM, in the zone and hemisphere of `centerCoordinates`.
"""

from pathlib import Path

import numpy as np

from sumo_vanet.common.arrays import Floats
from sumo_vanet.common.errors import InputError
from sumo_vanet.common.progress import log
from sumo_vanet.files.atomic import write_json
from sumo_vanet.outputs.exports.source import Source
from sumo_vanet.roads.projection import Projection

# Metres by which MOSAIC may misplace a vehicle or an RSU, and within which a zone is the network's own.
_TOLERANCE, _EXACT = 5.0, 0.001
# Latitudes between which the zones of Norway and Svalbard are irregular, and the zones concerned.
_IRREGULAR = ((56, 64, (31,)), (72, 84, range(31, 38)))


def to_mosaic(source: Source, target: Path) -> None:
    projection, plan = source.require_projection("MOSAIC"), source.require_plan()
    places = projection.to_degrees(plan.xy)
    # Vehicles must line up wherever they drive, or at least wherever they are in range.
    xy = np.vstack([plan.xy + plan.ranges[:, None] * side for side in ((1, 1), (1, -1), (-1, 1), (-1, -1))])
    if source.network is not None and source.network.projection is not None:
        xy = np.vstack([xy, projection.from_other(source.network.projection, source.network.junction_xy)])
    centre = projection.to_degrees(plan.xy.mean(axis=0, keepdims=True))[0]
    miss, zone, offset = _best_zone(xy, projection.to_degrees(xy), *centre.tolist())
    if not miss <= _TOLERANCE:
        raise InputError(
            f"{source.folder}: MOSAIC works in UTM, and under this network's projection ({projection.crs}) "
            f"it would misplace vehicles by up to {miss:,.0f} m. Build the network with --proj.utm."
        )
    if places[:, 1].min() < 0 < places[:, 1].max():
        log.warning("The RSUs lie on both sides of the equator, and MOSAIC assumes one hemisphere.")
    mapping = {
        "prototypes": [
            {"name": name, "applications": []} for name in dict.fromkeys(rsu.type.name for rsu in plan)
        ],
        "rsus": [
            {"name": rsu.type.name, "position": _position(*place)}
            for rsu, place in zip(plan, places.tolist(), strict=True)
        ],
    }
    write_json(target / "mapping_config.json", mapping)
    settings = {
        "centerCoordinates": _position(*_moved_into(zone, *centre.tolist())),
        "cartesianOffset": dict(zip("xy", offset.round(2).tolist(), strict=True)),
    }
    write_json(target / "projection.json", {"projection": settings})


def _position(lon: float, lat: float) -> dict[str, float]:
    return {"latitude": round(lat, 8), "longitude": round(lon, 8)}


def _best_zone(xy: Floats, degrees: Floats, lon: float, lat: float) -> tuple[float, int, Floats]:
    """Return the worst miss, the zone and the offset that bring UTM closest to the network's metres."""
    best = np.inf, 0, np.zeros(2)
    for zone in sorted(range(1, 61), key=lambda zone: abs(_from_meridian(zone, lon)))[:7]:
        shifts = xy - Projection(f"EPSG:{(32700 if lat < 0 else 32600) + zone}").to_metres(degrees)
        offset = (shifts.min(axis=0) + shifts.max(axis=0)) / 2
        if (miss := float(np.hypot(*(shifts - offset).T).max())) < best[0]:
            best = miss, zone, offset
        if miss < _EXACT:
            break
    return best


def _from_meridian(zone: int, lon: float) -> float:
    return (lon - (6 * zone - 183) + 180) % 360 - 180


def _moved_into(zone: int, lon: float, lat: float) -> tuple[float, float]:
    """Return the nearest point from which MOSAIC takes this zone."""
    for south, north, zones in _IRREGULAR:
        if south <= lat < north and zone in zones:
            lat = south - 0.001
    return 6 * zone - 183 + float(np.clip(_from_meridian(zone, lon), -2.999, 2.999)), lat
