"""Compiling ahead of time what the first run would otherwise wait for."""

import tempfile
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import shapely

from sumo_vanet.commands.shared.processes import in_processes, worker_count
from sumo_vanet.common.errors import SumoVanetError
from sumo_vanet.common.progress import Progress
from sumo_vanet.roads.segments import Segments
from sumo_vanet.solving.search import Search


def _service() -> None:
    from sumo_vanet.placement import service

    road = Segments(
        ("s",), ("a",), ("b",), shapely.linestrings([[(0, 0), (3000, 0)]]), np.array([60.0]), np.ones(1)
    )
    for budget in (None, 400):
        service.solve(service.ServiceProblem(road), budget=budget, search=Search(effort=0.01))
    service.solve(service.ServiceProblem(road, hops=2), "greedy", budget=400)


def _scheduling() -> None:
    from sumo_vanet import scheduling

    scheduling.solve(scheduling.random_snapshot(), search=Search(effort=0.01))


def _channel() -> None:
    from sumo_vanet.commands.channel import run_channel

    with tempfile.TemporaryDirectory() as scratch:
        (nodes := Path(scratch, "nodes.csv")).write_text("x,y\n1000,1000\n1100,1000\n", encoding="utf-8")
        for technology in ("802.11p", "lte-v2x"):
            settings = {"channel.technology": technology, "channel.path_loss": "tr37885-highway"}
            run_channel(nodes, duration=0.5, settings=settings)


def _live() -> None:
    from sumo_vanet.commands.run import run

    settings = {"placement.method": "greedy", "scheduling.enabled": True, "scheduling.method": "pbs"}
    # Whatever is wrong with SUMO, the checks that follow will say.
    with tempfile.TemporaryDirectory() as scratch, suppress(SumoVanetError):
        run("grid", duration=90, settings=settings, out=scratch)


_PARTS = (
    f"{__name__}:_service",
    f"{__name__}:_channel",
    f"{__name__}:_scheduling",
    "sumo_vanet.gateways.precompile:precompile",
    f"{__name__}:_live",
)


def _call(part: str) -> None:
    resolve_name(part)()


def compile_kernels(progress: Progress) -> None:
    in_processes(_call, [(part,) for part in _PARTS], worker_count(None), progress, "Compiling")
