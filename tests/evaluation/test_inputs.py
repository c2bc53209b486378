"""A stored row stands only as long as all that it depends on is the same."""

import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import pytest

from bss_gym import InputError, InputWarning, load_comparison

from ..cities import WEEK, compare, random_city, random_weeks

SMALL = {"scenario": random_city(3, 30), "episodes": 2}
POLICY = """
from pathlib import Path
{top}

class Mine:
    def __init__(self, view):
        self.view = view
    def reset(self, seed=None):
        pass
    def act(self, observation):
        {inner}
        return [self.view.scenario.settings.truck_capacity + 1, goal]
"""
# The first lines, those in `act`, and the file that then holds the goal
WAYS = {
    "import": ("from helper import goal", "", "helper.py"),
    "import of an import": ("from middle import goal", "", "helper.py"),
    "import in a function": ("", "from helper import goal", "helper.py"),
    "relative import": ("from kit import goal", "", "kit/deep.py"),
    "import by a computed name": (
        "import importlib",
        "goal = importlib.import_module('help' + 'er'.lower()).goal",
        "helper.py",
    ),
    "file read on import": (
        "goal = int(Path(__file__).with_name('goal.txt').read_text()[-1])",
        "",
        "goal.txt",
    ),
    "file read in play": ("", "goal = int(Path('goal.txt').read_text()[-1])", "goal.txt"),
}


@pytest.fixture
def folder(tmp_path, monkeypatch, registry):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("kit").mkdir()
    Path("kit/__init__.py").write_text("from .deep import goal")
    Path("middle.py").write_text("from helper import goal")
    for name in ("helper.py", "kit/deep.py", "goal.txt"):
        Path(name).write_text("goal = 1")
    yield
    forget()


def forget():
    """As a new process would."""
    for name in ("mine", "helper", "middle", "kit", "kit.deep", "problem"):
        sys.modules.pop(name, None)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("way", WAYS)
def test_a_policy_is_played_again_once_a_file_that_it_loads_has_changed(way):
    top, inner, file = WAYS[way]
    Path("mine.py").write_text(POLICY.format(top=top, inner=inner))
    run = partial(compare, "random,mine:Mine", **SMALL)
    first = run(out="run").episodes
    forget()
    Path("unrelated.py").write_text("goal = 2")
    assert run(out="run").episodes.equals(first)
    forget()
    Path(file).write_text("goal = 2")
    with pytest.warns(InputWarning, match="^mine:Mine has changed"):
        again = run(out="run").episodes
    assert again[:2].equals(first[:2])
    assert (
        again["distance_km"].to_list()
        == run().episodes["distance_km"].to_list()
        != first["distance_km"].to_list()
    )


@pytest.mark.usefixtures("folder")
def test_a_worker_tells_what_was_read_and_a_policy_s_own_log_does_not_count():
    inner = "Path('log.txt').open('a').close(); Path('log.txt').read_text(); goal = int(Path('goal.txt').read_text()[-1])"
    Path("mine.py").write_text(POLICY.format(top="import middle", inner=inner))
    files = compare("mine:Mine", **SMALL | {"workers": 1}).run["files"]["mine:Mine"]
    assert sorted(files) == ["goal.txt", "helper.py", "middle.py", "mine.py"]


PROBLEM = """
import gymnasium as gym
import helper

def wrapper(env):
    return gym.wrappers.TransformReward(env, lambda reward: helper.goal * reward)

def forecaster(*arguments):
    return helper.goal * rates

rates = __import__("numpy").full({shape}, 0.1)
"""


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("part", ["wrapper", "forecaster"])
def test_no_policy_joins_rows_of_a_problem_that_has_changed(part):
    city = random_weeks(0, 2)
    Path("problem.py").write_text(PROBLEM.format(shape=(7, 96, len(city.stations))))
    week = {
        "env": WEEK,
        "scenario": city,
        "split": "all",
        "episodes": 1,
        "settings": {"forecaster": "problem:forecaster"},
    }
    run = partial(
        compare, out="run", **(SMALL | {"wrappers": "problem:wrapper"} if part == "wrapper" else week)
    )
    run("nothing")
    assert run("random").run["policies"] == ["nothing", "random"]
    forget()
    Path("helper.py").write_text("goal = 2")
    before = load_comparison("run").episodes
    with pytest.raises(
        InputError, match=r"rows of nothing and random in run were played before helper\.py changed"
    ):
        run({"again": "nothing"})
    assert load_comparison("run").episodes.equals(before)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        both = run({"nothing": "nothing", "random": "random", "again": "nothing"}).summary
    assert both["cost"][0] == both["cost"][2]


SCRIPT = """
import sys, gymnasium as gym, bss_gym
from bss_gym.policies.trivial import RandomPolicy

FACTOR = {factor}

class Scaled(gym.RewardWrapper):
    def reward(self, reward):
        return FACTOR * reward if "b" in {{"a", "b", "c"}} else 0

class Mine(RandomPolicy):
    def act(self, observation):
        return super().act(observation)

bss_gym.compare({policies}, scenario="synthetic-5", wrappers=Scaled, episodes=1, workers=0, out="run")
"""


@pytest.mark.slow
def test_a_script_s_code_counts_by_what_it_does(tmp_path):
    def run(policies, factor, comment=""):
        (tmp_path / "script.py").write_text(comment + SCRIPT.format(policies=policies, factor=factor))
        return subprocess.run(
            [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
        ).stderr

    run("[Mine]", 1)
    assert "changed" not in run("[Mine, 'nothing']", 1, "# A new line\n")
    assert (tmp_path / "run/journal.jsonl").read_text().count("\n") == 2
    assert "before the code of a wrapper" in run("['random']", 2)
