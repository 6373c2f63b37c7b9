"""The packet channel's tables, headline figures and charts, for a live run and for fixed nodes alike."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sumo_vanet.outputs.charts import Chart, Series
from sumo_vanet.outputs.dictionary import TIME, Column, count, real, share, text
from sumo_vanet.outputs.headlines import Headline, Summary, figures, spell
from sumo_vanet.outputs.page import Plot, render
from sumo_vanet.outputs.series import over_time, read_series
from sumo_vanet.scenario.channel import ChannelKeys

if TYPE_CHECKING:
    from sumo_vanet.channel.channel import Channel
    from sumo_vanet.channel.figures import Figures

#: Opens a table by its name, its columns and its format.
TableOpener = Callable[[str, Mapping[str, Column], str], Any]

_CAUSES = {
    "weak": "Too weak to notice",
    "noise": "Lost to noise",
    "collision": "Lost to interference",
    "receiver_busy": "Receiver locked on another frame",
    "half_duplex": "Receiver sending",
    "expired": "Never sent",
}
_SERIES_COLUMNS = {
    **TIME,
    "nodes": real("count", "Radios on the channel"),
    "beacon_rate": real("Hz", "Of a node, mean"),
    "busy_ratio": share("Of the time, mean over nodes"),
    "close_delivery": share("Broadcasts received, within channel.awareness"),
    "mean_delay": real("s", "From a broadcast's making to its reception"),
    "mean_gap": real("s", "Between two beacons received from one neighbour"),
    "mean_age": real("s", "Since a neighbour made the last beacon received from it"),
    "known_share": share("Neighbours heard in the last 1.1 s"),
}
_DELIVERY_COLUMNS = {
    "from": real("m", "The band's least distance"),
    "to": real("m", "The distance that it stays under"),
    "chances": count("Pairs of a broadcast and a node at that distance"),
    "ratio": share("Delivered"),
    **{name: share(meaning) for name, meaning in _CAUSES.items()},
}
_RSU_COLUMNS = {
    "rsu": text("Its id"),
    "up_chances": count("Broadcasts of the vehicles in its range"),
    "up": share("Those that it received"),
    "down_chances": count("Pairs of its broadcasts and the vehicles in its range"),
    "down": share("Those received"),
}
_TIME_COLUMNS = {
    "measure": text("delay, gap or age"),
    "seconds": real("s", "The step's upper end; the last step holds all that is longer"),
    "count": count("Receptions, or samples of the age, in this step"),
}
_LOG_COLUMNS = {
    "born": real("s", "When the broadcast was made"),
    "ended": real("s", "When its frame ended, or it was dropped"),
    "message": Column(int, "", "The message's number, or -1 for a beacon"),
    "bytes": count("Its payload"),
    "sender": text("A vehicle or an RSU"),
    "receiver": text("Each node within 1,000 m"),
    "distance": real("m", "Between them"),
    "outcome": text(f"delivered, {', '.join(_CAUSES)}"),
}
ROAD_COLUMNS = {
    "segment": text("Its id in segments.csv"),
    "busy_ratio": share("As the vehicles on it measured; missing without any"),
    "samples": count("Measurements"),
}
_LABELS = {
    "nodes": ("Radios, mean", "{:,.0f}"),
    "beacon_rate": ("Beacons of a radio", "{:.1f} Hz"),
    "busy_ratio": ("Channel busy", "{:.1%}"),
    "close_delivery": ("Delivered to neighbours", "{:.1%}"),
    "known_share": ("Neighbours known", "{:.1%}"),
    "mean_delay": ("Delay, mean", "{:,.2f} ms"),
    "delay_95": ("Delay, 95% within", "{:,.2f} ms"),
    "mean_gap": ("Gap between beacons, mean", "{:,.0f} ms"),
    "gap_95": ("Gap between beacons, 95% within", "{:,.0f} ms"),
    "mean_age": ("Age of information, mean", "{:,.0f} ms"),
    "age_95": ("Age of information, 95% within", "{:,.0f} ms"),
    "unicast_delivery": ("Unicasts delivered", "{:.1%}"),
    "mean_attempts": ("Attempts of a unicast, mean", "{:.2f}"),
}


class ChannelTables:
    """`begin` is the time at which the channel's own clock starts."""

    def __init__(self, opener: TableOpener, keys: ChannelKeys, begin: float) -> None:
        self._open, self._begin = opener, begin
        self._series = opener("channel", _SERIES_COLUMNS, "parquet")
        self._log = opener("packets", _LOG_COLUMNS, "parquet") if keys.log else None

    def log(self, rows: Mapping[str, Any]) -> None:
        if self._log:
            times = {name: rows[name] + self._begin for name in ("born", "ended")}
            self._log.extend(len(rows["born"]), {**rows, **times})

    def add_stretch(self, channel: "Channel") -> None:
        self._series.add({"time": round(self._begin + channel.time, 3), **channel.figures.latest})

    def add_figures(self, whole: "Figures") -> None:
        for name, columns, rows in (
            ("channel_delivery", _DELIVERY_COLUMNS, whole.delivery()),
            ("channel_rsus", _RSU_COLUMNS, whole.at_rsus()),
        ):
            table = self._open(name, columns, "parquet")
            for row in rows:
                table.add(row)
        table = self._open("channel_times", _TIME_COLUMNS, "parquet")
        for measure, (steps, counts) in whole.distributions().items():
            table.extend(len(steps), {"measure": measure, "seconds": steps, "count": counts})


def channel_headlines(own: Summary) -> list[Headline]:
    shown = {
        key: own[key] * (1000 if form.endswith("ms") else 1)
        for key, (_, form) in _LABELS.items()
        if own[key] is not None
    }
    title = f"Channel: {own['technology']}, neighbours within {own['awareness']:g} m"
    return [figures(title, shown, _LABELS)]


def distance_headlines(own: Summary) -> list[Headline]:
    """Return the table that stands in for a chart on the console."""
    rows = [
        (f"{band['from']:g} to {band['to']:g} m", *(spell("delivery", value) for value in _three_fates(band)))
        for band in own["delivery"]
        if band["chances"] and band["weak"] < 0.999
    ]
    return [Headline("Distance", ("Delivered", "Lost to range", "Lost to load"), [*rows])] if rows else []


def _three_fates(band: Summary) -> tuple[float, float, float]:
    to_range = band["weak"] + band["noise"]
    return band["ratio"], to_range, max(1 - band["ratio"] - to_range, 0.0)


def channel_charts(own: Summary, folder: Path) -> list[Chart]:
    charts = [_by_distance(own["delivery"])]
    if series := read_series(folder / "channel.parquet"):
        lines = over_time(
            series, busy_ratio="busy", close_delivery="delivered", known_share="neighbours known"
        )
        note = f"Neighbours are the radios within {own['awareness']:g} m."
        charts.append(Chart("Channel over time", "time (s)", "share (0 to 1)", lines, note))
    if times := read_series(folder / "channel_times.parquet"):
        charts += [
            Chart("Delay of broadcasts", "ms", "share within (0 to 1)", _cumulative(times, delay="delay")),
            Chart(
                "Freshness of beacons",
                *("ms", "share within (0 to 1)"),
                _cumulative(times, gap="gap between beacons received", age="age of information"),
            ),
        ]
    if rsus := own["rsus"]:
        names = [each["rsu"] for each in rsus]
        points = [Series(way, names, [each[way] for each in rsus], "points") for way in ("up", "down")]
        note = "Broadcasts between each RSU and the vehicles in its range. Up is towards the RSU."
        charts.append(Chart("Delivery at RSUs", "RSU", "share delivered (0 to 1)", points, note))
    return [chart for chart in reversed(charts) if chart.series]


def _by_distance(bands: Sequence[Summary]) -> Chart:
    bands = [band for band in bands if band["chances"]]
    middles = [(band["from"] + band["to"]) / 2 for band in bands]
    lines = [
        Series(name.lower(), middles, [band[key] for band in bands], "both" if key == "ratio" else "line")
        for key, name in {"ratio": "Delivered", **_CAUSES}.items()
        if any(band[key] for band in bands)
    ]
    note = "What became of each broadcast at each radio. The shares add up to 1."
    return Chart("Delivery by distance", "distance (m)", "share (0 to 1)", lines, note)


def _cumulative(times: Mapping[str, Any], **names: str) -> list[Series]:
    lines = []
    for measure, name in names.items():
        own = times["measure"] == measure
        if (counts := times["count"][own]).any():
            within = np.cumsum(counts) / counts.sum()
            shown = slice(max(int(np.argmax(counts > 0)) - 1, 0), int(np.searchsorted(within, 0.995)) + 1)
            lines.append(Series(name, (1000 * times["seconds"][own][shown]).tolist(), within[shown].tolist()))
    return lines


def channel_page(folder: Path, summary: Summary) -> str:
    """Return the report of the `channel` command."""
    plots = [Plot.of(chart) for chart in reversed(channel_charts(summary, folder))]
    return render("channel.html.j2", summary=summary, tables=channel_headlines(summary), plots=plots)
