"""SUMO's running totals, with the vehicles that it gave up inserting."""

from typing import Any

_STATISTICS = {
    "inserted": "stats.vehicles.inserted",
    "waiting": "stats.vehicles.waiting",
    "running": "stats.vehicles.running",
    "teleported": "stats.teleports.total",
}


class Totals:
    """SUMO has no figure for discarded vehicles: they are those loaded, never inserted and no longer held.

    To scale the demand down it loads vehicles and drops them at once. Those were never wanted.
    """

    def __init__(self, api: Any, *, types_scale_down: bool) -> None:
        # SUMO is not asked for its types' scales: asking of a distribution draws a random number.
        self._api, self._is_thinned = api, types_scale_down or api.simulation.getScale() < 1
        self._scaled_away, self._discarded = self._dropped() if self._is_thinned else 0, 0

    def _statistic(self, key: str) -> int:
        return int(float(self._api.simulation.getParameter("", key)))

    def _dropped(self) -> int:
        held = len(self._api.vehicle.getLoadedIDList()) - self._statistic(_STATISTICS["running"])
        return self._never_inserted() - held

    def _never_inserted(self) -> int:
        return self._statistic("stats.vehicles.loaded") - self._statistic(_STATISTICS["inserted"])

    def follow(self) -> None:
        """Call this after every advance."""
        simulation = self._api.simulation
        if self._is_thinned and (loaded := simulation.getLoadedIDList()):
            kept = {*self._api.vehicle.getLoadedIDList(), *simulation.getDepartedIDList()}
            self._scaled_away += len(set(loaded) - kept)

    def read(self, *, recount: bool) -> dict[str, float]:
        """Counting the discarded lists every vehicle, so it is done only with `recount`."""
        if recount:
            # Once SUMO expects nothing more, a vehicle that waits for a passenger will never enter either.
            lost = self._dropped() if self._api.simulation.getMinExpectedNumber() else self._never_inserted()
            self._discarded = max(lost - self._scaled_away, 0)
        return {name: self._statistic(key) for name, key in _STATISTICS.items()} | {
            "discarded": self._discarded
        }
