"""Suites: many comparisons from one TOML file."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import chdir
from itertools import count, product
from pathlib import Path
from typing import Any

import polars as pl

from .. import checks
from ..envs import env_spec
from ..errors import InputError, InputWarning, unknown
from ..files import PathLike, read_toml
from ..scenario.catalogue import FETCHABLE, load_scenario
from .comparison import TIME_LIMIT, Resources, play
from .contest import Contest, make_contest
from .folder import EPISODES, RUN, check_folder, check_suite_folder, has_finished, read_run
from .results import Comparison, load_comparison, write_rows

FORMAT_VERSION = 1
BUNDLED = Path(__file__).parent / "suites"
KEYS = ("env", "scenario", "policies", "split", "seed", "seeds", "episodes", "reference", "settings", "bound")


def compare_suite(
    suite: PathLike,
    out: PathLike,
    *,
    env: str | None = None,
    scenario: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
) -> dict[str, Comparison]:
    """Run each comparison of a suite into a folder of its own in `out`, and return them by that folder's name.

    `suite` is a bundled name or a TOML file. With `env` or `scenario`, only their comparisons are run.
    The other arguments are those of `compare`.
    """
    return dict(play_suite(suite, out, env, scenario, Resources(workers, scheduler, time_limit, progress)))


def play_suite(
    suite: PathLike, out: PathLike, env: str | None, scenario: str | None, resources: Resources
) -> Iterator[tuple[str, Comparison]]:
    """All comparisons and their folders are checked before the first is played."""
    from ..report.leaderboard import write_leaderboard

    path, folder = _find(suite), Path(out).absolute()
    listed = read_suite(path)
    entries = {
        name: entry
        for name, entry in listed.items()
        if (env is None or env_spec(env) is env_spec(entry["env"]))
        and scenario in (None, entry.get("scenario"))
    }
    if not entries:
        raise InputError(f"The suite {suite} has no comparison for that environment and scenario.")
    check_suite_folder(folder)
    contests = {name: contest_of(path, name, entry) for name, entry in entries.items()}
    for name, contest in contests.items():
        check_folder(folder / name, contest.described())
    for name, contest in contests.items():
        with chdir(path.parent):
            comparison = play(contest, resources, folder / name)
        yield name, comparison
    finished = {name: found for name, found in load_suite_results(folder).items() if name in listed}
    write_leaderboard(finished, folder)
    rows = [comparison.episodes for comparison in finished.values() if len(comparison.episodes)]
    write_rows(folder / EPISODES, pl.concat(rows, how="diagonal_relaxed") if rows else comparison.episodes)


def load_suite_results(folder: PathLike) -> dict[str, Comparison]:
    """Read the comparisons in a folder's own folders, and warn of those that have not finished."""
    found = {}
    for run in sorted(Path(folder).glob(f"*/{RUN}")) if os.path.isdir(folder) else ():  # noqa: PTH112 - it never raises
        if has_finished(read_run(run.parent)):
            found[run.parent.name] = load_comparison(run.parent)
        else:
            warnings.warn(
                f"The run in {run.parent} has not finished, and is left out.", InputWarning, stacklevel=2
            )
    if not found:
        raise InputError(f"{folder} holds no folder with the results of a comparison.")
    return found


def suite_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def _find(suite: PathLike) -> Path:
    if suite in suite_names():
        return BUNDLED / f"{suite}.toml"
    if re.fullmatch(r"[\w-]{0,100}", str(suite)) and not Path(suite).is_file():
        raise unknown("suite", suite, [*suite_names(), "the path of a TOML file"])
    return Path(suite).absolute()


def read_suite(path: Path) -> dict[str, dict[str, Any]]:
    """Return the arguments of each comparison, by the name of its folder."""
    shared = read_toml(path, "suite")
    checks.known_names(f"key in {path.name}", shared, ["format", "comparison", *KEYS])
    if (version := shared.pop("format", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path.name} has the format {version!r}, but this bss-gym reads only {FORMAT_VERSION}."
        )
    tables = shared.pop("comparison", [{}])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"In {path.name}, each comparison must begin with [[comparison]].")
    entries: dict[str, dict[str, Any]] = {}
    for table in tables:
        checks.known_names(f"key of a comparison in {path.name}", table, KEYS)
        entry = _laid_over({"env": "TruckRouting"} | shared, table)
        for env, scenario in product(
            _one_or_more("env", entry["env"]), _one_or_more("scenario", entry.get("scenario"))
        ):
            name = re.sub(r"[^\w-]+", "_", f"{env_spec(env).name}-{Path(scenario or 'default').stem}")[:100]
            names = (f"{name}-{number}" if number > 1 else name for number in count(1))
            entries[next(name for name in names if name not in entries)] = entry | {
                "env": env,
                "scenario": scenario,
            }
    return entries


def _laid_over(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Settings add up. Either way to give the seeds replaces the other."""
    replaced = (
        ("seed", "episodes") if "seeds" in own else ("seeds",) if own.keys() & {"seed", "episodes"} else ()
    )
    entry = {key: value for key, value in shared.items() if key not in replaced} | own
    if all(isinstance(table.get("settings"), dict) for table in (shared, own)):
        entry["settings"] = shared["settings"] | own["settings"]
    return entry


def _one_or_more(name: str, given: Any) -> tuple[Any, ...]:
    if given == []:
        raise InputError(f"{name} must name at least one.")
    return (given,) if given is None or isinstance(given, str) else checks.texts(name, given)


def contest_of(path: Path, name: str, entry: dict[str, Any]) -> Contest:
    arguments = dict(entry)
    try:
        if "seeds" in arguments:
            if "seed" in arguments or not isinstance(arguments["seeds"], list):
                raise InputError("seeds lists each episode's seed, and takes the place of seed.")
            arguments["seed"] = arguments.pop("seeds")
        if not isinstance(arguments.get("settings", {}), dict):
            raise InputError("settings must be a table, as in settings = { trucks = 2 }.")
        if not isinstance(arguments.get("policies", ""), str | list | dict):
            raise InputError("policies must be a list of names, or a table from labels to names.")
        if arguments["scenario"] in FETCHABLE:  # BSS_GYM_HOME may be a relative path.
            arguments["scenario"] = load_scenario(arguments["scenario"])
        with chdir(path.parent):
            return make_contest(**arguments)
    except InputError as error:
        raise InputError(f"In {path.name}, for {name}: {error}") from error
