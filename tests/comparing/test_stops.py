"""A stop at any write loses nothing, and the same command goes on."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from bss_gym import InputError, compare_suite, load_comparison, save_scenario
from bss_gym._util.files import exclusive
from bss_gym.benchmark.submitting import submit

from ..cities import compare, random_city
from ..stopping import stop_at, visible_files, writes_of

SMALL = {"scenario": random_city(3, 30), "episodes": 2}
SUITE = (
    'scenario = "town.bss"\npolicies = ["nothing", "ruled:Mine"]\nepisodes = 1\nsweep = { walk_km = [1, 2] }'
)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch, registry):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "bss_gym._jit.stopwatch.Stopwatch.seconds", property(lambda _: 0.5, lambda *_: None), raising=False
    )
    monkeypatch.setattr("bss_gym.report.writing.charts_of", lambda *_: [])  # They take most of the time.
    monkeypatch.setattr("bss_gym.report.leaderboard.charts_of_suite", lambda *_: [])
    save_scenario(SMALL["scenario"], "town.bss")
    Path("suite.toml").write_text(SUITE)
    Path("ruled.py").write_text(
        "from bss_gym.policies.trivial import RandomPolicy\nclass Mine(RandomPolicy): pass"
    )
    Path("start").mkdir()
    yield
    sys.modules.pop("ruled", None)


def check_every_stop(call, between=lambda: None):
    def begin():
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("start", "out")

    begin()
    count, expected = len(writes_of("out", call)), visible_files("out")
    assert count > 5
    for write, kill in enumerate(np.random.default_rng(0).random(count) < 0.5):  # or else Ctrl-C
        begin()
        stopped = stop_at(write, "out", call, kill)
        between()
        call()
        assert visible_files("out") == expected, stopped[write]


@pytest.mark.slow
def test_compare():
    check_every_stop(lambda: compare("nothing,random", out="out/run", **SMALL))


@pytest.mark.slow
def test_adding_a_policy():
    first = compare("nothing", out="start/run", **SMALL)

    def the_other_policy_is_whole():
        found = load_comparison("out/run")
        assert (
            found.by_station.filter(policy="nothing")["lost_rentals"].sum()
            == first.by_station["lost_rentals"].sum()
        )

    check_every_stop(lambda: compare("random", out="out/run", **SMALL), the_other_policy_is_whole)


@pytest.mark.slow
def test_a_suite():
    check_every_stop(lambda: compare_suite("suite.toml", "out/all", workers=0))


@pytest.mark.slow
def test_submit():
    compare_suite("suite.toml", "all", workers=0)

    def call():
        submit(Path("all"), Path("out/entry"), "ruled:Mine", "mine", cities=[], candidates=1)

    def it_is_whole_or_missing():
        assert Path("out/entry").exists() == Path("out/entry/entry.json").exists()

    check_every_stop(call, it_is_whole_or_missing)
    call()


def test_two_runs_do_not_share_a_folder():
    with exclusive(Path("run")), pytest.raises(InputError, match="Another run is writing"):
        compare("nothing", out="run", **SMALL)
