"""What bad or doubtful input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A name, setting, action or file cannot be used. It is a `ValueError`, whose message names the cause."""


class UnknownSettingError(InputError, TypeError):
    """Libraries such as TorchRL try a keyword, and drop it on Python's own error for an unknown one."""


class InputWarning(UserWarning):
    """The input was used, but the result may not be what was meant. It is a `UserWarning`."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among the known ones."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listing = f"Choose from: {', '.join(choices)}." if choices else "There are none."
    message = f"Unknown {kind} {name!r}.{hint} {listing}"
    if kind == "setting":
        return UnknownSettingError(f"{message} (unexpected keyword argument {name!r})")
    return InputError(message)
