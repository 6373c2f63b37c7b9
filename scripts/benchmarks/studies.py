"""How studies scale."""

from pathlib import Path

from measure import SUMO_VANET, run, table

SWEEP = """
scenario = "grid"
command = "survey"
figures = ["traffic.mean_vehicles"]
settings.duration = 7200
"""


def workers(data: Path, scratch: Path) -> None:
    """Sweeps of surveys of the scenario `grid`, as whole commands."""
    (scratch / "sweep.toml").write_text(SWEEP)

    def row(runs: int) -> list[object]:
        sweep = (*SUMO_VANET, "study", scratch / "sweep.toml", "--runs", runs)
        one, two = (
            run(*sweep, "--workers", count, "--out", scratch / f"{runs}-{count}").seconds for count in (1, 2)
        )
        return [runs, f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}"]

    table(["Runs", "One worker", "Two", "Times faster"], map(row, (8, 24)))
