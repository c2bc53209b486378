"""Optional parts: which are installed, and how to install the others."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

from ..errors import InputError


class MissingExtraError(InputError, ImportError):
    pass


def require(extra: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise MissingExtraError(
                f"This needs {module}, which comes with the extra {extra!r}. "
                f'In a clone of bss-gym, run: pip install ".[{extra}]"'
            )


def installed_versions(packages: Iterable[str]) -> dict[str, str]:
    versions = {}
    for package in packages:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
