"""The rows that ship with standard-v3, and the pages that show them."""

import json
import os
import platform
import runpy
from pathlib import Path

import polars as pl
import pytest

from bss_gym import list_policies
from bss_gym.benchmark.cases import read_cases
from bss_gym.benchmark.entries import read_entry
from bss_gym.benchmark.published_rows import published_cases, published_folder
from bss_gym.benchmark.scores import scoreboards_of
from bss_gym.benchmark.suite import BUNDLED, read_suite
from bss_gym.envs import env_specs
from bss_gym.evaluation.results.folder import read_run
from bss_gym.evaluation.results.statistics import openings_of

from ..cities import compare
from ..test_package import python

ROOT, FOLDER = Path(__file__).parents[2], published_folder("standard-v3")
SLOW = "milp", "milp-rolling", "master-tour"


@pytest.fixture(scope="module")
def cases():
    return read_cases(FOLDER)


def test_they_are_the_suite_s_and_cover_every_environment_and_policy(cases):
    listed = read_suite(BUNDLED / "standard-v3.toml")
    assert [case.name for case in cases] == list(listed)
    assert {case.problem for case in cases} == {spec.id for spec in env_specs()}
    for case in cases:
        run, wanted = case.results.run, listed[case.name]
        assert (run["failures"], run["split"]) == ({}, wanted["split"])
        assert sorted(run["policies"]) == sorted(wanted["policies"])
        if case.headline:
            openings = {openings_of(run, label) for label in run["policies"] if label not in SLOW}
            assert openings == {wanted["openings"]} == {case.openings}
        assert (run["settings"], run["episodes"]) == (
            wanted.get("settings", {}),
            wanted.get("episodes", run["days"]),
        )
        assert set(wanted["policies"]) == set(list_policies(run["env"]))
    assert list(read_entry(FOLDER).policies) == cases[0].results.run["policies"]


def test_those_of_standard_v2_are_opening_0_and_score_every_policy(cases, cli):
    older, newer = published_cases("standard-v2"), {case.name: case.results for case in cases}
    for case in older:
        rows = newer[case.name].episodes
        first = rows.filter(opening=0).drop("opening") if case.headline else rows
        assert case.results.episodes.equals(first)
    board = scoreboards_of(older)[0]
    assert sum(case.results.run["days"] for case in board.cases) == 42
    assert all(score.value for score in board.scores["all"].values())
    assert f"{board.scores['all']['two-stop'].value.value:.3f}" in cli("leaderboard", "standard-v2")[1]


def test_no_case_is_so_easy_that_a_policy_loses_nobody(cases):
    for board in scoreboards_of(cases):
        for name, costs in board.costs.items():
            assert min(own.mean() for label, own in costs.items() if label not in board.oracles) > 1, name


def test_in_bergen_the_lead_over_doing_nothing_is_real(cases):
    summary = next(case.results for case in cases if case.name == "TruckWeek-bergen-2024").summary
    assert summary.filter(policy="nothing")["behind_best_low"].item() > 0


@pytest.mark.parametrize("policy", ["expected-value", "milp"])
def test_rows_on_a_generated_city_can_be_repeated(cases, policy):
    stored = next(case.results for case in cases if case.name == "Redeployment-shifting").episodes
    again = compare(policy, env="Redeployment", scenario="shifting", episodes=2).episodes
    expected = stored.filter(pl.col("episode") < 2, policy=policy)
    assert again["return"].to_list() == pytest.approx(expected["return"].to_list())


@pytest.mark.parametrize("kernels", ["Nehalem", "Haswell"])
@pytest.mark.skipif(platform.machine() != "x86_64", reason="These are kernels for x86")
def test_a_generated_city_has_the_published_digest_whichever_kernels_multiply_matrices(cases, kernels):
    stored = next(case.results.run for case in cases if case.name == "Redeployment-shifting")
    script = "import bss_gym, gymnasium; print(gymnasium.make('BSS/Redeployment-v0').task.scenario_digest())"
    digest = python("-c", script, env=os.environ | {"OPENBLAS_CORETYPE": kernels})
    assert digest.strip() == stored["scenario_digest"]


def test_results_with_that_city_s_other_digest_are_read_with_the_published_one(tmp_path):
    run = json.loads((FOLDER / "Redeployment-shifting" / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(run | {"scenario_digest": "40357752ea366170"}))
    assert read_run(tmp_path)["scenario_digest"] == run["scenario_digest"] != "40357752ea366170"


def test_the_leaderboard_and_the_readme_show_them(cases, cli):
    entries = sorted(path.parent for path in ROOT.glob("benchmarks/entries/*/entry.json"))
    page = (ROOT / "docs" / "leaderboard.md").read_text()
    introduction = runpy.run_path(str(ROOT / "tools" / "publish.py"))["INTRODUCTION"]
    assert cli("leaderboard", "standard-v3", *entries)[1] == page.replace(introduction, "") != page
    scores, readme = scoreboards_of(cases)[0].scores["all"], (ROOT / "README.md").read_text().splitlines()
    names, figures = (
        [
            cell.strip(" `")
            for cell in next(line for line in readme if line.startswith(start)).split("|")[2:-1]
        ]
        for start in ("| Policy", "| Score")
    )
    assert figures == [f"{scores[name].value.value:.2f}" for name in names]
