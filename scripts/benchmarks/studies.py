"""How studies scale."""

from pathlib import Path

from measure import SUMO_VANET, run, table

SWEEP = """
scenario = "grid"
command = "survey"
seeds = 8
figures = ["traffic.mean_vehicles"]
settings.duration = 7200
"""


def workers(data: Path, scratch: Path) -> None:
    """A sweep of eight surveys of the scenario `grid`, as a whole command."""
    (scratch / "sweep.toml").write_text(SWEEP)
    one, two = (
        run(
            *SUMO_VANET, "study", scratch / "sweep.toml", "--workers", count, "--out", scratch / str(count)
        ).seconds
        for count in (1, 2)
    )
    table(["One worker", "Two", "Times faster"], [[f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}"]])
