import dataclasses
import hashlib
import json
import time
from pathlib import Path

import numba
import numpy as np
import polars as pl
import pytest
from scipy import stats

from bss_gym import save_scenario
from bss_gym._jit.stopwatch import Stopwatch
from bss_gym.days.splits import Days
from bss_gym.evaluation.run.policy_specs import parse_policy_specs
from bss_gym.policies.trivial import StayPut

from ..cities import ENV, TRIP_LEVEL, compare, random_city
from .policies import RandomOracle


@pytest.fixture(scope="module")
def comparison():
    return compare(scenario="synthetic-15", split="validation", episodes=12, reference="greedy")


def test_every_policy_meets_the_same_days(comparison):
    trips = comparison.episodes.pivot("policy", index="episode", values="trips")
    assert trips["nothing"].to_list() == trips["random"].to_list() == trips["greedy"].to_list()
    assert trips["nothing"].n_unique() > 6


def test_the_summary_follows_from_the_episodes(comparison):
    nothing, greedy = (comparison.episodes.filter(policy=name) for name in ("nothing", "greedy"))
    row = comparison.summary.row(0, named=True)
    interval = stats.ttest_rel(greedy["return"], nothing["return"]).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(interval)
    assert row["lost"] == pytest.approx(-nothing["return"].mean())
    assert row["service_level"] == pytest.approx(1 + nothing["return"].sum() / nothing["trips"].sum())
    assert f"[{interval.low:+.2f}, {interval.high:+.2f}]" in str(comparison)
    assert "12 sampled days" in str(comparison)


def test_replaying_days_does_not_narrow_the_interval():
    once, thrice = (
        compare("nothing,greedy", scenario=random_city(0, 20), episodes=count) for count in (None, 12)
    )
    assert len(once.episodes) == 2 * 4
    assert once.summary["difference_low"].to_list() == pytest.approx(
        thrice.summary["difference_low"].to_list()
    )
    assert "4 recorded days of the split 'test', 12 episodes" in str(thrice)


def test_seeds_can_be_listed(comparison):
    listed = compare(scenario="synthetic-15", split="validation", seed=[7, 2, 32])
    greedy = comparison.episodes.filter(policy="greedy")["return"]
    assert listed.episodes.filter(policy="greedy")["return"].to_list() == greedy.gather([7, 2, 2]).to_list()
    assert "2 sampled days of the split 'validation', 3 episodes" in str(listed)


@pytest.mark.parametrize("env", TRIP_LEVEL)
def test_losses_by_hour_and_by_station_add_up_to_the_episodes(env):
    settings = {"start": "06:20", "end": "19:05", "roaming": env == ENV}
    comparison = compare("nothing,random", env=env, episodes=3, settings=settings, bound=False)
    assert comparison.by_hour.filter(policy="random")["hour"].to_list() == list(range(6, 20))
    means = comparison.summary.select("lost_rentals", "lost_returns").to_numpy()
    assert means.min() > 10
    for rows in (comparison.by_hour, comparison.by_station):
        sums = rows.group_by("policy", maintain_order=True).agg(pl.sum("lost_rentals", "lost_returns"))
        assert sums.drop("policy").to_numpy() == pytest.approx(means)


def test_oracles_stand_apart_and_one_day_has_no_interval():
    lines = str(compare({"my-oracle": RandomOracle, "plain": "nothing"}, episodes=1)).splitlines()
    assert [line.split()[0] for line in lines[3:7] if line] == ["plain", "seeing", "my-oracle"]
    assert "needs two days" in lines[3]


def test_compiling_is_not_timed():
    stopwatch, began = Stopwatch(), time.perf_counter()
    with stopwatch.running():
        numba.njit(lambda value: value + 1)(1)
    assert 0 < stopwatch.seconds < (time.perf_counter() - began) / 2


def test_policies_carry_their_settings():
    policy_specs = parse_policy_specs("a, b:x=2,y=[1,2]:at=07:30,c:on=true")
    assert [(policy_spec.policy, policy_spec.settings) for policy_spec in policy_specs] == [
        ("a", {}),
        ("b", {"x": 2, "y": [1, 2], "at": "07:30"}),
        ("c", {"on": True}),
    ]


def test_the_command_needs_no_arguments_and_never_overwrites_by_default(cli):
    code, output, _ = cli("compare")
    assert code == 0
    assert "san-francisco: 100 sampled days" in output
    assert cli("compare", "--episodes", 1)[0] == 0
    assert sorted(len(pl.read_csv(file)) for file in Path("results").glob("*/episodes.csv")) == [4, 400]


def test_the_command_writes_its_rows_and_how_it_ran(cli):
    arguments = "--policies", "nothing,greedy:horizon_hours=2", "--set", "trucks=2", "--set", "end=09:00"
    assert cli("compare", *arguments, "--episodes", 2, "--seed", 5, "--out", "run")[0] == 0
    rows = pl.read_csv("run/episodes.csv")
    assert {
        "env",
        "scenario",
        "split",
        "return",
        "steps",
        "trips",
        "lost_rentals",
        "setup_seconds",
        "decision_seconds",
    } < set(rows.columns)
    assert rows.select("policy", "episode", "seed", "elapsed_seconds").row(3) == (
        "greedy:horizon_hours=2",
        1,
        6,
        10_800,
    )
    run = json.loads(Path("run/run.json").read_text())
    assert (run["version"], run["settings"]) == (3, {"trucks": 2, "end": "09:00"})


def test_names_stay_text(cli):
    name = "=HYPERLINK(1) [bold]\x1b[2J"
    save_scenario(dataclasses.replace(random_city(0), name=name), "odd.bss")
    for command in (("compare", "--episodes", 1, "--out", "run", "--scenario"), ("info",)):
        assert r"=HYPERLINK(1) [bold]\x1b[2J" in cli(*command, "odd.bss")[1]
    assert pl.read_csv("run/episodes.csv")["scenario"][0] == f"'{name}"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--env", "Trucks"], "Unknown environment"),
        (["--policies", "nothing,best"], "Unknown TruckRouting policy 'best'"),
        (["--policies", "nothing,nothing"], "listed 2 times"),
        (["--policies", ","], "at least one"),
        (["--policies", "greedy:fast"], "KEY=VALUE"),
        (["--policies", "greedy:horizon_hours=-1"], "horizon_hours must be"),
        (["--set", "trucks=two"], "trucks must be"),
        (["--set", "split=train"], "argument of its own"),
        (["--set", "max_episode_steps=3"], "Unknown setting"),
        (["--set", "self=1"], "Unknown setting"),
        (["--scenario", "~no-such-user/a.bss"], "Cannot read"),
        (["--episodes", "0"], "episodes must be"),
        (["--workers", "-1"], "workers must be"),
        (["--time-limit", "0"], "time_limit must be"),
        (["--scheduler", "no://where"], "Cannot reach a Dask scheduler"),
        (["--suite", "standard"], "Did you mean 'standard-v"),
        (["--suite", "standard-v1", "--seed", "1"], "the suite's file sets the seed"),
        (["--reference", "best"], "Unknown reference policy"),
        (["--scenario", __file__], "not a scenario file"),
        (["--out", f"{__file__}/below"], "not a writable folder"),
    ],
)
def test_bad_input_exits_with_one_message_and_writes_nothing(cli, arguments, cause):
    code, output, errors = cli("compare", *arguments)
    assert (code, output, list(Path().iterdir())) == (2, "", [])
    assert cause in errors.splitlines()[-1]


def test_list_names_policies_and_scenarios(cli):
    code, output, _ = cli("list")
    assert code == 0
    assert all(word in output for word in ("BSS/TruckRouting-v0", "greedy", "san-francisco", "synthetic-N"))


@pytest.mark.parametrize("split", ["train", "validation", "test"])
def test_a_policy_s_seed_does_not_lead_to_the_true_day(split):
    guessed, seeds = [], []

    class GuessingOracle(StayPut):
        oracle = True

        def reset(self, seed=None):
            seeds.append(seed)
            guessed.append(
                np.array_equal(Days(self._view.scenario, split).trips(seed), self._view.coming_trips())
            )

    compare([GuessingOracle], scenario="synthetic-8", split=split, episodes=30, settings={"end": "09:00"})
    assert guessed == [False] * 30
    assert (len(set(seeds)), seeds[0]) == (30, int(hashlib.sha256(b"policy-seed 0").hexdigest()[:8], 16) // 2)
