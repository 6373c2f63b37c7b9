"""The name under which a sweep stores the results of one scenario.

A stored study resumes only while the same inputs get the same name. So a key or an option that format 1
lacked counts only where it is set.
"""

import hashlib
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from sumo_vanet.common.digests import digest_of
from sumo_vanet.files.dialect import Dialect

_FORMAT_1_KEYS = {
    "": "format_version name description seed begin duration warmup network demand sumo radio survey "
    "datasets placement sleep gateways scheduling incidents controllers",
    "network": "buildings",
    "demand": "files per_hour scale fringe_share min_distance types profile od zones counts counters columns "
    "where day hours count_period crs match max_distance heading directions conflicts rounds",
    "sumo": "config",
    "radio": "range equipped_share max_hops model delivery exponent fading buildings wall_loss depth_loss",
    "survey": "duration period radio_period",
    "datasets": "tables format period interval",
    "placement": "problem method options effort time_limit plan period existing forbidden sites application "
    "catalogue budget target_qos stages other_surveys traffic range rsu_cost threshold max_rsus no_overlap "
    "density_weight",
    "sleep": "enabled period window max_loss",
    "gateways": "method weights options effort range speed_difference heading_difference capacity rules "
    "enabled share types period handover_penalty traffic",
    "scheduling": "enabled workload method weights options effort horizon period upload_time broadcast_time "
    "decay paper travel_times",
    "scheduling.paper": "items cached requested valid cache_age",
    "scheduling.travel_times": "valid cached requested least_gain",
    "incidents": "edges lanes begin end speed",
}


class _Verbatim(str):
    __slots__ = ()
    __repr__ = str.__str__


def fingerprint(
    scenario: BaseModel, values: Mapping[str, Any], files: Mapping[str, bytes], dialect: Dialect
) -> str:
    """`values` are the scenario's, with names among the `files` in place of its paths."""
    digest = hashlib.sha256(repr(_counted(scenario, values, "")).encode())
    for name, content in sorted(files.items()):
        # A network's opening comment holds the time of its import.
        digest.update(name.encode() + content.rpartition(b"-->\n\n<net ")[2])
    return digest_of(digest.hexdigest()[:16], _Verbatim(repr(dialect).replace(", layer=())", ")")))


def _counted(section: Any, values: Any, name: str) -> Any:
    if name not in _FORMAT_1_KEYS:
        return values
    if not isinstance(section, BaseModel):
        return type(values)(_counted(*each, name) for each in zip(section, values, strict=True))
    original, fields = _FORMAT_1_KEYS[name].split(), type(section).model_fields
    later = [
        key
        for key in values
        if key not in original and getattr(section, key) != fields[key].get_default(call_default_factory=True)
    ]
    return {
        key: _counted(getattr(section, key), values[key], f"{name}.{key}".removeprefix("."))
        for key in (*original, *later)
        if key in values
    }
