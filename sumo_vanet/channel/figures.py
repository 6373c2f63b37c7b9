"""What a paper reports of a channel, added up over a run."""

from collections import Counter
from typing import Any

import numpy as np

from sumo_vanet.channel.nodes import Nodes
from sumo_vanet.channel.packets import (
    BEACON,
    DELIVERED,
    DROPPED,
    EVERYONE,
    EXPIRED,
    OUTCOMES,
    SENT,
    WEAK,
    Records,
)
from sumo_vanet.channel.tally import AGE, DOWN, GAP, TIME_STEP, TIME_STEPS, UP, Tally, census
from sumo_vanet.common.arrays import Floats, Ints
from sumo_vanet.scenario.channel import FURTHEST, ChannelKeys

#: The upper ends of the steps in which delays are counted: 50 to a factor of ten, from 0.1 ms to 10 s.
DELAY_STEPS = 10 ** np.linspace(-4, 1, 251)
SPAN_STEPS: Floats = TIME_STEP * np.arange(1.0, TIME_STEPS + 1)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _nearly_all(steps: Floats, counts: Ints) -> float | None:
    """Return the step within which 95% lie."""
    return float(steps[np.searchsorted(np.cumsum(counts), 0.95 * counts.sum())]) if counts.any() else None


class Figures:
    """Delivery and delay are those of broadcasts, beacons or not. `latest` is of the last stretch alone."""

    def __init__(self, keys: ChannelKeys) -> None:
        self._keys = keys
        self.outcomes = np.zeros((int(np.ceil(FURTHEST / keys.band)), len(OUTCOMES)), np.int64)
        self.delays, self.spans = np.zeros(len(DELAY_STEPS), np.int64), np.zeros((2, TIME_STEPS), np.int64)
        self.latest: dict[str, float | None] = {}
        self._sums: Counter[str] = Counter()
        self._at_rsus: dict[str, Ints] = {}

    def add(self, nodes: Nodes, tally: Tally, ended: Records, busy: Floats, start: float, end: float) -> None:
        """Take in a stretch: the counted packets that `ended`, and the seconds that each node was `busy`.

        A stretch from an infinite `start` only brings late packets.
        """
        seconds = max(end - start, 0.0)
        broadcasts, unicasts = ended[ended["receiver"] == EVERYONE], ended[ended["receiver"] != EVERYONE]
        sent, dropped = (
            np.bincount(broadcasts["sender"][broadcasts["state"] == state], minlength=len(nodes))
            for state in (SENT, DROPPED)
        )
        has_ages = seconds and self._keys.beacons != "none"
        chances, pairs, known = census(tally, sent, dropped, end if has_ages else -np.inf)
        outcomes = tally.outcomes
        outcomes[:, WEAK], outcomes[:, EXPIRED] = chances[:, 0] - outcomes.sum(axis=1), chances[:, 1]
        self.outcomes += outcomes
        self.spans += tally.spans
        delays, heard_by = broadcasts["ended"] - broadcasts["born"], broadcasts["heard_by"]
        step = np.minimum(np.searchsorted(DELAY_STEPS, delays), len(DELAY_STEPS) - 1)
        self.delays += np.bincount(step, heard_by, len(DELAY_STEPS)).astype(np.int64)
        for rsu in np.flatnonzero(nodes.is_rsu):
            self._at_rsus[nodes.ids[rsu]] = self._at_rsus.get(nodes.ids[rsu], 0) + tally.at_rsus[rsu]
        close = outcomes[: max(int(self._keys.awareness / self._keys.band), 1)]
        sums = {
            "seconds": seconds,
            "node_seconds": seconds * len(nodes),
            "busy_seconds": busy.sum() if seconds else 0.0,
            "beacons": (broadcasts["message"] == BEACON).sum(),
            "broadcasts": len(broadcasts),
            "dropped": (ended["state"] == DROPPED).sum(),
            "delay": delays @ heard_by,
            "heard": heard_by.sum(),
            "close": close.sum(),
            "close_heard": close[:, DELIVERED].sum(),
            "pairs": pairs,
            "known": known,
            "gap": tally.span_sums[GAP],
            "gaps": tally.spans[GAP].sum(),
            "age": tally.span_sums[AGE],
            "ages": tally.spans[AGE].sum(),
            "unicasts": len(unicasts),
            "unicasts_heard": unicasts["heard_by"].sum(),
            "attempts": np.maximum(unicasts["attempts"], unicasts["state"] == SENT).sum(),
        }
        self._sums.update(sums)
        self.latest = _means(sums)

    def delivery(self) -> list[dict[str, Any]]:
        """Return a row for each band of distance: the share delivered, and that lost to each cause."""
        band = self._keys.band
        return [
            {"from": place * band, "to": min((place + 1) * band, FURTHEST), "chances": sum(counts)}
            | {
                "ratio" if outcome == DELIVERED else name: _share(counts[outcome], sum(counts))
                for outcome, name in enumerate(OUTCOMES)
            }
            for place, counts in enumerate(self.outcomes.tolist())
        ]

    def at_rsus(self) -> list[dict[str, Any]]:
        return [
            {"rsu": name, "up_chances": int(counts[UP]), "down_chances": int(counts[DOWN])}
            | {"up": _share(counts[UP + 1], counts[UP]), "down": _share(counts[DOWN + 1], counts[DOWN])}
            for name, counts in sorted(self._at_rsus.items())
        ]

    def distributions(self) -> dict[str, tuple[Floats, Ints]]:
        """Return, for each kind of time, the upper ends of its steps in seconds, and the counts."""
        spans = {"gap": (SPAN_STEPS, self.spans[GAP]), "age": (SPAN_STEPS, self.spans[AGE])}
        return {"delay": (DELAY_STEPS, self.delays), **spans}

    def summary(self) -> dict[str, Any]:
        sums = self._sums
        return {
            "technology": self._keys.technology,
            "seconds": round(sums["seconds"], 3),
            "awareness": self._keys.awareness,
            **_means(sums),
            **{f"{name}_95": _nearly_all(*each) for name, each in self.distributions().items()},
            **{name: int(sums[name]) for name in ("beacons", "broadcasts", "unicasts", "dropped")},
            "unicast_delivery": _share(sums["unicasts_heard"], sums["unicasts"]),
            "mean_attempts": _share(sums["attempts"], sums["unicasts"]),
            "delivery": self.delivery(),
            "rsus": self.at_rsus(),
        }


def _means(sums: Any) -> dict[str, float | None]:
    return {
        name: _share(sums[part], sums[whole])
        for name, part, whole in (
            ("nodes", "node_seconds", "seconds"),
            ("beacon_rate", "beacons", "node_seconds"),
            ("busy_ratio", "busy_seconds", "node_seconds"),
            ("close_delivery", "close_heard", "close"),
            ("mean_delay", "delay", "heard"),
            ("mean_gap", "gap", "gaps"),
            ("mean_age", "age", "ages"),
            ("known_share", "known", "pairs"),
        )
    }
