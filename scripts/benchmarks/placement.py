"""The placement methods against their bounds and against one another."""

import csv
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from measure import table, timed

from sumo_vanet import InfeasibleError, Search, Segments, read_junctions, read_segments
from sumo_vanet.placement import delay, intersections, service
from sumo_vanet.studies.papers.mehar2015 import paper_grid

SEGMENTS, JUNCTIONS = "reference/malaga-segments.csv", "reference/malaga-junctions.csv"


def roads_of_class(data: Path, road_class: str) -> Segments:
    with (data / SEGMENTS).open() as file:
        classes = np.array([row["road_class"] for row in csv.DictReader(file)])
    return read_segments(data / SEGMENTS).only(classes == road_class)


def _compile_service() -> None:
    for method in ("best", "nsga2", "pagerank"):
        service.solve(service.ServiceProblem(paper_grid(12)), method, search=Search(effort=0.01))


def fronts(data: Path, scratch: Path) -> None:
    """Relative hypervolumes on Málaga's primary roads, in the paper's nine cases."""
    _compile_service()
    roads, methods = roads_of_class(data, "primary"), ("best", "nsga2", "knapsack", "pagerank")

    def rows() -> Iterator[list[str]]:
        for application, level in product(("data", "voice", "video"), ("low", "normal", "high")):
            traffic = service.at_traffic_level(roads, level)
            results, seconds = zip(
                *(
                    timed(service.solve, service.ServiceProblem(traffic, application), method)
                    for method in methods
                ),
                strict=True,
            )
            volumes = (
                f"{volume:.4f}"
                for volume in service.relative_hypervolumes([result.front for result in results])
            )
            yield [
                f"{application}, {level}",
                *volumes,
                f"{seconds[0]:.1f} s",
                f"{seconds[1]:.0f} s",
                f"1/{seconds[1] / seconds[0]:.0f}",
            ]

    print(f"{len(roads)} segments, {roads.vehicles.sum():,.0f} vehicles\n")
    table(["Case", *(f"`{method}`" for method in methods), "`best`'s time", "`nsga2`'s", "Ratio"], rows())


def delays(data: Path, scratch: Path) -> None:
    """The delay problem on grids of the paper's sizes, and on all of the Málaga core."""
    delay.solve(delay.DelayProblem(paper_grid(12), 10))
    grids = [paper_grid(size) for size in (60, 144, 220, 500)]

    def odel(problem: delay.DelayProblem, **options: float) -> str:
        try:
            return f"{delay.solve(problem, 'odel', options=options).chosen.objective:,.1f}"
        except InfeasibleError:
            return "infeasible"

    def rows() -> Iterator[list[object]]:
        for roads, threshold in [*product(grids, (3, 10)), (read_segments(data / SEGMENTS), 10)]:
            problem = delay.DelayProblem(roads, threshold)
            result, seconds = timed(delay.solve, problem)
            best = result.chosen
            ours = [len(best.plan), f"{best.objective:,.1f}", f"{best.gap:.2%}", f"{seconds:.1f} s"]
            yield [
                f"{len(roads):,}",
                f"{threshold} s",
                *ours,
                odel(problem),
                odel(problem, connected_above=0.99),
                odel(problem, connected_above=2.0),
            ]

    table(
        [
            "Segments",
            "Threshold",
            "RSUs",
            "`best`",
            "Gap",
            "Time",
            "`odel`, cut-off 0.9",
            "0.99",
            "Every segment a candidate",
        ],
        rows(),
    )


def junctions(data: Path, scratch: Path) -> None:
    """The intersection methods on all of the Málaga core."""
    city = read_junctions(data / JUNCTIONS)
    methods = ("greedy", "gica-printed", "hga-printed", "acrdv-printed", "gica", "hga", "acrdv", "best")
    for limit in (None, 3):
        intersections.solve(
            intersections.IntersectionProblem(city, max_rsus=limit), search=Search(effort=0.01)
        )

    def rows() -> Iterator[list[object]]:
        for reach, limit in ((250, None), (450, None), (250, 60)):
            runs = [
                timed(intersections.solve, intersections.IntersectionProblem(city, reach, limit), method)
                for method in methods
            ]
            chosen = [result.chosen for result, _ in runs]
            scores = [
                f"{round(each.covered_priority, 1) if limit else len(each.plan):,} ({each.mean_priority:.3f})"
                for each in chosen
            ]
            yield [
                f"{reach} m" + f", {limit} RSUs" * bool(limit),
                *scores,
                f"{chosen[-1].bound:.4g}",
                f"{runs[-1][1]:.0f} s",
            ]

    table(["Case", *(f"`{method}`" for method in methods), "Bound", "`best`'s time"], rows())
