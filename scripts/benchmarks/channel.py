"""The packet channel against ns-3 and the published curves, and its speed."""

import json
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas
from measure import SUMO_VANET, run, run_with_children, table

import sumo_vanet

REFERENCE, SEEDS = "reference/channel", (1, 2, 3)
_AGREEMENT = ["Worst band, points", "Busy ratio, ours less ns-3's", "Mean delay, against ns-3's"]
# Sepulcre et al. (2021): the share of frames lost, by Eb/N0 in dB.
_ERRORS_BY_EBN0 = ((5, 1), (10, 0.4), (15, 0.015), (20, 0.004), (25, 0.003), (30, 0.002), (35, 0.001))


def _ours(nodes: Path, duration: float, settings: Mapping[str, object], seed: int = 1) -> dict:
    keys = {f"channel.{key}": value for key, value in settings.items()}
    return sumo_vanet.run_channel(nodes, duration=duration, settings=keys, seed=seed).summary()


def _written(path: Path, xy: np.ndarray) -> Path:
    pandas.DataFrame(xy.round(1), columns=["x", "y"]).to_csv(path, index_label="id")
    return path


def _agreement(runs: Sequence[Mapping], busy: float, delay: float, delivery: Sequence[float]) -> list[str]:
    """Return the worst of the runs in each measure."""
    bands = [np.array([band["ratio"] or 0 for band in each["delivery"][:16]]) - delivery for each in runs]
    return [
        f"{100 * np.abs(bands).max():.1f}",
        f"{max((each['busy_ratio'] - busy for each in runs), key=abs):+.3f}",
        f"{max((each['mean_delay'] / delay - 1 for each in runs), key=abs):+.1%}",
    ]


def channel_against_ns3(data: Path, scratch: Path) -> None:
    """The stored answers of ns-3.37, against the worst of three seeds of 10 s."""

    def rows() -> Iterator[list[str]]:
        for name, case in json.loads((data / REFERENCE / "expected.json").read_text()).items():
            runs = [_ours(data / REFERENCE / case["nodes"], 10, case["settings"], seed) for seed in SEEDS]
            about = f"`{name}`", f"{runs[0]['nodes']:,.0f}", f"{case['busy_ratio']:.2f}"
            yield [*about, *_agreement(runs, case["busy_ratio"], case["mean_delay"], case["delivery"])]

    table(["Case", "Nodes", "Busy", *_AGREEMENT], rows())


def _ns3(data: Path, scratch: Path, nodes: Path, seconds: float, settings: Mapping[str, object]) -> dict:
    if not (program := scratch / "beacons").exists():
        parts = ("core", "network", "mobility", "propagation", "wifi", "wave")
        build = ["g++", "-O2", "-std=c++17", data / REFERENCE / "beacons.cc", "-o", program]
        if (
            not shutil.which("g++")
            or subprocess.run([*build, *(f"-lns3-{part}" for part in parts)]).returncode
        ):
            raise SystemExit("This needs g++, and Debian's libns3-dev and libgsl-dev.")
    flags = (f"--{key}={value}" for key, value in {"nodes": nodes, "seconds": seconds, **settings}.items())
    return json.loads(run(program, *flags).output)


def channel_on_other_layouts(data: Path, scratch: Path) -> None:
    """ns-3 run afresh on layouts and settings that played no part in building the channel."""
    random = np.random.default_rng(7)
    along = random.uniform(-700, 700, 160)
    cross = np.where(np.arange(160)[:, None] % 2, [1, 0], [0, 1]) * along[:, None] + random.normal(
        0, 3, (160, 2)
    )
    clusters = np.repeat([[0, 0], [450, 0], [900, 100]], 40, axis=0) + random.normal(0, 70, (120, 2))
    square = random.uniform(0, 1500, (150, 2))
    cases = {
        "A crossing": (cross, 4, {"power": 15, "bytes": 100, "rate": 20, "exponent": 2.0, "fading": 1.5}),
        "Three clusters": (clusters, 5, {"power": 23, "bytes": 1200, "exponent": 2.4}),
        "A square": (
            square,
            5,
            {"power": 30, "bytes": 500, "exponent": 2.7, "fading": 1, "sensitivity": -90},
        ),
        "An overloaded crossing": (cross, 2.5, {"power": 23, "bytes": 800, "rate": 20, "fading": 8}),
    }

    def rows() -> Iterator[list[str]]:
        for name, (xy, seconds, settings) in cases.items():
            nodes = _written(scratch / "nodes.csv", xy + 2000)
            theirs = _ns3(data, scratch, nodes, seconds, settings)
            runs = [_ours(nodes, seconds, settings, seed) for seed in SEEDS]
            about = name, ", ".join(f"{key} {value:g}" for key, value in settings.items())
            agreement = _agreement(runs, theirs["busy_ratio"], theirs["delay"], theirs["delivery"])
            yield [*about, f"{theirs['busy_ratio']:.2f}", *agreement]

    table(["Layout", "Settings", "Busy", *_AGREEMENT], rows())


def _on_a_road(scratch: Path, density: float, settings: Mapping[str, object]) -> tuple[np.ndarray, float]:
    """Return the delivery at every 25 m, and the busy ratio. A ring of 10 km is a road without ends."""
    count, radius = round(10 * density), 10_000 / (2 * np.pi)
    angles = 2 * np.pi * (np.arange(count) + np.random.default_rng(1).random(count)) / count
    nodes = _written(scratch / "ring.csv", radius * (1 + np.column_stack([np.cos(angles), np.sin(angles)])))
    found = _ours(nodes, 2, {"path_loss": "winner-b1", "shadowing": 3, "band": 12.5, **settings})
    bands = np.array(
        [(band["chances"], band["chances"] * (band["ratio"] or 0)) for band in found["delivery"]]
    )
    chances, heard = np.add.reduceat(bands[:41], [0, *range(1, 41, 2)]).T
    return heard / chances, found["busy_ratio"]


def _settings_of(technology: str, own: float) -> dict[str, object]:
    """`own` is the bit rate, or the number of subchannels."""
    if technology == "lte-v2x":
        return {"frequency": 5.91, "height": 2.5, "subchannels": own}
    errors = [(db - 10 * np.log10(10 / own), lost) for db, lost in _ERRORS_BY_EBN0]
    levels = {"noise": -95, "sensing": -85, "lock": -100, "errors": errors}
    return {"frequency": 5.89, "height": 2, "bit_rate": own, "overhead": 30, **levels}


def channel_against_curves(data: Path, scratch: Path) -> None:
    """The published delivery curves, at their own settings: the mean absolute difference along each."""
    published = pandas.read_csv(data / "data/radio/80211p-busy.csv")
    their_busy, busier = published.set_index(list(published.columns[:5])).cbr, []

    def rows() -> Iterator[list[str]]:
        for technology, name in (("802.11p", "80211p"), ("lte-v2x", "lte-v2x")):
            curves, errors = pandas.read_csv(data / f"data/radio/{name}-delivery.csv"), {}
            for case, curve in curves.groupby(list(curves.columns[:5])):
                density, own, rate, power, size = map(int, case)
                common = {"technology": technology, "rate": rate, "power": power, "bytes": size}
                delivery, busy = _on_a_road(scratch, density, common | _settings_of(technology, own))
                about = f"{density} veh/km, {rate} Hz, {power} dBm, {size} bytes"
                errors[f"{about}, {own} {'subchannels' if name == 'lte-v2x' else 'Mbit/s'}"] = 100 * np.abs(
                    delivery - curve.pdr.to_numpy()
                )
                if technology == "802.11p" and case in their_busy:
                    busier.append(busy / their_busy[case] - 1)
            means = {case: each.mean() for case, each in errors.items()}
            worst = max(means, key=means.get)
            figures = np.mean([*means.values()]), min(means.values()), np.max([*errors.values()])
            mean, best, point = (f"{each:.1f}" for each in figures)
            yield [technology, len(means), mean, best, f"{means[worst]:.1f}: {worst}", point]

    table(["Technology", "Curves", "Mean, points", "Best curve", "Worst curve", "Worst point"], rows())
    print(f"Our busy ratio on 802.11p is {min(busier):.0%} to {max(busier):.0%} above theirs.\n")


def _timed(nodes: Path, duration: float, *more: object) -> tuple[float, float, float]:
    """Return the channel's seconds for a simulated one, the command's seconds, and its megabytes."""
    usage = run(*SUMO_VANET, "channel", nodes, "--duration", duration, "--json", *more)
    timing = json.loads(usage.output)["timing"]
    return timing["channel"] / timing["simulated"], usage.seconds, usage.megabytes


def channel_speed(data: Path, scratch: Path) -> None:
    """`city` in ns-3 for 0.6 simulated seconds, between two of our commands for 20."""
    nodes = data / REFERENCE / "city.csv"
    _timed(nodes, 0.01)
    before, theirs, after = _timed(nodes, 20), _ns3(data, scratch, nodes, 0.1, {}), _timed(nodes, 20)
    whole, seconds = max(before[1], after[1]) / 20, theirs["cpu_per_second"]
    table(
        ["ns-3's event loop, a simulated second", "Our whole command", "Times faster"],
        [[f"{seconds:.0f} s", f"{whole:.2f} s", f"{seconds / whole:,.0f}"]],
    )


def channel_growth(data: Path, scratch: Path) -> None:
    """Ten times the nodes at the same density, as whole commands for 5 s."""
    random = np.random.default_rng(1)
    city = pandas.read_csv(data / REFERENCE / "city.csv")[["x", "y"]].to_numpy()
    tiles = [city + np.ptp(city, axis=0) * divmod(place, 2) for place in range(10)]
    layouts = {
        "`city`, and 5 × 2 of it side by side": (city, np.vstack(tiles)),
        "A motorway with 120 vehicles a km": [random.random((n, 2)) * (n / 0.12, 20) for n in (2400, 24_000)],
    }

    def rows() -> Iterator[list[str]]:
        for name, pair in layouts.items():
            for technology in ("802.11p", "lte-v2x"):
                flag = "--set", f"channel.technology={technology}"
                small, large = (_timed(_written(scratch / "n.csv", xy), 5, *flag) for xy in pair)
                cells = (f"{b / a:.1f}×" for a, b in zip(small, large, strict=True))
                yield [name, technology, f"{len(pair[1]):,}", *cells, f"{large[2]:,.0f} MB"]

    table(["Layout", "Technology", "Nodes", "Channel's time", "Command's", "Memory", "Of the larger"], rows())


def channel_in_malaga(data: Path, scratch: Path) -> None:
    """`run malaga` for 1,000 s with every vehicle sending CAMs from 600 s on, and RSUs from 700 s on."""
    command = (
        *SUMO_VANET,
        "run",
        "malaga",
        "--map",
        data / "data/malaga/city.osm.gz",
        "--json",
        "--overwrite",
    )
    timeline = ("--duration", 1000, "--warmup", 600, "--set", "survey.duration=100", "--method", "greedy")

    def rows() -> Iterator[list[str]]:
        for technology in ("802.11p", "lte-v2x"):
            keys = ("--set", f"channel.technology={technology}", "--set", "channel.beacons=cam")
            usage = run_with_children(*command, *timeline, *keys, "--out", scratch / "run")
            summary = json.loads(usage.output)
            own, seconds = summary["channel"], summary["timing"]["channel"]
            about = technology, f"{own['nodes']:,.0f}", f"{own['beacon_rate']:.1f} Hz"
            speeds = own["seconds"] / seconds, own["seconds"] / usage.seconds
            yield [*about, *(f"{speed:.1f}×" for speed in speeds), f"{usage.megabytes:,.0f} MB"]

    table(["Technology", "Radios", "CAMs", "The channel alone", "With all of the command", "Memory"], rows())
