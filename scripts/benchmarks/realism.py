"""SUMO's routeSampler, buildings and datasets on real data."""

import runpy
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from measure import SUMO_VANET, run, table, timed

import sumo_vanet
from sumo_vanet.files.xml import document, element
from sumo_vanet.prepare.calibration.fitting import geh
from sumo_vanet.toolchain.programs import program_path, sumo_home

ORACLE = Path(__file__).resolve().parents[2] / "tests" / "radio" / "plain.py"
NETWORK = "data/bologna/joined_buslanes.net.xml"

# What SUMO's page on routeSampler advises: routes through the main roads, optimising, and a brisk entry.
THROUGH = ("--fringe-factor", 10, "--min-distance", 500, "--speed-exponent", 2, "--lanes")
OPTIMISED = ("--optimize", "full", "--attributes", 'departLane="best" departSpeed="max" departPos="random"')
#: The options of randomTrips.py and of routeSampler.py. Short trips, which jam less, are our idea.
SAMPLERS = {
    "defaults": ((), ()),
    "optimised": ((), OPTIMISED),
    "optimised, through routes": (THROUGH, OPTIMISED),
    "optimised, through routes, fewest vehicles": (THROUGH, (*OPTIMISED, "--minimize-vehicles", 0.5)),
    "optimised, short trips": (("--max-distance", 500), OPTIMISED),
}


def _simulated_counts(data: Path, scratch: Path, routes: Sequence[Path], *additional: Path) -> dict[str, int]:
    (scratch / "count.xml").write_text(
        document("additional", element("edgeData", {"id": "c", "file": "out.xml"}))
    )
    files = (",".join(map(str, paths)) for paths in (routes, [*additional, scratch / "count.xml"]))
    run(
        program_path("sumo"),
        "-n",
        data / NETWORK,
        "-r",
        next(files),
        "-a",
        next(files),
        "-e",
        3600,
        "-W",
        "--no-step-log",
    )
    edges = ElementTree.parse(scratch / "out.xml").iter("edge")
    return {edge.get("id"): int(edge.get("entered")) + int(edge.get("departed")) for edge in edges}


def _route_sampler(
    data: Path, scratch: Path, fitted: Mapping[str, float], variant: str
) -> tuple[dict[str, int], dict[str, int]]:
    """Return the counts of routeSampler's routes, and those that SUMO then drives."""
    edges = "".join(element("edge", {"id": edge, "entered": round(count)}) for edge, count in fitted.items())
    (scratch / "counts.xml").write_text(
        document("data", element("interval", {"begin": 0, "end": 3600}, edges))
    )
    (drawing, sampling), tools = SAMPLERS[variant], sumo_home() / "tools"
    # randomTrips.py writes the name into an XML comment, which may not hold two hyphens.
    name = "".join(map(str, drawing)).replace("-", "")
    pool, sampled = scratch / f"pool{name}.rou.xml", scratch / "sampled.rou.xml"
    if not pool.exists():
        trips = ("-n", data / NETWORK, "-p", 0.25, "-o", scratch / "t.xml", "-r", pool)
        run(sys.executable, tools / "randomTrips.py", *trips, *drawing)
    files = ("-r", pool, "-d", scratch / "counts.xml", "-o", sampled)
    run(sys.executable, tools / "routeSampler.py", *files, *sampling)
    routes = ElementTree.parse(sampled).iter("route")
    routed = Counter(edge for route in routes for edge in route.get("edges").split())
    return routed, _simulated_counts(data, scratch, [sampled])


def _errors(modelled: Mapping[str, int], counted: Mapping[str, float]) -> np.ndarray:
    return geh(np.array([modelled.get(edge, 0) for edge in counted]), np.array(list(counted.values())))


def _share(modelled: Mapping[str, int], counted: Mapping[str, float]) -> str:
    errors = _errors(modelled, counted)
    return f"{(errors < 5).mean():.0%} ({errors.mean():.1f})"


def route_sampler(data: Path, scratch: Path) -> None:
    """The share of Bologna's counts with a GEH below 5, and the mean GEH."""
    counts = data / "data/bologna/counts.csv"
    ours = sumo_vanet.make_demand(
        data / NETWORK, counts=counts, hours="8-9", holdout=0, out=scratch
    ).summary()
    counted = {row["edges"]: row["counted"] for row in ours["matches"] if "counted" in row}

    def rows() -> Iterator[list[str]]:
        shares = (
            f"{each['geh_below_5']:.0%} ({each['mean_geh']:.1f})"
            for each in (ours["before_simulation"], ours)
        )
        yield ["`demand`", *shares]
        for variant in SAMPLERS:
            fit = _route_sampler(data, scratch, counted, variant)
            yield [f"routeSampler, {variant}", *(_share(each, counted) for each in fit)]

    table(["Method", "Before simulation", "Simulated"], rows())


def buildings(data: Path, scratch: Path) -> None:
    """Erlangen's network and buildings under random demand: voice QoS of plans for $1,500."""
    network, outlines = (data / f"data/erlangen/erlangen.{kind}.xml" for kind in ("net", "poly"))
    survey = sumo_vanet.survey(network, datasets="none", out=scratch / "survey").path

    def rows() -> Iterator[list[str]]:
        for name, radio in (("the disc", {}), ("buildings", {"buildings": outlines})):
            plan, seconds = timed(sumo_vanet.place_service, survey, budget=1500, out=scratch / name, **radio)
            scores = [
                sumo_vanet.evaluate(plan.path, segments=survey, **each).values["qos"]
                for each in ({}, {"buildings": outlines})
            ]
            live = sumo_vanet.evaluate(plan.path, scenario=network, buildings=outlines, seeds=3).values[
                "intervals"
            ]["qos"]
            fresh = f"{live['mean']:.1f} ± {live['high'] - live['mean']:.1f}"
            yield [
                name,
                *(f"{score:.1f}" for score in scores),
                fresh,
                f"{plan.values['chosen']['gap']:.1%}",
                f"{seconds:.0f} s",
            ]

    table(
        ["Planned with", "Scored on the disc", "With buildings", "Live on three fresh seeds", "Gap", "Time"],
        rows(),
    )

    plain, city = runpy.run_path(str(ORACLE)), sumo_vanet.read_buildings(outlines)
    lines = plain["random_lines"](city, 100_000, np.random.default_rng(1))
    city.crossed(*lines)
    ours, theirs = timed(city.crossed, *lines)[1], timed(plain["plain_crossed"], city.outlines, *lines)[1]
    table(
        ["Lines", "Shapely with an STRtree", "`Buildings.crossed`", "Times faster"],
        [["100,000", f"{theirs:.2f} s", f"{ours:.3f} s", f"{theirs / ours:.0f}"]],
    )


def long_surveys(data: Path, scratch: Path) -> None:
    """`survey grid` with every dataset sampled each second, for ten times as long."""
    options = ("survey", "grid", "--period", 1, "--warmup", 100, "--out", scratch / "o", "--overwrite")
    usages = {seconds: run(*SUMO_VANET, *options, "--duration", seconds) for seconds in (3000, 30_000)}
    table(
        ["Duration", "Time", "Memory"],
        ([f"{key:,} s", f"{each.seconds:.0f} s", f"{each.megabytes:.0f} MB"] for key, each in usages.items()),
    )
