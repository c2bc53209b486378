"""The TOML file of a suite, which lists many comparisons."""

import re
from collections.abc import Mapping
from contextlib import chdir
from itertools import count, product
from pathlib import Path
from typing import Any

from .. import checks
from ..envs.registry import DEFAULT_ENV, env_spec, short_name
from ..errors import InputError, unknown
from ..files import PathLike, read_toml
from ..scenario.catalogue import FETCHABLE, fetched_path, load_scenario
from .contest import Contest, make_contest

FORMAT_VERSION = 1
BUNDLED = Path(__file__).parent / "suites"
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
        for env, scenario in product(
            _one_or_more("env", entry["env"]), _one_or_more("scenario", entry.get("scenario"))
        ):
            with chdir(path.parent):  # The ID may come with a module to import.
                env_id = env_spec(env).id
            name = re.sub(r"[^\w-]+", "_", f"{short_name(env_id)}-{Path(scenario or 'default').stem}")[:100]
            names = (f"{name}-{number}" if number > 1 else name for number in count(1))
            taken = set(map(str.casefold, entries))  # Windows and macOS ignore case in a folder's name.
            entries[next(name for name in names if name.casefold() not in taken)] = entry | {
                "env": env_id,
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
