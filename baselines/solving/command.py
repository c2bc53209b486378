"""`bss-gym solve`, which the command line finds through the entry-point group `bss_gym.commands`."""

import inspect
import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import Annotated

from typer import Argument, Option

from bss_gym import checks
from bss_gym.envs import env_spec
from bss_gym.errors import InputWarning
from bss_gym.evaluation.entrants import parse_settings
from bss_gym.evaluation.player import Stopwatch
from bss_gym.scenario.catalogue import DEFAULT_SCENARIO, load_scenario
from bss_gym.scenario.settings import Settings

from .report import Report
from .result import Status

# For each method, its environments and the functions that take scenario, seed, time limit and settings.
# The first environment is the default. Modules are named so that only the chosen one is loaded.
METHODS = {"milp": {"TruckRouting": "liang.report:solve_scenario"}}


def solve_command(
    method: Annotated[str, Argument(help=f"One of: {', '.join(METHODS)}.")],
    env: Annotated[str | None, Option(help="The environment whose problem is solved.")] = None,
    scenario: Annotated[str, Option(help="A scenario's name or file.")] = DEFAULT_SCENARIO,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A setting of the method or the scenario."),
    ] = None,
    seed: int = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop the search by the clock.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Solve a planning problem on expected demand, and print the plan."""
    checks.known_names("method", [method], METHODS)
    problem = env_spec(env).name if env else next(iter(METHODS[method]))
    checks.known_names(f"environment for {method}", [problem], METHODS[method])
    solver: Callable[..., Report] = resolve_name(f"bss_gym.baselines.{METHODS[method][problem]}")

    given = parse_settings(settings or [])
    own = [
        name for name, each in inspect.signature(solver).parameters.items() if each.kind is each.KEYWORD_ONLY
    ]
    checks.known_names("setting", given, [*own, *Settings.names()])
    city = load_scenario(scenario).with_settings(**{key: given[key] for key in given.keys() - own})
    stopwatch = Stopwatch()
    with stopwatch.running():
        report = solver(city, seed, time_limit, **{key: given[key] for key in given.keys() & own})
    report = replace(report, result=replace(report.result, seconds=stopwatch.seconds))

    if report.result.status is Status.TIME_LIMIT:
        warnings.warn(
            "The time limit struck, so the plan may differ from run to run.", InputWarning, stacklevel=1
        )
    print(json.dumps(report.facts()) if as_json else report)
