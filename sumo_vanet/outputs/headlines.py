"""A summary's main figures as small tables of text, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Summary = Mapping[str, Any]
#: The label and the format of figures, by their keys in a summary.
Labels = Mapping[str, tuple[str, str]]


class Headline(NamedTuple):
    """A small table of text. Each row is a label and its cells, and `columns` may be empty."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numeric: bool = True


# Those that several commands show. A controller may bring more of its own.
FIGURES = {
    "edges": ("Edges", "{:,}"),
    "junctions": ("Junctions", "{:,}"),
    "segments": ("Segments", "{:,}"),
    "road_km": ("Road", "{:,.1f} km"),
    "signals": ("Junctions with signals", "{:,}"),
    "buildings": ("Buildings", "{:,}"),
    "driving_side": ("Driving side", "{}"),
    "wanted": ("Vehicles wanted", "{:,}"),
    "inserted": ("Inserted", "{:,}"),
    "arrived": ("Arrived", "{:,}"),
    "teleported": ("Teleported", "{:,}"),
    "discarded": ("Given up before they entered", "{:,}"),
    "removed": ("Removed on their way", "{:,}"),
    "mean_vehicles": ("On the road, mean", "{:,.1f}"),
    "peak_vehicles": ("On the road, peak", "{:,}"),
    "drift": ("Drift, later against earlier", "{:+.1%}"),
    "mean_travel_time": ("Travel time, mean", "{:,.1f} s"),
    "per_hour": ("Vehicles an hour", "{:,.0f}"),
    "p_connected": ("Segment ends linked", "{:.4g}"),
    "p_extended": ("Linked one range further", "{:.4g}"),
    "p_corridor": ("Corridor of two ranges linked", "{:.4g}"),
    "p_chain": ("Chain model, for motorways", "{:.4g}"),
    "count": ("RSUs", "{:,}"),
    "cost": ("Cost", "${:,.2f}"),
    "qos": ("Vehicles served (QoS)", "{:,.1f}"),
    "vehicles": ("Vehicles", "{:,.1f}"),
    "served_share": ("Share served", "{:.1%}"),
    "qos_within_limits": ("Served within the user limits", "{:,.1f}"),
    "in_range_share": ("Share in range", "{:.1%}"),
    "within_hops_share": ("Share within the hop limit", "{:.1%}"),
    "contact_time": ("Contact time, mean", "{:,.1f} s"),
    "longest_gap": ("Longest gap without an RSU, mean", "{:,.1f} s"),
    "delay": ("Delay to an RSU, mean", "{:,.2f} s"),
    "total_delay": ("Delay, summed over segments", "{:,.2f} s"),
    "max_delay": ("Delay, worst segment", "{:,.2f} s"),
    "objective": ("Objective", "{:,.2f}"),
    "feasible": ("Meets the threshold", "{}"),
    "mean_priority": ("Priority of the sites, mean", "{:.4f}"),
    "covered_priority": ("Priority covered", "{:,.2f}"),
    "connectivity": ("Junctions covered", "{:.1%}"),
    "coverage": ("Road in range", "{:.1%}"),
    "overlap": ("Overlap", "{:.4f}"),
    "popularity_source": ("Popularity from", "{}"),
    "rsu_hours_saved": ("RSU-hours saved", "{:,.2f}"),
    "saved_share": ("Share of RSU-hours saved", "{:.1%}"),
    "qos_lost": ("Vehicles no longer served", "{:,.1f}"),
    "lost_share": ("Share of service lost", "{:.1%}"),
    "switches": ("Times switched", "{:,.0f}"),
    "service_ratio": ("Service ratio", "{:.1%}"),
    "quality": ("Quality served, mean", "{:.3f}"),
    "requests": ("Requests", "{:,.0f}"),
    "uploads": ("Uploads", "{:,.0f}"),
    "failed_uploads": ("Of those, failed", "{:,.0f}"),
    "broadcasts": ("Broadcasts", "{:,.0f}"),
    "failed_broadcasts": ("Of those, serving no request", "{:,.0f}"),
    "rerouted_vehicles": ("Vehicles rerouted", "{:,.0f}"),
    "travel_time": ("Travel time", "{:,.1f} s"),
    "time_lost": ("Time lost", "{:,.1f} s"),
    "time_saved": ("Time saved", "{:,.1f} s"),
    "unfinished": ("Unfinished", "{:,.1f}"),
    "uninserted": ("Uninserted", "{:,.1f}"),
    "recovered_share": ("Share of all-knowing's saving", "{:.0%}"),
    "counters": ("Places counted", "{:,}"),
    "geh_below_5": ("Simulated GEH below 5", "{:.1%}"),
    "mean_geh": ("GEH, mean", "{:.2f}"),
    "error": ("Error, of the summed count", "{:.1%}"),
    "guess_error": ("That of a guess by class and lanes", "{:.1%}"),
    "streets": ("Streets", "{:,}"),
    "cut_share": ("Trips of one or two edges", "{:.1%}"),
    "retimed_signals": ("Signals retimed", "{:,}"),
    "range": ("Range", "{:,.1f} m"),
    "delivery": ("Delivery", "{:.1%}"),
    "seconds": ("Run time", "{:.4f} s"),
    "bound_on": ("Bound on", "{}"),
    "bound": ("Bound", "{:,.1f}"),
    "gap": ("Gap to the bound", "{:.2%}"),
}
_OF_EQUIPMENT = {
    "technology": ("Technology", "{}"),
    "reliability": ("Must arrive, each way", "{:.0%}"),
    "beacon_rate": ("Beacons of every radio", "{:g} Hz"),
    "years": ("Years of upkeep", "{:g}"),
    "rounds": ("Rounds of search and test", "{}"),
    "model_share": ("Last test, by the fast model", "{:.1%}"),
    "packet_share": ("Last test, by packets", "{:.1%}"),
}


def spell(key: str, value: Any, labels: Labels = FIGURES) -> str:
    if value is None or value != value:
        return "–"
    return labels[key][1].format(value)


def axis_title(key: str) -> str:
    """Return a figure's label with its unit."""
    label, form = FIGURES[key]
    unit = "$" if form.startswith("$") else "0 to 1" if "%" in form else form.partition("}")[2].strip()
    return f"{label} ({unit})" if unit else label


def figures(title: str, values: Summary, more: Labels | None = None) -> Headline:
    """List those of `values` that have a label, here or among the `more`."""
    labels = {**FIGURES, **(more or {})}
    return Headline(
        title, (), [(labels[k][0], spell(k, v, labels)) for k, v in values.items() if k in labels]
    )


def compared(title: str, predicted: Summary, measured: Summary, keys: tuple[str, ...]) -> Headline:
    rows = [(FIGURES[key][0], spell(key, predicted.get(key)), spell(key, measured.get(key))) for key in keys]
    return Headline(title, ("Predicted", "Measured"), [*rows])


def plan_headline(placement: Summary) -> Headline:
    chosen = {key: value for key, value in placement["chosen"].items() if value is not None}
    if "predicted" in placement:
        chosen = {
            key: value for key, value in chosen.items() if key not in placement["predicted"] or key == "qos"
        }
    relays = placement.get("relays", {})
    over = f" within {relays['hops']} hops" if relays else ""
    chosen |= {key: relays[key] for key in ("qos_within_limits",) if relays}
    return figures(f"Plan: {placement['problem']}{over}, by {placement['method']}", chosen)


def equipment_headlines(placement: Summary) -> list[Headline]:
    own = placement.get("equipment")
    return [figures(f"Equipment: {own['name']}", own, _OF_EQUIPMENT)] if own else []


def rows_headline(
    title: str, rows: Mapping[str, Summary], keys: Sequence[str], labels: Labels = FIGURES
) -> Headline:
    cells = [(name, *(spell(key, row[key], labels) for key in keys)) for name, row in rows.items()]
    return Headline(title, tuple(labels[key][0] for key in keys), cells)


def stages_headline(stages: Sequence[Summary]) -> Headline:
    numbered = {str(number): stage for number, stage in enumerate(stages, start=1)}
    return rows_headline("Stage", numbered, ("count", "cost", "qos", "gap"))


def intervals_headline(title: str, intervals: Mapping[str, Summary]) -> Headline:
    rows = [
        (
            FIGURES[key][0],
            spell(key, each["mean"]),
            f"{spell(key, each['low'])} to {spell(key, each['high'])}",
        )
        for key, each in intervals.items()
        if key in FIGURES
    ]
    return Headline(title, ("Mean", "95% interval"), [*rows])


def comparison_headlines(variants: Mapping[str, Summary]) -> list[Headline]:
    """Return the tables of `compare`: means, with half the width of their 95% intervals."""

    def cell(key: str, interval: Summary | None) -> str:
        if not interval or interval["low"] is None:
            return spell(key, interval["mean"] if interval else None)
        mean, half = spell(key, interval["mean"]), spell(key, interval["high"] - interval["mean"])
        return f"{mean.removesuffix(' s')} ± {half}"

    groups = {
        "Data service": ("service_ratio", "quality"),
        "Trips": ("unfinished", "uninserted", "time_lost"),
        "Against no service": ("travel_time", "time_saved", "recovered_share"),
    }
    tables = []
    for title, keys in groups.items():
        keys = tuple(key for key in keys if any(key in each for each in variants.values()))
        rows = [
            (name, *(cell(key, each.get(key)) for key in keys))
            for name, each in variants.items()
            if keys and keys[0] in each
        ]
        tables += [Headline(title, tuple(FIGURES[key][0] for key in keys), rows)] if rows else []
    return tables
