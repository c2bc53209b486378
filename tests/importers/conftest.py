import itertools
import warnings
from difflib import get_close_matches
from functools import cache

import pytest

from bss_gym import InputWarning, import_scenario

from .town import STATIONS, as_csv, trips


@cache
def close_matches(word, known, *limits):
    return get_close_matches(word, known, *limits)


@pytest.fixture(autouse=True)
def remembered_matches(monkeypatch):
    """Hundreds of imports look for the same misspelt headers, which takes most of a small import's time."""
    monkeypatch.setattr(
        "bss_gym.importers.guessing.get_close_matches",
        lambda word, known, *limits: close_matches(word, tuple(known), *limits),
    )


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
