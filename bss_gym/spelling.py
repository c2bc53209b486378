"""How policies, wrappers and settings are written in files and on the command line."""

import json
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from .errors import InputError

IMPORT_PATH = r"\w+(?:\.\w+)*:\w+(?:\.\w+)*"


def split_names(text: str) -> list[str]:
    """A comma starts the next name, unless it stands before a setting or inside a list."""
    return [name.strip() for name in re.split(r",(?!\s*\w+=)(?![^\[]*\])", text) if name.strip()]


def name_and_settings(text: str) -> tuple[str, dict[str, Any]]:
    """Read "name:key=value:key=value"."""
    name, *settings = [text] if os.path.isdir(text) else re.split(r"[:,](?=\s*\w+=)", text)  # noqa: PTH112
    return name, parse_settings(settings)


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts. A value is JSON where it can be, and otherwise text."""
    settings = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"A setting is written KEY=VALUE, not {assignment!r}.")
        if key in settings:
            raise InputError(f"The setting {key!r} is given twice.")
        try:
            settings[key] = json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
        except (ValueError, RecursionError):
            settings[key] = value
    return settings


def imported(kind: str, path: str, hint: str = "") -> Any:
    """Return a module, or `module:name`. The working folder is searched last, as a command's path lacks it."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return resolve_name(path)
    except Exception as error:
        raise InputError(
            f"Cannot import the {kind} {path!r}: {str(error).rstrip('.')}. {hint}".strip()
        ) from error
