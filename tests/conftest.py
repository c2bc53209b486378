import compileall
import gc
import os
import secrets
import sys
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from threading import Thread
from unittest.mock import Mock

# Compiled code checks its bounds during the tests, and keeps that slower build apart.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parents[1] / ".pytest_cache" / "kernels")
# Tests wait for the compiler far longer than for its code, and no level of optimisation changes a result.
os.environ["NUMBA_OPT"] = "1"
os.environ["NUMBA_LOOP_VECTORIZE"] = "0"
os.environ["OMP_NUM_THREADS"] = "1"  # Torch's threads would spin while other tests hold the cores.
os.environ["MPLBACKEND"] = "agg"

import gymnasium as gym
import pytest

from bss_gym.cli import main
from bss_gym.report.charts import Chart

# Compiling and reading R files make millions of objects, which the collector would keep searching.
gc.set_threshold(100_000, 20, 20)


def pytest_sessionstart(session):
    """Under PYTHONDONTWRITEBYTECODE, each of the tests' many processes would parse the packages again."""
    for package in ("bss_gym", "agents", "baselines"):
        compileall.compile_dir(session.config.rootpath / package, quiet=2)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"real_data", "browser", "cluster", "drawn_charts"} & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def blank_charts(request, monkeypatch):
    """A report builds its charts, but their files stay empty: drawing takes longer than all the rest."""
    if "drawn_charts" not in request.fixturenames:
        saved = Chart.saved
        monkeypatch.setattr(
            Chart, "saved", lambda chart, *place: saved(chart._replace(figure=Mock()), *place)
        )


@pytest.fixture
def drawn_charts():
    """Let reports draw their charts."""


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BSS_GYM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BSS_GYM_TEST_DATA names no folder of real data")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def data_home(tmp_path_factory, monkeypatch):
    """Keep fetched scenarios out of the user's own folder."""
    home = tmp_path_factory.getbasetemp() / "homes" / secrets.token_hex(6)
    monkeypatch.setenv("BSS_GYM_HOME", str(home))
    return home


@pytest.fixture
def serve():
    """Serve folders on the loopback address, and return the address of each."""
    servers = []

    def start(folder):
        server = HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder))
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}/"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *details):
        pass


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capfd.readouterr()

    return run


@pytest.fixture
def registry(monkeypatch):
    """Forget the IDs that a test registers, and the folders that it imports from."""
    before = dict(gym.registry)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    gym.registry.clear()
    gym.registry.update(before)
