"""A run's result in a few plain lines: what to build, what it costs, what it served and what to beware of."""

from collections import Counter
from collections.abc import Iterator

from sumo_vanet.outputs.headlines import Summary


def closing_lines(summary: Summary) -> list[tuple[str, str]]:
    """Return pairs of a label and its sentence."""
    placement = summary.get("placement") or {}
    plan = summary.get("deployed") or placement.get("chosen")
    lines = [("Build", _what_to_build(plan, summary)), ("Cost", _cost(plan, summary))] if plan else []
    if measured := placement.get("measured"):
        lines.append(("Served", _served(measured, summary)))
    elif (traffic := summary["traffic"])["mean_vehicles"] is not None:
        lines.append(("Traffic", f"{traffic['mean_vehicles']:,.0f} vehicles were on the road, on average."))
    if (channel := summary.get("channel")) and channel["close_delivery"] is not None:
        lines.append(("Channel", _channel(channel)))
    return lines + [("" if place else "Beware", caution) for place, caution in enumerate(_cautions(summary))]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _what_to_build(plan: Summary, summary: Summary) -> str:
    new = Counter(round(rsu["range"]) for rsu in plan["rsus"] if not rsu["existing"])
    standing = plan["count"] - new.total()
    beside = f", beside the {standing:,} that exist" if standing else ""
    if not new:
        return f"No new roadside unit{beside}."
    ranges = ", ".join(f"{count:,} of {metres:,} m" for metres, count in sorted(new.items()))
    reach = f"with a range of {next(iter(new)):,} m" if len(new) == 1 else f"by range: {ranges}"
    table = "deployed.csv" if summary.get("deployed") else "plan.csv"
    return f"{_count(new.total(), 'roadside unit')} ({reach}){beside}. {table} says where."


def _cost(plan: Summary, summary: Summary) -> str:
    settings = summary["scenario"]["placement"]
    of_budget = f" of the budget's ${settings['budget']:,.0f}" if settings["budget"] else ""
    is_papers = not (
        settings["catalogue"] or settings["plan"] or settings["sites"] or summary.get("deployed")
    )
    for_what = ", for antennas alone: poles, power and backhaul come on top" * (
        is_papers and plan["cost"] > 0
    )
    return f"${plan['cost']:,.2f}{of_budget}{for_what if settings['problem'] == 'service' else ''}."


def _served(measured: Summary, summary: Summary) -> str:
    if not measured["vehicles"]:
        return "No one, for no vehicle with a radio drove after the survey."
    timeline, predicted = summary["timeline"], summary["placement"].get("predicted", {}).get("served_share")
    sentence = (
        f"{measured['served_share']:.0%} of the vehicles with a radio ({measured['qos']:,.1f} of "
        f"{measured['vehicles']:,.1f} at a time), in the {timeline['end'] - timeline['survey_end']:,.0f} s "
        "after the survey."
    )
    return sentence + (f" Predicted: {predicted:.0%}." if predicted and not summary.get("deployed") else "")


def _channel(own: Summary) -> str:
    return (
        f"On {own['technology']}, {own['close_delivery']:.0%} of the broadcasts reached a radio within "
        f"{own['awareness']:g} m, and the channel was busy {own['busy_ratio']:.0%} of the time."
    )


def _cautions(summary: Summary) -> Iterator[str]:
    scenario = summary["scenario"]
    if summary.get("demand") and not (scenario["demand"]["counts"] or scenario["demand"]["od"]):
        yield "The traffic is random, not the city's own. To fit it to counts, pass --counts."
    if scenario["radio"]["model"] in ("disc", "budget"):
        yield "No building blocks the radio here. To count them, set radio.model=buildings."
    if summary.get("channel") and (summary.get("placement") or {}).get("measured"):
        yield "Served goes by the RSUs' ranges. What their packets achieved is in the report."
    yield from summary["warnings"]
