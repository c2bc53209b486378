"""The scenario file: a zip of `scenario.json` and one `.npy` member per array, with no pickle."""

import io
import json
import lzma
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from .._util.files import PathLike, atomic_write, user_path
from .._util.outputs import SCENARIO, check_output
from ..errors import InputError
from .demand import Demand
from .immutable import Immutable
from .model import Scenario
from .record import Record
from .settings import Settings
from .stations import Stations
from .summary import ImportSummary

FORMAT = "bss-gym scenario"
FORMAT_VERSION = 1
HEADER = "scenario.json"
MAX_UNPACKED_BYTES = 4 * 2**30

Part = TypeVar("Part", bound=Immutable)

_PARTS: dict[str, type[Immutable]] = {
    "stations": Stations,
    "demand": Demand,
    "settings": Settings,
    "record": Record,
    "summary": ImportSummary,
}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, MemoryError),
    *(ValueError, TypeError, KeyError, AttributeError, OverflowError),
)


class _NewerFormatError(Exception):
    pass


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario to one file, which `load_scenario` reads.

    Parameters
    ----------
    scenario
        The city to store, with its recorded trips if it has any.
    path
        The file, usually ending in `.bss`. An existing scenario is replaced, once the new one is complete.
        A file of another kind is refused.
    """
    check_output(user_path(path), SCENARIO)
    with atomic_write(user_path(path)) as file:
        write_scenario(scenario, file)


def write_scenario(scenario: Scenario, file: BinaryIO) -> None:
    header = {"format": FORMAT, "version": FORMAT_VERSION, **scenario.stored()}
    with zipfile.ZipFile(file, "w") as archive:
        for name in _PARTS:
            if isinstance(part := header[name], Immutable):
                header[name] = _write_part(archive, name, part)
        archive.writestr(_member(HEADER), json.dumps(header, indent=1))


def read_scenario(path: Path) -> Scenario:
    try:
        file = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    with file:
        return scenario_in(file, str(path))


def scenario_in(file: BinaryIO, source: str) -> Scenario:
    try:
        with zipfile.ZipFile(file) as archive:
            return _read(archive)
    except _NewerFormatError as newer:
        raise InputError(f"{source} {newer}. Upgrade bss-gym.") from None
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{source} is damaged or is not a scenario file: {cause}.") from error


def _write_part(archive: zipfile.ZipFile, name: str, part: Immutable) -> dict[str, Any]:
    contents = part.stored()
    for field, value in contents.items():
        if isinstance(value, np.ndarray):
            contents[field] = {"array": f"{name}/{field}.npy"}
            with archive.open(_member(contents[field]["array"]), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, value, allow_pickle=False)
    return contents


def _member(name: str) -> zipfile.ZipInfo:
    """Name a member with no time stamp, so that equal scenarios give equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    return member


def _read(archive: zipfile.ZipFile) -> Scenario:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")
    if HEADER not in archive.namelist():
        raise KeyError(HEADER)
    header = json.loads(archive.read(HEADER))
    kind, version = header.pop("format"), header.pop("version")
    if kind != FORMAT or type(version) is not int or version < 1:
        raise ValueError(f"it calls itself {kind!r}, version {version!r}")
    if version > FORMAT_VERSION:
        raise _NewerFormatError(
            f"has format version {version}, which is newer than this bss-gym reads ({FORMAT_VERSION})"
        )
    for name, part in _PARTS.items():
        if header[name] is not None:
            header[name] = _built(
                part, {key: _read_field(archive, value) for key, value in header[name].items()}
            )
    return _built(Scenario, header)


def _built(kind: type[Part], stored: dict[str, Any]) -> Part:
    for name in stored.keys() - {field.name for field in fields(kind)}:
        raise _NewerFormatError(f"holds {name!r}, which this bss-gym does not know")
    return kind(**stored)


def _read_field(archive: zipfile.ZipFile, value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    # Read whole, because the checksum is compared only at a member's end.
    return np.lib.format.read_array(io.BytesIO(archive.read(value["array"])), allow_pickle=False)
