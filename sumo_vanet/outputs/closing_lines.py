"""A run's result in a few plain lines that a planner can repeat."""

from collections import Counter
from collections.abc import Iterator

from sumo_vanet.outputs.headlines import Summary

_STREETS_NAMED = 4


def closing_lines(summary: Summary) -> list[tuple[str, str]]:
    """Return pairs of a label and its sentence. A line that goes on has no label."""
    warnings = [("" if place else "Beware", warning) for place, warning in enumerate(summary["warnings"])]
    return answer_lines(summary) + warnings


def answer_lines(summary: Summary) -> list[tuple[str, str]]:
    """What to build, where and at what cost; what it served; what more would buy; and what that assumes."""
    placement = summary.get("placement") or {}
    is_users = bool(summary.get("deployed"))
    plan = summary.get("deployed") or placement.get("chosen")
    lines = []
    if plan:
        table = "deployed.csv" if is_users else "plan.csv"
        lines += [("Build", _what_to_build(plan)), ("Where", _where({} if is_users else placement, table))]
        lines.append(("Cost", _cost(plan, summary["scenario"]["placement"], is_users=is_users)))
    if measured := placement.get("measured"):
        lines.append(("Served", _served(measured, summary)))
    elif (traffic := summary["traffic"]) and traffic["mean_vehicles"] is not None:
        lines.append(("Traffic", f"{traffic['mean_vehicles']:,.0f} vehicles were on the road, on average."))
    if not is_users:
        lines += more_lines(placement)
    if (channel := summary.get("channel")) and channel["close_delivery"] is not None:
        lines.append(("Channel", _channel(channel)))
    return lines + [("" if place else "Assumes", each) for place, each in enumerate(_assumptions(summary))]


def more_lines(placement: Summary) -> list[tuple[str, str]]:
    if not (more := placement.get("next_tenth")):
        return []
    money = f"A tenth more, ${more['budget']:,.0f} in all,"
    if more["gain"] < 0.0005:
        return [("More", f"{money} buys nothing that the search could find.")]
    return [("More", f"{money} would serve about {100 * more['gain']:.1f} points more.")]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _what_to_build(plan: Summary) -> str:
    new = Counter(round(rsu["range"]) for rsu in plan["rsus"] if not rsu["existing"])
    standing = plan["count"] - new.total()
    beside = f", beside the {standing:,} that exist" if standing else ""
    if not new:
        return f"No new roadside unit{beside}."
    ranges = ", ".join(f"{count:,} of {metres:,} m" for metres, count in sorted(new.items()))
    reach = f"with a range of {next(iter(new)):,} m" if len(new) == 1 else f"by range: {ranges}"
    return f"{_count(new.total(), 'roadside unit')} ({reach}){beside}."


def _where(placement: Summary, table: str) -> str:
    streets = list(placement.get("streets", {}).items())
    named = ", ".join(name + f" ({count})" * (count > 1) for name, count in streets[:_STREETS_NAMED])
    others = f" and {_count(len(streets) - _STREETS_NAMED, 'more street')}" * (len(streets) > _STREETS_NAMED)
    return f"On {named}{others}. " * bool(streets) + f"{table} has each position."


def _cost(plan: Summary, settings: Summary, *, is_users: bool) -> str:
    of_budget = f" of the budget's ${settings['budget']:,.0f}" if settings["budget"] else ""
    is_ours = settings["problem"] == "service" and plan["cost"] > 0 and not (settings["plan"] or is_users)
    for_what = ""
    if is_ours and settings.get("equipment"):
        for_what = f", with the sites and {settings['years']:g} years of upkeep"
    elif is_ours and not (settings["catalogue"] or settings["sites"]):
        for_what = ", for antennas alone. For real costs, pass --equipment"
    return f"${plan['cost']:,.2f}{of_budget}{for_what}."


def _with_interval(figures: Summary, name: str) -> str:
    interval = figures.get(f"{name}_interval")
    return f"{figures[f'{name}_share']:.0%}" + (
        f" ({interval[0]:.0%} to {interval[1]:.0%})" if interval else ""
    )


def _served(measured: Summary, summary: Summary) -> str:
    if not measured["vehicles"]:
        return "No one, for no vehicle with a radio drove after the survey."
    timeline, settings = summary["timeline"], summary["scenario"]["placement"]
    name, how = "served", ""
    if settings.get("hops", 1) > 1:
        name, how = "within_hops", f" within {settings['hops']} hops"
    elif settings.get("equipment"):
        how = f", with {settings['reliability']:.0%} of the packets arriving each way"
    sentence = (
        f"{_with_interval(measured, name)} of the {measured['vehicles']:,.0f} equipped vehicles{how}, in "
        f"{timeline['end'] - timeline['survey_end']:,.0f} s of traffic that the plan had not seen."
    )
    predicted = {} if summary.get("deployed") else summary["placement"].get("predicted", {})
    return sentence + (
        f" Predicted: {_with_interval(predicted, name)}." if predicted.get(f"{name}_share") else ""
    )


def _channel(own: Summary) -> str:
    return (
        f"On {own['technology']}, {own['close_delivery']:.0%} of the broadcasts reached a radio within "
        f"{own['awareness']:g} m, and the channel was busy {own['busy_ratio']:.0%} of the time."
    )


def _assumptions(summary: Summary) -> Iterator[str]:
    scenario, placement = summary["scenario"], summary.get("placement") or {}
    if summary.get("demand") and not (scenario["demand"]["counts"] or scenario["demand"]["od"]):
        yield "The traffic is random, not the city's own. To fit it to counts, pass --counts."
    if equipment := placement.get("equipment"):
        if not equipment["buildings"]:
            yield "No building blocks the radio, for the map has none. To give some, pass --buildings."
        return
    if (left := placement.get("among_buildings")) and left["is_serious"]:
        yield "No building blocks the radio, and here that matters: see the warning."
    elif left:
        yield (
            f"No building blocks the radio. Among the map's {left['buildings']:,}, {left['share_among']:.0%} "
            f"would be served instead of {left['share_without']:.0%}. To count them, pass --radio buildings."
        )
    elif scenario["radio"]["model"] in ("disc", "budget"):
        yield "No building blocks the radio. To count them, pass --radio buildings, or --buildings FILE."
    if placement.get("measured"):
        yield "No load: a range holds, whoever else sends. To count packets, pass --equipment."
