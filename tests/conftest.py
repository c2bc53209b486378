import os
from pathlib import Path

# Compiled code checks its bounds during the tests, and keeps that slower build apart.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parents[1] / ".pytest_cache" / "kernels")

import pytest

from bss_gym.cli import main


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BSS_GYM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BSS_GYM_TEST_DATA names no folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capfd.readouterr()

    return run
