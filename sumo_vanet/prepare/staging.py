"""Copying a scenario's SUMO files into the run folder.

SUMO writes a file's outputs beside that file, so running from copies keeps the user's folders
untouched. It also makes the run folder stand alone.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

from sumo_vanet.common.errors import InputError
from sumo_vanet.files.atomic import copy_file, write_text
from sumo_vanet.files.locations import safe_name
from sumo_vanet.files.xml import Attributes, document, element, read_tree, scan_xml
from sumo_vanet.inputs.route_files import NAMES_AN_INPUT
from sumo_vanet.inputs.sumocfg import SumoConfig
from sumo_vanet.toolchain.options import sumo_options

INPUT_FOLDER, OUTPUT_FOLDER = "input", "output"

#: What SUMO takes for no file, or for its console.
NO_FILE = {"NUL", "nul", "/dev/null", "", "-", "stdout", "stderr"}

_OUTPUT_PARAMETERS = {"file", "device.ssm.file", "device.toc.file"}
_MAY_NAME_FILES = ("route-files", "additional-files")
# The totals are counted from trip information, so no vehicle or type may opt out of it.
_FOR_EVERY_TRIP = {"has.tripinfo.device": "true", "device.tripinfo.probability": "1"}


def _path_attributes(tag: str, attributes: Mapping[str, str]) -> dict[str, bool]:
    """Return the attributes of an element that name files, and whether SUMO writes to each."""
    if tag == "param":
        return (
            {"value": True} if attributes.get("key") in _OUTPUT_PARAMETERS and "value" in attributes else {}
        )
    roles = dict.fromkeys(("file", "output"), True) | dict.fromkeys(
        ("imgFile", "osgFile", "edgesFile"), False
    )
    if tag == "timedEvent":
        roles["dest"] = True
    if tag in NAMES_AN_INPUT:
        roles[NAMES_AN_INPUT[tag]] = False
    return {name: writes for name, writes in roles.items() if attributes.get(name, "") not in NO_FILE}


class Stage:
    """The folder that SUMO runs in, with `input/` and `output/` inside.

    `vehicle_files` are the copies that can hold vehicles.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._copies: dict[Path, Path] = {}
        self._outputs: dict[Path, Path] = {}
        # Windows and macOS take A.xml and a.xml for one file.
        self._taken: set[str] = set()
        self.vehicle_files: list[Path] = []
        (folder / OUTPUT_FOLDER).mkdir(parents=True, exist_ok=True)

    def new_path(self, subfolder: str, name: str) -> Path:
        """Reserve a path, numbered if two files from different folders share a name."""
        path, number = self.folder / subfolder / safe_name(name), 1
        while str(path).casefold() in self._taken:
            number += 1
            path = path.with_name(f"{number}-{safe_name(name)}")
        self._taken.add(str(path).casefold())
        return path

    def adopt(self, config: SumoConfig) -> SumoConfig:
        """Return the configuration with its inputs copied here and its outputs sent here."""
        inputs = {
            option: tuple(self.copy(path, may_name_files=option in _MAY_NAME_FILES) for path in paths)
            for option, paths in config.inputs.items()
        }
        options = dict(config.options)
        for option, value in config.options.items():
            if sumo_options()[option].writes_files and value not in NO_FILE:
                options[option] = ",".join(str(self.output(Path(name))) for name in value.split(","))
        return SumoConfig(options, inputs)

    def output(self, wanted: Path) -> Path:
        if wanted not in self._outputs:
            self._outputs[wanted] = self.new_path(OUTPUT_FOLDER, PureWindowsPath(wanted).name)
        return self._outputs[wanted]

    def copy(self, source: Path, *, may_name_files: bool = False) -> Path:
        if source.is_dir():
            return source
        if source not in self._copies:
            target = self._copies[source] = self.new_path(INPUT_FOLDER, source.name)
            self.vehicle_files += [target] if may_name_files else []
            if may_name_files and _needs_changes(source):
                write_text(target, self._changed(source))
            else:
                copy_file(source, target)
        return self._copies[source]

    def _changed(self, source: Path) -> str:
        root = read_tree(source, "SUMO input")
        for node in root.iter():
            if node.tag == "param" and node.get("key") in _FOR_EVERY_TRIP:
                node.set("value", _FOR_EVERY_TRIP[node.attrib["key"]])
            for name, writes in _path_attributes(node.tag, node.attrib).items():
                named = source.parent / node.attrib[name]
                if writes:
                    node.set(name, f"../{OUTPUT_FOLDER}/{self.output(named).name}")
                elif named.is_file():
                    node.set(name, self.copy(named, may_name_files=node.tag in NAMES_AN_INPUT).name)
                elif node.tag in NAMES_AN_INPUT:
                    raise InputError(
                        f"{source}: <{node.tag}> names {node.attrib[name]}, which does not exist."
                    )
        return ElementTree.tostring(root, encoding="unicode")


def _needs_changes(path: Path) -> bool:
    found: list[str] = []

    def note(tag: str, attributes: Attributes) -> None:
        found.extend(_path_attributes(tag, attributes))
        if tag == "param" and attributes.get("key") in _FOR_EVERY_TRIP:
            found.append(tag)

    scan_xml(path, "SUMO input", note)
    return bool(found)


def write_sumocfg(path: Path, config: SumoConfig, root: Path) -> None:
    """Write a configuration whose paths under `root` are relative, so that the folder can move."""

    def spelled(names: Sequence[Path | str]) -> str:
        paths = [Path(name) for name in names]
        return ",".join(
            (p.relative_to(path.parent) if p.is_relative_to(root) else p).as_posix() for p in paths
        )

    values = {option: spelled(paths) for option, paths in config.inputs.items() if paths}
    for option, value in config.options.items():
        # Only a comma before another path separates two: the run folder's own name may hold one.
        names = re.split(f",(?={re.escape(str(root))})", value)
        values[option] = spelled(names) if sumo_options()[option].writes_files else value
    write_text(
        path,
        document(
            "sumoConfiguration", "".join(element(key, {"value": value}) for key, value in values.items())
        ),
    )
