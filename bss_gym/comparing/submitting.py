"""From a suite's results to an entry of the leaderboard."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from .. import checks
from ..errors import InputError
from ..evaluation.entrants import parse_entrants
from ..evaluation.folder import stored_labels
from ..evaluation.joining import only, renamed
from ..evaluation.statistics import labels_with_rows
from ..files import check_writable, user_path
from ..import_paths import IMPORT_PATH, search_working_folder
from ..scoring.cases import finished, read_cases, suite_of
from ..scoring.entries import ENTRY, POLICY_FOLDER, Declaration, Entry, hashes_in, published_folder
from ..spelling import is_folder, name_and_settings

# A trained agent without its checkpoint and logs
AGENT_FILES = (".json", ".npz")


def submit(
    results: Path, out: Path, label: str, name: str, declaration: Declaration, files: Sequence[Path] = ()
) -> Entry:
    """Write the entry `name` for the policy `label`. Call it in the working folder in which that was played."""
    check_writable(out / ENTRY)
    if out.exists() and any(out.iterdir()):
        raise InputError(f"{out} is not empty. Choose a new folder for the entry.")
    suite, cases = suite_of(results), read_cases(results)
    known = {
        each: case.problem
        for case in reversed(cases)
        if case.results
        for each in case.results.run["policies"]
    }
    checks.known_names("policy", [label], known)
    cases = [case for case in cases if case.problem == known[label]]
    shipped = published_folder(suite)
    for case in cases:
        if case.results is None or label not in labels_with_rows(case.results.run):
            raise InputError(f"{label} has no rows in {case.name}, and an entry needs those of every city.")
        if shipped and name in stored_labels(shipped / case.name):
            raise InputError(f"{name} names a published policy. Choose another with --name.")
    parts = {case: only(rows, [label]) for case, rows in finished(cases).items()}
    sources, *others = {tuple(part.run.get("sources", {}).get(label, [label])) for part in parts.values()}
    if others:
        raise InputError(f"{label} is not the same policy in every city.")
    runs, copies = _gathered(sources, files)
    if not copies and not declaration.code:
        raise InputError(
            f"{label} has no code or weights in this working folder. Say where they are with --code."
        )
    parse_entrants({name: runs})

    _copy(copies, out / POLICY_FOLDER)
    for case_name, part in parts.items():
        part = renamed(part, name)
        replace(part, run=part.run | {"sources": {name: runs}}, by_station=None).write(out / case_name)
    entry = Entry(out, suite, known[label], {name: declaration}, hashes_in(out / POLICY_FOLDER))
    entry.write()
    return entry


def _gathered(sources: Sequence[str], files: Sequence[Path]) -> tuple[list[str], dict[Path, Path]]:
    """Return how each training run is spelled inside the entry, and the file for each place there."""
    runs, named = [], list(files)
    copies: dict[Path, Path] = {}
    for number, source in enumerate(sources, 1):
        if not source:
            raise InputError(
                "The policy was given as an object that no other program can import. "
                "Put it in a module, and play it as module:name."
            )
        name, settings = name_and_settings(source)
        if is_folder(name):
            own = (path for path in user_path(name).iterdir() if path.suffix in AGENT_FILES)
            copies |= {Path(f"run-{number}", path.name): path for path in own}
            source = f"./run-{number}"
        elif re.search(r"[/\\]", name):
            raise InputError(f"{name} is not here. Submit from the working folder in which it was played.")
        elif re.fullmatch(IMPORT_PATH, name):
            named += _module_files(name)
        named += [
            Path(value) for value in settings.values() if isinstance(value, str) and _names_a_path(value)
        ]
        runs.append(source)
    return runs, copies | {file: file for path in named for file in _files_in(path)}


def _module_files(name: str) -> list[Path]:
    """Return a module or package of the working folder. One that is installed is left to `--code`."""
    search_working_folder()
    top = re.split(r"[.:]", name)[0]
    if (spec := find_spec(top)) is None:
        raise InputError(
            f"Cannot find the module {top}. Submit from the working folder in which it was played."
        )
    path = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).resolve()
    is_own = path.parent == Path.cwd().resolve() and top not in ("bss_gym", *sys.stdlib_module_names)
    return [Path(path.name)] if is_own else []


def _names_a_path(text: str) -> bool:
    return bool(text.strip("./\\")) and os.path.exists(text)  # noqa: PTH110 - it never raises


def _files_in(path: Path) -> Iterator[Path]:
    if path.is_absolute() or ".." in path.parts or not path.name:
        raise InputError(
            f"{path} must be a path below the working folder, so that it holds inside the entry."
        )
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    found = path.rglob("*") if path.is_dir() else [path]
    return (file for file in found if file.is_file() and "__pycache__" not in file.parts)


def _copy(copies: dict[Path, Path], folder: Path) -> None:
    for place, file in copies.items():
        try:
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / place)
        except OSError as error:
            raise InputError(f"Cannot copy {file} into {folder}: {error.strerror}.") from error
