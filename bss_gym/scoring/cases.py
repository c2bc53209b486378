"""The comparisons of a suite with their place in its scores, which `suite.json` keeps beside the results."""

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import checks
from ..errors import InputError, InputWarning
from ..evaluation.folder import OUTLINE, RUN, has_finished, read_run
from ..evaluation.results import Results, read_results
from ..files import read_versioned, write_json
from ..scenario.catalogue import UNSEEN

FORMAT, VERSION = "bss-gym suite results", 1


class Case(NamedTuple):
    name: str  # of its folder
    problem: str  # the ID and the wrappers: what shares a score
    reference: str | None  # by default its first policy
    headline: bool
    unseen: bool
    sweep: dict[str, Any]
    results: Results | None = None  # once it is finished


def write_outline(folder: Path, suite: str, comparisons: Mapping[str, dict[str, Any]]) -> None:
    cases = [
        {
            "name": name,
            "problem": problem_of(listed),
            "reference": listed.get("reference"),
            "headline": listed.get("headline", False),
            "unseen": listed.get("unseen", listed["scenario"] in UNSEEN),
            "sweep": json.loads(json.dumps(listed["sweep"], default=str)),
        }
        for name, listed in comparisons.items()
    ]
    write_json(folder / OUTLINE, {"format": FORMAT, "version": VERSION, "suite": suite, "comparisons": cases})


def suite_of(folder: Path) -> str:
    """Return the name of the suite whose results a folder holds."""
    return checks.text(f"The suite in {folder / OUTLINE}", _outline(folder).get("suite"))


def read_cases(folder: Path) -> list[Case]:
    """Without an outline, every folder with a comparison counts."""
    if os.path.isfile(folder / OUTLINE):  # noqa: PTH113 - it never raises
        try:
            cases = [Case(**listed) for listed in _outline(folder)["comparisons"]]
            cases = [case._replace(results=_finished(folder / case.name)) for case in cases]
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder / OUTLINE} is damaged: {error}") from error
    else:
        runs = sorted(folder.glob(f"*/{RUN}")) if os.path.isdir(folder) else ()  # noqa: PTH112 - it never raises
        cases = [_alone(run.parent.name, results) for run in runs if (results := _finished(run.parent))]
    if not any(case.results for case in cases):
        raise InputError(f"{folder} holds no folder with the results of a comparison.")
    return cases


def finished(cases: list[Case]) -> dict[str, Results]:
    return {case.name: case.results for case in cases if case.results}


def _outline(folder: Path) -> dict[str, Any]:
    return read_versioned(folder / OUTLINE, FORMAT, VERSION, "compare --suite")


def problem_of(run: dict[str, Any]) -> str:
    return f"{run['env']} with {run['wrappers']}" if run.get("wrappers") else str(run["env"])


def _alone(name: str, results: Results) -> Case:
    run = results.run
    return Case(name, problem_of(run), run["reference"], False, run["scenario"] in UNSEEN, {}, results)


def _finished(folder: Path) -> Results | None:
    if not (folder / RUN).exists():
        return None
    if has_finished(read_run(folder)):
        return read_results(folder)
    warnings.warn(f"The run in {folder} has not finished, and is left out.", InputWarning, stacklevel=2)
    return None
