"""Generated traffic on real data: how steady it is, and how well it fits counts."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from measure import SUMO_VANET, run, table

import sumo_vanet
from sumo_vanet.toolchain.programs import program_path

BUNDLED = ("default", "grid", "motorway", "dtdm")
MAPS = {
    "Leeds": "maps/leeds.osm",
    "Alameda": "malaga/alameda.osm.xml",
    "Erlangen": "erlangen/erlangen.net.xml",
    "La Cala del Moral": "malaga/cala-del-moral.osm",
    "Bologna": "bologna/joined_buslanes.net.xml",
    "Teatinos": "malaga/teatinos.graphml",
    "Central Málaga": "malaga/centre/malagaChica.net.xml",
    "Stockholm": "stockholm/city.osm.gz",
    "Alicante to Murcia": "maps/alicante-murcia.net.xml",
    "Porto Alegre": "maps/poa_osm.pbf",
    "All of Málaga": "malaga/city.osm.gz",
}
SEEDS = (1, 2, 3)


def steadiness(data: Path, scratch: Path) -> None:
    """Vehicles in `run`'s measurement against its survey, by default. `plans` has the Málaga core's."""

    def row(name: str, scenario: object) -> list[str]:
        quiet = {f"{part}.enabled": False for part in ("placement", "gateways", "scheduling")}
        quiet |= {"datasets.tables": (), "placement.period": 60}
        traffic = [
            sumo_vanet.run(scenario, seed=seed, settings=quiet, out=scratch / "o", overwrite=True).values[
                "traffic"
            ]
            for seed in SEEDS
        ]
        drifts = [each["drift"] for each in traffic]
        vehicles = np.mean([each["mean_vehicles"] for each in traffic])
        return [name, f"{vehicles:,.0f}", f"{np.mean(drifts):+.1%}", f"{max(drifts, key=abs):+.1%}"]

    cases = {f"`{name}`": name for name in BUNDLED} | {
        name: data / "data" / path for name, path in MAPS.items()
    }
    table(
        ["Scenario or map", "Vehicles", "Drift, mean", "Worst seed"], (row(*case) for case in cases.items())
    )


def _cases(data: Path, scratch: Path) -> dict[str, dict]:
    """Stockholm is at 7% of its daily totals, of which the built-in profile's peak has 8%."""
    bologna, stockholm = data / "data/bologna", data / "data/stockholm"
    italian = {
        "network": bologna / "joined_buslanes.net.xml",
        "counts": bologna / "counts.csv",
        "hours": "8-9",
    }
    network = sumo_vanet.import_map(stockholm / "overpass.json", out=scratch / "stockholm").path
    return {
        "Stockholm": {"network": network, "counts": stockholm / "counts-2024.geojson", "scale": 0.875},
        "Bologna, the city's signals": italian | {"additional_files": [bologna / "joined_tls.add.xml"]},
        "Bologna, `--retime`": italian | {"retime": True},
        "Bologna, the network's signals": italian,
    }


def _spread(values: Sequence[float]) -> str:
    return f"{np.mean(values):.0%} ({min(values):.0%} to {max(values):.0%})"


def _median_metres(summary: Mapping, network: Path) -> float:
    roads = sumo_vanet.read_network(network)
    lengths = dict(zip(roads.edge_ids, roads.edge_lengths, strict=True))
    routes = ElementTree.parse(summary["path"]).iter("route")
    return float(np.median([sum(map(lengths.get, route.get("edges").split())) for route in routes]))


def counts(data: Path, scratch: Path) -> None:
    """Simulated flows against the counts: where fitted, and with every street hidden once in four folds."""

    def rows() -> Iterator[list[str]]:
        for name, case in _cases(data, scratch).items():
            fits = [
                sumo_vanet.make_demand(
                    **case, duration=1800, folds=4, seed=seed, out=scratch / "o", overwrite=True
                ).summary()
                for seed in (SEEDS[:2] if name == "Stockholm" else SEEDS)
            ]
            causes = Counter(row.get("missed_because") for fit in fits for row in fit["matches"])
            yield [
                name,
                f"{fits[0]['counters']} on {fits[0]['held_out']['streets']} streets",
                *(_spread([fit["held_out"][key] for fit in fits]) for key in ("error", "guess_error")),
                _spread([fit["geh_below_5"] for fit in fits]),
                f"{max(fit['cut_share'] for fit in fits):.1%}",
                f"{_median_metres(fits[-1], case['network']):,.0f} m",
                next(cause for cause, _ in causes.most_common() if cause),
            ]

    header = ["Counts", "Places", "Error on hidden streets", "The guess's", "GEH below 5, fitted"]
    table([*header, "One or two edges", "Median trip", "Most misses, because"], rows())


def counts_speed(data: Path, scratch: Path) -> None:
    """The whole command without a held-out fit, against plain `sumo` on its result."""

    def row(name: str, case: Mapping, seconds: int) -> list[str]:
        flags = [
            word for key in ("counts", "hours", "scale") if key in case for word in (f"--{key}", case[key])
        ]
        routes = scratch / "timed.rou.xml"
        ours = run(
            *(*SUMO_VANET, "demand", case["network"], *flags, "--duration", seconds),
            *("--holdout", 0, "--out", routes, "--overwrite"),
        ).seconds
        started = time.perf_counter()
        run(program_path("sumo"), "-n", case["network"], "-r", routes, "-e", seconds, "-W", "--no-step-log")
        plain = time.perf_counter() - started
        return [name, f"{seconds:,} s", f"{ours:.0f} s", f"{plain:.0f} s", f"{ours / plain:.2f}"]

    cases = _cases(data, scratch)
    timed = (("Stockholm", 1800), ("Bologna, the network's signals", 3600))
    table(
        ["Counts", "Simulated", "The fit", "Plain `sumo`", "Ratio"],
        (row(name, cases[name], seconds) for name, seconds in timed),
    )
