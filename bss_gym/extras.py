"""Telling users how to install an optional part."""

from importlib.util import find_spec

from .errors import InputError


class MissingExtraError(InputError, ImportError):
    pass


def require(extra: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise MissingExtraError(
                f"This needs {module}, which comes with the extra {extra!r}. "
                f'In a clone of bss-gym, run: pip install ".[{extra}]"'
            )
