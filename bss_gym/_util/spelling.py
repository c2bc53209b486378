"""How policies, wrappers and settings are written in files and on the command line."""

import json
import os
import re
from collections.abc import Iterable
from typing import Any

from ..errors import InputError


def split_names(text: str) -> list[str]:
    """A comma starts the next name, unless it stands before a setting, inside a list or in a folder's name."""
    pieces, names = re.split(r",(?!\s*\w+=)(?![^\[]*\])", text), []
    while pieces:
        joined = (count for count in range(len(pieces), 1, -1) if is_folder(",".join(pieces[:count]).strip()))
        count = next(joined, 1)
        names.append(",".join(pieces[:count]).strip())
        del pieces[:count]
    return list(filter(None, names))


def name_and_settings(text: str) -> tuple[str, dict[str, Any]]:
    """Read "name:key=value:key=value"."""
    name, *settings = [text] if is_folder(text) else re.split(r"[:,](?=\s*\w+=)", text)
    return name, parse_settings(settings)


def is_folder(text: str) -> bool:
    return os.path.isdir(os.path.expanduser(text))  # noqa: PTH111, PTH112 - unlike Path's methods, these never raise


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
