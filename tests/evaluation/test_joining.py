"""Training runs in one row, and policies that are added to a finished run."""

import json
import shutil
import warnings
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from bss_gym import InputError, InputWarning, load_comparison, save_scenario
from bss_gym.policies.trivial import StayPut

from ..cities import compare, random_city
from .policies import Logged

TIMES = ["setup_seconds", "decision_seconds"]
RUNS = ["random", "threshold", "threshold:margin=0.3:aim=0.5"]
SMALL = {"scenario": random_city(3, 30), "episodes": 4}
STORED = Path(__file__).parents[1] / "stored"


def assert_same_results(found, expected):
    assert_frame_equal(
        found.episodes.drop(TIMES),
        expected.episodes.drop(TIMES),
        check_column_order=False,
        check_dtypes=False,
    )
    assert_frame_equal(found.by_station, expected.by_station, check_dtypes=False)
    assert_frame_equal(found.by_hour, expected.by_hour, check_dtypes=False)
    assert found.run == expected.run


def test_training_runs_share_a_row_that_is_their_mean(tmp_path):
    together = compare({"nothing": "nothing", "mine": RUNS}, out=tmp_path, **SMALL)
    apart = compare(["nothing", *RUNS], **SMALL)
    assert together.episodes["return"].equals(apart.episodes["return"])
    assert together.episodes["training_run"].to_list() == [0] * 8 + [1] * 4 + [2] * 4
    assert together.summary["policy"].to_list() == ["nothing", "mine"]
    assert together.summary["lost"][1] == pytest.approx(apart.summary["lost"][1:].mean())
    lost = together.by_station.filter(policy="mine").select(pl.sum_horizontal("lost_rentals", "lost_returns"))
    assert lost.sum().item() == pytest.approx(together.summary["lost"][1])
    assert "mean of 3 training runs" in str(together)

    rows = pl.read_csv(tmp_path / "episodes.csv")
    rows.sample(fraction=1, shuffle=True, seed=0).write_csv(tmp_path / "episodes.csv")
    assert str(load_comparison(tmp_path)) == str(together)
    rows.with_columns(pl.col("training_run").clip(0, 1)).write_csv(tmp_path / "episodes.csv")
    with pytest.raises(InputError, match="not the 4 of each policy"):
        load_comparison(tmp_path)


def test_one_failed_run_fails_its_policy():
    results = compare(
        {"a": "nothing", "b": ["random", "tests.evaluation.policies:Lawless"]}, **SMALL | {"workers": 1}
    )
    assert results.failures["b"].startswith("in b (run 2), on seed 0")
    assert set(results.episodes["policy"]) == {"a"}


@pytest.mark.parametrize(
    ("policies", "cause"),
    [
        (["nothing", ["random", "random"]], "need a label"),
        ({"a": ["random", "nothing"], "a (run 1)": "nothing"}, "listed 2 times"),
    ],
)
def test_bad_training_runs_are_refused(policies, cause):
    with pytest.raises(InputError, match=cause):
        compare(policies, **SMALL)


def test_the_command_line_takes_training_runs(cli):
    save_scenario(SMALL["scenario"], "town.bss")
    flags = "compare", "--scenario", "town.bss", "--episodes", 4, "--workers", 0, "--out", "run"
    assert cli(*flags, "--policies", "nothing", "--runs", f"mine={','.join(RUNS)}")[0] == 0
    assert_same_results(load_comparison("run"), compare({"nothing": "nothing", "mine": RUNS}, **SMALL))
    assert "LABEL=A,B,C" in cli(*flags, "--runs", "greedy:horizon_hours=2,random")[2]
    assert "listed 2 times" in cli(*flags, "--policies", "random", "--runs", "random=nothing")[2]


@pytest.mark.parametrize(("env", "added"), [("TruckRouting", RUNS), ("FillLevel", "random")])
def test_an_added_policy_gives_what_playing_all_at_once_gives(env, added, tmp_path):
    log, out = tmp_path / "log", tmp_path / "run"
    first = {"old": f"{Logged.__module__}:Logged:log={log}", "nothing": "nothing"}
    compare(first, env=env, reference="nothing", out=out, **SMALL)
    (out / "journal.jsonl").unlink()
    played = log.read_text()
    both = compare({"new": added}, env=env, out=out, **SMALL)
    assert log.read_text() == played
    whole = compare(first | {"new": added}, env=env, reference="nothing", **SMALL)
    assert_same_results(both, whole)
    assert_same_results(load_comparison(out), whole)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        replaced = compare({"new": "nothing"}, env=env, out=out, **SMALL)
    assert_same_results(replaced, compare(first | {"new": "nothing"}, env=env, reference="nothing", **SMALL))


def test_rows_that_do_not_match_are_refused_with_what_differs(tmp_path):
    compare("nothing", out=tmp_path, **SMALL)
    before = (tmp_path / "episodes.csv").read_text()
    with pytest.raises(
        InputError, match=r'settings is \{\}, not \{"roaming": true\}; .*episodes is 4, not 3'
    ):
        compare("random", out=tmp_path, **SMALL | {"episodes": 3, "settings": {"roaming": True}})
    with pytest.raises(InputError, match="its policies is"):
        compare("random", **SMALL).save(tmp_path)
    assert (tmp_path / "episodes.csv").read_text() == before
    (tmp_path / "episodes.csv").write_text(before.replace("day 25", "day 99"))
    with pytest.raises(InputError, match="is day 99, not day 25"):
        compare("random", out=tmp_path, **SMALL)


def test_an_unfinished_run_takes_no_other_policy(tmp_path):
    run = compare("nothing", out=tmp_path, **SMALL).run
    (tmp_path / "run.json").write_text(json.dumps({key: run[key] for key in run if key != "failures"}))
    with pytest.raises(InputError, match="its policies is"):
        compare("random", out=tmp_path, **SMALL)


def test_rows_of_another_release_are_played_again_or_not_joined(tmp_path):
    out = shutil.copytree(STORED / "results-1", tmp_path / "run")
    old = load_comparison(out)
    same = {key: old.run[key] for key in ("split", "episodes", "settings")}
    same |= {"scenario": STORED / "scenario-1.bss", "out": out}
    with pytest.raises(
        InputError, match=r"played with bss-gym 0\.1\.0, and this is .* Name those policies too"
    ):
        compare("threshold", **same)
    assert load_comparison(out).episodes.equals(old.episodes)
    with pytest.warns(InputWarning, match="played again and replaced"):
        again = compare([*old.run["policies"], "threshold"], **same)
    assert "come from" not in str(again)


def test_rows_from_another_machine_say_so(tmp_path):
    run = compare("nothing", out=tmp_path, **SMALL).run
    (tmp_path / "run.json").write_text(json.dumps(run | {"processor": "an abacus"}))
    assert "on an abacus" in str(compare("random", out=tmp_path, **SMALL))


def test_only_a_policy_that_asks_for_it_is_an_oracle():
    class Seer(StayPut):
        oracle = True

        def reset(self, seed=None):
            assert len(self._view.coming_trips()) > 0

    class NoOracle(StayPut):
        def reset(self, seed=None):
            assert not hasattr(self._view, "coming_trips")

    results = compare({"runs/no-oracle": NoOracle, "seer": Seer, "mixed": ["nothing", Seer]}, **SMALL)
    assert results.run["oracles"] == ["seer", "mixed"]
    assert [row["policy"] for row in results.table().fair] == ["runs/no-oracle"]


@pytest.mark.parametrize("label", ["a\rb", "a\r\nb", "a\nb", " a\r", "a\u2028b"])
def test_a_label_with_a_line_break_is_read_back(label, tmp_path):
    written = compare({label: "nothing", "other": "random"}, out=tmp_path, **SMALL)
    assert load_comparison(tmp_path).episodes["policy"].equals(written.episodes["policy"])
