"""The TOML file of a suite, which lists many comparisons."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import chdir
from itertools import count, product
from pathlib import Path
from typing import Any

from .. import checks
from ..envs.registry import DEFAULT_ENV, env_spec, short_name
from ..envs.variants import task_type_of
from ..errors import InputError, unknown
from ..files import PathLike, read_toml
from ..scenario.catalogue import FETCHABLE, bundled_names, fetched_path, load_scenario
from ..spelling import is_folder, search_working_folder
from .contest import Contest, make_contest
from .entrants import labelled

FORMAT_VERSION = 1
BUNDLED = Path(__file__).parent / "suites"
# These say where a comparison stands in the results, and not what is played.
STANDING = ("headline", "unseen", "sweep")
KEYS = (
    "env",
    "scenario",
    "policies",
    "split",
    "seed",
    "seeds",
    "episodes",
    "reference",
    "settings",
    "wrappers",
    "bound",
    *STANDING,
)


def suite_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def find_suite(suite: PathLike) -> Path:
    if suite in suite_names():
        return BUNDLED / f"{suite}.toml"
    if re.fullmatch(r"[\w-]{0,100}", str(suite)) and not Path(suite).is_file():
        raise unknown("suite", suite, [*suite_names(), "the path of a TOML file"])
    return Path(suite).absolute()


def read_suite(path: Path) -> dict[str, dict[str, Any]]:
    """Return the arguments of each comparison, by the name of its folder."""
    shared = read_toml(path, "suite")
    checks.known_names(f"key in {path.name}", shared, ["format", "comparison", *KEYS])
    version = shared.pop("format", FORMAT_VERSION)
    if type(version) is not int:
        raise InputError(
            f"In {path.name}, format must be a whole number without quotes, as in format = {FORMAT_VERSION}."
        )
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path.name} has the format {version!r}, but this bss-gym reads only {FORMAT_VERSION}."
        )
    tables = shared.pop("comparison", [{}])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"In {path.name}, each comparison must begin with [[comparison]].")
    entries: dict[str, dict[str, Any]] = {}
    for table in tables:
        checks.known_names(f"key of a comparison in {path.name}", table, KEYS)
        entry = _laid_over({"env": DEFAULT_ENV} | shared, table)
        for key in entry.keys() & {"headline", "unseen"}:
            checks.flag(f"In {path.name}, {key}", entry[key])
        for env, scenario, swept in product(
            _one_or_more("env", entry["env"]),
            _one_or_more("scenario", entry.get("scenario")),
            _swept(entry, path),
        ):
            with chdir(path.parent):  # The ID may come with a module to import.
                env_id = env_spec(env).id
            words = [
                short_name(env_id),
                Path(scenario or "default").stem,
                *(f"{key}-{value}" for key, value in swept.items()),
            ]
            name = re.sub(r"[^\w-]+", "_", "-".join(words))[:100]
            names = (f"{name}-{number}" if number > 1 else name for number in count(1))
            taken = set(map(str.casefold, entries))  # Windows and macOS ignore case in a folder's name.
            entries[next(name for name in names if name.casefold() not in taken)] = entry | {
                "env": env_id,
                "scenario": scenario,
                "sweep": swept,
            }
    return entries


def _swept(entry: dict[str, Any], path: Path) -> list[dict[str, Any]]:
    """Return every combination of a sweep's values."""
    sweep = entry.get("sweep", {})
    if not isinstance(sweep, dict) or not all(
        isinstance(values, list) and values for values in sweep.values()
    ):
        raise InputError(
            f"In {path.name}, a sweep lists values for each setting, as in sweep = {{ trucks = [1, 2, 3] }}."
        )
    for key, values in sweep.items():
        if any(value in values[:at] for at, value in enumerate(values)):
            raise InputError(f"In {path.name}, the sweep of {key} lists a value twice.")
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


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


def unfetched_scenarios(entries: Mapping[str, dict[str, Any]]) -> list[str]:
    """Return the scenarios of these comparisons that `bss-gym fetch` has yet to build."""
    named = dict.fromkeys(entry["scenario"] for entry in entries.values())
    return [name for name in named if name in FETCHABLE and not fetched_path(name).is_file()]


def check_fetched(suite: PathLike, entries: Mapping[str, dict[str, Any]]) -> None:
    if missing := unfetched_scenarios(entries):
        argument = f'"{suite}"' if " " in str(suite) else suite
        raise InputError(
            f"The suite needs scenarios that are not here yet: {', '.join(missing)}. "
            f"Run: bss-gym fetch --suite {argument}"
        )


def contest_of(
    path: Path,
    name: str,
    entry: dict[str, Any],
    own: dict[str, Any] | None = None,
    stored: Sequence[str] = (),
) -> Contest:
    """`own` policies take the place of the suite's. Its reference joins them, unless its rows are `stored`."""
    try:
        arguments = _arguments(entry)
        with chdir(path.parent):
            if own is None:
                return make_contest(**arguments)
            arguments |= _beside(own, stored, arguments)
        return make_contest(**arguments, stored=stored)
    except InputError as error:
        raise InputError(f"In {path.name}, for {name}: {error}{_sweep_hint(entry, error)}") from error


def _arguments(entry: dict[str, Any]) -> dict[str, Any]:
    arguments = {key: value for key, value in entry.items() if key not in STANDING}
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
    return arguments | {"settings": arguments.get("settings", {}) | entry["sweep"]}


def suite_policies(entry: dict[str, Any]) -> dict[str, Any]:
    return labelled(entry.get("policies", task_type_of(entry["env"]).default_policies))


def _beside(own: dict[str, Any], stored: Sequence[str], arguments: dict[str, Any]) -> dict[str, Any]:
    """Return arguments that hold in the user's working folder. Call it in the suite's."""
    search_working_folder()
    listed = suite_policies(arguments)
    reference, scenario = arguments.get("reference", next(iter(listed))), arguments["scenario"]
    checks.known_names("reference policy", [reference], list(listed))
    needed = {} if reference in stored else {reference: _from_anywhere(listed[reference])}
    if isinstance(scenario, str) and scenario not in bundled_names() and os.path.isfile(scenario):  # noqa: PTH113 - it never raises
        scenario = Path(scenario).absolute()
    return {"policies": needed | own, "reference": reference, "scenario": scenario}


def _from_anywhere(policy: Any) -> Any:
    if isinstance(policy, list):
        return list(map(_from_anywhere, policy))
    return Path(policy).expanduser().absolute() if isinstance(policy, str) and is_folder(policy) else policy


def _sweep_hint(entry: dict[str, Any], error: InputError) -> str:
    settings = entry.get("settings")
    for key, value in settings.items() if isinstance(settings, dict) else ():
        if isinstance(value, list) and str(error).startswith(f"{key} must be a "):
            return f" To play each of these values, write sweep = {{ {key} = {json.dumps(value, default=str)} }}."
    return ""
