"""What clients and gateways experience over time."""

from typing import Any

import numpy as np

from sumo_vanet.common.arrays import Floats, Ints, mean_or_none
from sumo_vanet.gateways.eligibility import shared_traffic


class GatewayTally:
    """Keeps state only for the clients of the last frame."""

    def __init__(self) -> None:
        self.series: list[dict[str, float]] = []
        self._outages = np.zeros(0)
        self._clients_seen = self._outages_begun = 0
        self._longest_outage = 0.0

    def add(
        self,
        time: float,
        elapsed: float,
        earlier: Ints,
        now: Ints,
        traffic: Floats,
        gateways: int,
        **events: int,
    ) -> None:
        """Count a frame.

        `earlier` is each client's place in the last frame, and `now` its gateway, or -1.
        """
        connected, running = now >= 0, np.append(self._outages, 0)[earlier]
        self._outages = np.where(connected, 0, running + elapsed)
        self._outages_begun += int((~connected & (running == 0)).sum())
        self._longest_outage = max(self._longest_outage, self._outages.max(initial=0))
        self._clients_seen += int((earlier < 0).sum())
        loads = np.bincount(now[connected], traffic[connected], gateways)
        self.series.append(
            {
                "time": time,
                "seconds": elapsed,
                "clients": len(now),
                "gateways": gateways,
                "connected": int(connected.sum()),
                "shared_traffic": shared_traffic(now, traffic),
                "mean_load": loads.mean() if gateways else np.nan,
                "max_load": loads.max(initial=0),
                "fairness": loads.sum() ** 2 / (gateways * (loads**2).sum()) if loads.any() else np.nan,
                **events,
            }
        )

    def summary(self) -> dict[str, Any]:
        columns = {name: np.array([row[name] for row in self.series], dtype=float) for name in self.series[0]}
        present, connected = (float(columns[name] @ columns["seconds"]) for name in ("clients", "connected"))
        handovers = int(columns["handovers"].sum())
        averaged = ("clients", "gateways", "connected", "shared_traffic", "mean_load", "max_load", "fairness")
        return {
            **{name: mean_or_none(columns[name]) for name in averaged},
            "connected_share": connected / present if present else None,
            "connected_time": connected / self._clients_seen if self._clients_seen else None,
            "handovers": handovers,
            "handovers_per_minute": 60 * handovers / connected if connected else None,
            "broken_links": int(columns["broken_links"].sum()),
            "outages": self._outages_begun,
            "mean_outage": (present - connected) / self._outages_begun if self._outages_begun else None,
            "longest_outage": self._longest_outage,
        }
