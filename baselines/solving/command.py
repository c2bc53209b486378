"""`bss-gym solve`, which the command line finds through the entry-point group `bss_gym.commands`."""

import json
import warnings
from importlib import import_module
from typing import Annotated

from typer import Argument, Option

from bss_gym import checks
from bss_gym._util.spelling import parse_settings
from bss_gym.errors import InputWarning

from .offers import Request, find_offer, method_names
from .result import Status

_STOPPED = {
    Status.TIME_LIMIT: "The time limit ended the search, so the plan may differ from run to run.",
    Status.INTERRUPTED: "The search was interrupted. This is its best plan so far.",
}


def solve_command(
    method: Annotated[str, Argument(help=f"One of: {', '.join(method_names())}.")],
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
    offer, env_id = find_offer(method, env)
    module = import_module(offer.module)
    given = parse_settings(settings or [])
    checks.known_names("setting", given, module.SETTINGS)
    printout = module.printout(Request(method, env_id, scenario, given, seed, time_limit))
    if printout.result.status in _STOPPED:
        warnings.warn(_STOPPED[printout.result.status], InputWarning, stacklevel=1)
    print(json.dumps(printout.facts()) if as_json else printout)
