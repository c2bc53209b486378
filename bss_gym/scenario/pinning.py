"""A scenario as a text that means the same city on every machine and at any later time, as a dataset needs it."""

import base64
import io
import re

from ..errors import InputError
from .model import Scenario
from .storage import scenario_in, write_scenario

# Stored datasets hold both forms.
PINNED_NAME = re.compile(r"(?P<name>[\w-]+)@(?P<digest>[0-9a-f]{16})")
EMBEDDED = "data:application/zip;base64,"


def pinned_name(name: str, scenario: Scenario) -> str:
    return f"{name}@{scenario.digest()}"


def check_pin(pin: re.Match[str], scenario: Scenario) -> Scenario:
    name = pin["name"]
    if scenario.digest() != pin["digest"]:
        raise InputError(
            f"The scenario {name!r} is not the city that was played: its digest is {scenario.digest()}, "
            f"not {pin['digest']}. Install or fetch it with the release of bss-gym that played it, "
            f"or pass scenario={name!r} to play the present city."
        )
    return scenario


def embedded(scenario: Scenario) -> str:
    file = io.BytesIO()
    write_scenario(scenario, file)
    return EMBEDDED + base64.b64encode(file.getvalue()).decode()


def read_embedded(text: str) -> Scenario:
    try:
        content = base64.b64decode(text.removeprefix(EMBEDDED))
    except ValueError as error:
        raise InputError(f"The dataset's scenario is damaged: {error}.") from error
    return scenario_in(io.BytesIO(content), "The dataset's scenario")
