"""`bss-gym solve`, which the command line finds through the entry-point group `bss_gym.commands`."""

import json
import warnings
from importlib import import_module
from typing import Annotated

from typer import Argument, Option

from bss_gym import checks
from bss_gym.envs import env_spec
from bss_gym.errors import InputWarning
from bss_gym.spelling import parse_settings

from .printout import Printout
from .result import Status

# For each method, its environments, with the default first, and the package that has its `printout` module.
# That holds `SETTINGS` and `printout(method, scenario, settings, seed, time_limit)`, and is loaded only when chosen.
_TOUR_METHODS = ("gch", "pilot", "gch-vnd", "pilot-vnd", "vns", "grasp", "static-vns")
METHODS = {
    "milp": {"TruckRouting": "liang", "Redeployment": "manna"},
    "master-tour": {"MasterTour": "master_tour"},
    **{method: {"TourPlanning": "kloimuellner"} for method in _TOUR_METHODS},
}
_STOPPED = {
    Status.TIME_LIMIT: "The time limit ended the search, so the plan may differ from run to run.",
    Status.INTERRUPTED: "The search was interrupted. This is its best plan so far.",
}


def solve_command(
    method: Annotated[str, Argument(help=f"One of: {', '.join(METHODS)}.")],
    env: Annotated[str | None, Option(help="The environment whose problem is solved.")] = None,
    scenario: Annotated[str | None, Option(help="A name or a file. By default san-francisco.")] = None,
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
    """Solve a planning problem, and print the plan."""
    checks.known_names("method", [method], METHODS)
    problem = env_spec(env).name if env else next(iter(METHODS[method]))
    checks.known_names(f"environment for {method}", [problem], METHODS[method])
    package = import_module(f"bss_gym.baselines.{METHODS[method][problem]}.printout")
    given = parse_settings(settings or [])
    checks.known_names("setting", given, package.SETTINGS)
    printout: Printout = package.printout(method, scenario, given, seed, time_limit)
    if printout.result.status in _STOPPED:
        warnings.warn(_STOPPED[printout.result.status], InputWarning, stacklevel=1)
    print(json.dumps(printout.facts()) if as_json else printout)
