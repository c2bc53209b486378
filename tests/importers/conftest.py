import itertools
import warnings

import pytest

from bss_gym import InputWarning, import_scenario

from .town import STATIONS, as_csv, trips


@pytest.fixture
def save(tmp_path):
    """Write bytes, text or rows to a new file."""
    numbers = itertools.count()

    def write(content, name=None):
        path = tmp_path / (name or f"file{next(numbers)}.csv")
        path.parent.mkdir(exist_ok=True)
        content = as_csv(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(save):
    """Import contents as files. Warnings are left to be read in the summary."""

    def run(*contents, stations=STATIONS, **options):
        files = [save(content) for content in contents or [trips()]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return import_scenario(files, stations=stations and save(stations), **options)

    return run


@pytest.fixture
def clean(load):
    return load()
