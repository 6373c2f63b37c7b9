"""`study`."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from sumo_vanet.commands.shared.outcome import Outcome
from sumo_vanet.commands.shared.processes import worker_count
from sumo_vanet.common.digests import file_digest
from sumo_vanet.common.errors import InputError, SumoVanetError, list_some, require_choice, require_positive
from sumo_vanet.common.progress import SILENT, Progress, collect_warnings, log
from sumo_vanet.files.atomic import copy_file, write_json
from sumo_vanet.files.locations import require_file
from sumo_vanet.files.text import read_json
from sumo_vanet.outputs.run_folder import RESULTS, SUMMARY, RunFolder, read_summary, summary_header
from sumo_vanet.outputs.study_files import write_study
from sumo_vanet.solving.search import Search
from sumo_vanet.studies import executors
from sumo_vanet.studies.design import Case, Context, Findings, Scale, Study
from sumo_vanet.studies.verdicts import Reduction

PAPERS = {
    "malaga-rsu": "sumo_vanet.studies.papers.massobrio2017:MalagaRsu",
    "odel": "sumo_vanet.studies.papers.mehar2015:Odel",
    "ac-rdv": "sumo_vanet.studies.papers.guerna2021:AcRdv",
    "gateways": "sumo_vanet.gateways.study:Gateways",
    "mo-dtdm": "sumo_vanet.studies.papers.dai2016:MoDtdm",
}

#: Raise it when a model or a method changes its results. A run stored under another is made again.
REVISION = 2


def study(
    name: Path | str,
    *,
    quick: bool = False,
    runs: int | None = None,
    effort: float | None = None,
    map_file: Path | str | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Outcome:
    """Rerun a paper's experiments, or run the sweep in a TOML file.

    Parameters
    ----------
    quick, runs, effort
        Reduce the protocol: to about a minute; to this many runs a point; or to this share of the
        iterations of the paper's methods.
    workers, scheduler
        How many processes to use here, by default one for each core; or the address of a Dask scheduler.
    out
        The study's folder. If it holds the same study, only the runs that it lacks are made.
    """
    started, chosen = time.perf_counter(), _find(name)
    usual = chosen.quick if quick else chosen.full
    scale = Scale(usual.runs if runs is None else runs, usual.effort if effort is None else effort)
    require_positive("The number of runs", scale.runs)
    Search(seed, scale.effort)
    if scheduler and workers:
        raise InputError("A cluster has its own workers. Leave out --workers or --scheduler.")
    workers = worker_count(workers)
    map_path = Path(map_file).absolute() if map_file else None
    # More runs only add to a study, so their number is not part of what it is.
    identity = {
        "name": Path(name).stem,
        "quick": quick,
        "effort": scale.effort,
        "seed": seed,
        "map": _digest(map_path),
    }
    inputs = [path for path in (map_path, Path(name)) if path and path.is_file()]
    folder, resumes = _folder(out, identity, overwrite, inputs)
    summary = summary_header("study") | {"study": identity, "title": chosen.title, "setting": chosen.setting}
    summary |= {"protocol": scale._asdict(), "full_protocol": chosen.full._asdict()}

    with ExitStack() as stack:
        warnings = stack.enter_context(collect_warnings())
        client = stack.enter_context(executors.connect(scheduler)) if scheduler else None
        if not resumes:
            folder.open()
            folder.write_summary(summary | {"status": "partial", "partial": True})
        try:
            cases = chosen.cases(Context(scale, quick, seed, map_path, folder.path / RESULTS, progress))
        except BaseException:
            if not resumes:
                folder.abandon()
            raise
        try:
            stored, failed, made = _run_missing(cases, folder.path / RESULTS, workers, client, progress)
        except BaseException as error:
            error.add_note(f"The finished runs are kept. To go on, run it again with --out {folder.path}.")
            raise
        progress.stage("Writing the report")
        results, findings = _findings(chosen, cases, stored, failed)
    reduction = _reduction(scale, chosen.full, quick, len(failed))
    summary |= {
        "status": "partial" if failed else "complete",
        "partial": bool(failed),
        "counts": {
            "runs": len(cases),
            "made": made,
            "resumed": len(cases) - made - len(failed),
            "failed": len(failed),
        },
        "failed": failed,
        "claims": [claim.summary(reduction) for claim in findings.claims],
        "warnings": list(
            dict.fromkeys([*warnings, *(text for each in stored.values() for text in each["warnings"])])
        ),
        "timing": {"total": round(time.perf_counter() - started, 3)},
    }
    summary = write_study(folder.path, summary, results, findings.tables, findings.charts)
    folder.drop_earlier()
    return Outcome(summary, folder.path)


def _reduction(scale: Scale, full: Scale, quick: bool, failures: int) -> Reduction:
    shortfalls = {
        "a quick run": quick,
        f"{scale.runs} of {full.runs} runs": scale.runs < full.runs,
        f"{100 * scale.effort:g}% of the iterations": scale.effort != full.effort,
        f"{failures} failed": failures,
    }
    words = ", ".join(text for text, applies in shortfalls.items() if applies)
    return Reduction(words, quick or scale.effort != full.effort or failures > 0)


def _find(name: Path | str) -> Study:
    if Path(name).suffix.lower() == ".toml":
        from sumo_vanet.studies.sweep import Sweep

        return Sweep(Path(name).absolute())
    require_choice("study", str(name), PAPERS)
    return resolve_name(PAPERS[str(name)])()


def _digest(path: Path | None) -> str | None:
    if path is None:
        return None
    require_file(path, "map")
    return file_digest(path)[:16]


def _folder(
    out: Path | str | None, identity: Mapping[str, Any], overwrite: bool, inputs: Sequence[Path]
) -> tuple[RunFolder, bool]:
    """Return the folder, and whether it holds this study already."""
    earlier = (
        read_summary(out).get("study") if out and Path(out, SUMMARY).exists() and not overwrite else None
    )
    if isinstance(earlier, dict) and earlier != identity:
        differing = list_some(key for key in identity if earlier.get(key) != identity[key])
        raise InputError(
            f"{out} holds a study that differs in: {differing}. Choose another --out, or pass --overwrite."
        )
    resumes = earlier == identity
    return RunFolder.choose(out, identity["name"], overwrite=overwrite or resumes, inputs=inputs), resumes


def _run_missing(
    cases: Sequence[Case], folder: Path, workers: int, client: Any, progress: Progress
) -> tuple[dict[str, Any], list[dict[str, Any]], int]:
    """Return what is stored by key, the failures, and how many were made now."""
    stored = {case.key: result for case in cases if (result := _stored(folder / f"{case.key}.json"))}
    for key in (outdated := [key for key in stored if stored[key].get("revision") != REVISION]):
        copy_file(folder / f"{key}.json", folder / "superseded" / f"{key}.json")
        del stored[key]
    if outdated:
        log.warning(
            "%d stored runs come from a version with other models, so they are made again. They stay in %s.",
            len(outdated),
            folder / "superseded",
        )
    missing, failed = [case for case in cases if case.key not in stored], []
    progress.stage(f"Making {len(missing):,} of {len(cases):,} runs", len(missing))
    ending = (
        executors.on_a_cluster(missing, client) if client else executors.on_this_machine(missing, workers)
    )
    with closing(ending):
        for number, (case, ended) in enumerate(ending, start=1):
            if ended.error:
                log.warning("The run %s failed: %s", _named(case), ended.error)
                failed.append({**case.labels, "error": ended.error})
            else:
                stored[case.key] = {
                    "labels": case.labels,
                    "rows": ended.rows,
                    "warnings": ended.warnings,
                    "revision": REVISION,
                }
                write_json(folder / f"{case.key}.json", stored[case.key])
            progress.advance(number)
    return stored, failed, len(missing) - len(failed)


def _named(case: Case) -> str:
    return ", ".join(
        f"{key.removeprefix('set ')} {value}" for key, value in case.labels.items() if key != "inputs"
    )


def _stored(path: Path) -> dict[str, Any] | None:
    """A result that cannot be read is made again."""
    try:
        result = read_json(path, "result")
    except InputError:
        return None
    return result if isinstance(result, dict) and {"rows", "warnings"} <= set(result) else None


def _findings(
    chosen: Study, cases: Sequence[Case], stored: Mapping[str, Any], failed: Sequence[Any]
) -> tuple[Any, Findings]:
    import pandas

    if not stored:
        raise SumoVanetError(f"All {len(cases)} runs failed. The first: {failed[0]['error']}")
    results = pandas.DataFrame(
        [{**case.labels, **row} for case in cases if case.key in stored for row in stored[case.key]["rows"]]
    )
    try:
        return results, chosen.findings(results)
    except (LookupError, ValueError, AttributeError):
        if not failed:
            raise
        log.warning("Too many runs failed to draw conclusions. Run it again to retry them.")
        return results, Findings()
