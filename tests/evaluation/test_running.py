import json
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from distributed import LocalCluster

from bss_gym import InputError, InputWarning, compare, load_comparison, save_scenario
from bss_gym.policies.trivial import StayPut

from ..cities import random_city

ROOT, MINE = Path(__file__).parents[2], "tests.evaluation.policies"
TIMINGS = ["setup_seconds", "decision_seconds"]
SMALL = {"split": "validation"}


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def local_cluster(workers, folder):
    """A scheduler and worker processes on the loopback address."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        local_directory=str(folder),
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(2, tmp_path_factory.mktemp("dask")) as made:
        yield made


def logged(log, **settings):
    return ":".join([f"{MINE}:Logged", f"log={log}", *(f"{key}={value}" for key, value in settings.items())])


def notes(log):
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same_results(first, second):
    assert first.episodes.drop(TIMINGS).equals(second.episodes.drop(TIMINGS))
    assert first.by_hour.equals(second.by_hour)
    assert first.by_station.equals(second.by_station)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_rows_of_one_worker_and_of_dask(tmp_path, cluster, stop):
    log, out = tmp_path / "log.txt", tmp_path / "run"
    policies = f"greedy,{logged(log, waits_at=4)}"
    log.with_suffix(".hold").touch()
    flags = ["--split", "validation", "--episodes", "8", "--workers", "1"]
    command = [sys.executable, "-m", "bss_gym", "compare", "--policies", policies, *flags, "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: "4" in dict(notes(log)) or run.poll() is not None)
        run.send_signal(stop)
        try:
            assert run.wait(timeout=60) != 0
        finally:
            log.with_suffix(".hold").unlink()
        assert ("To resume" in run.stderr.read()) == (stop == signal.SIGINT)
    with pytest.raises(InputError, match="has not finished"):
        load_comparison(out)
    with (out / "journal.jsonl").open("a") as journal:
        journal.write('\n{"policy":"greedy","finger')

    log.unlink()
    resumed = compare(policies, episodes=8, out=out, workers=2, **SMALL)
    assert [note for note, _ in notes(log)] == ["built", "4", "5", "6", "7"]
    assert_same_results(resumed, load_comparison(out))
    for means in ({"workers": 0}, {"workers": 1}, {"scheduler": cluster.scheduler_address}):
        assert_same_results(resumed, compare(policies, episodes=8, **means, **SMALL))


@pytest.mark.parametrize("on_dask", [False, True])
def test_slow_episodes_are_shared_but_a_slow_plan_is_made_once(tmp_path, cluster, on_dask):
    slow, plan = tmp_path / "slow.txt", tmp_path / "plan.txt"
    means = {"scheduler": cluster.scheduler_address} if on_dask else {"workers": 2}
    policies = [logged(slow, seconds=0.4), logged(plan, build_seconds=0.5)]
    shared = compare(policies, episodes=16, **means, **SMALL).episodes
    assert len({process for note, process in notes(slow) if note != "built"}) == 2
    assert [note for note, _ in notes(plan)].count("built") == 1
    assert shared["return"][:16].to_list() == shared["return"][16:].to_list()


@pytest.mark.slow
def test_each_failure_has_its_cause_and_the_other_results_stand(tmp_path):
    causes = {
        "raise": r"on seed 1: ZeroDivisionError: division by zero \(policies.py, line \d+\)",
        "raise:on=null": "while it was built: ZeroDivisionError",
        "quit": "SystemExit: enough",
        "exit": "on seed 1: its worker exited with code 7",
        "kill": "its worker was stopped by signal 9",
        "crash": "its worker was stopped by signal 11",
    }
    policies = {trouble: f"{MINE}:Troubled:trouble={trouble}" for trouble in causes}
    policies |= {"greedy": "greedy", "lawless": f"{MINE}:Lawless", "random": "random"}
    comparison = compare(policies, episodes=3, workers=2, out=tmp_path, **SMALL)
    assert list(comparison.failures) == [*causes, "lawless"]
    for label, cause in (causes | {"lawless": "outside the action space"}).items():
        assert re.search(cause, comparison.failures[label])
        assert f"FAILED: {label}, " in str(comparison)
        assert f"FAILED: <code>{label}</code>, " in (tmp_path / "report.html").read_text()
    assert_same_results(comparison, compare("greedy,random", episodes=3, workers=0, **SMALL))
    assert "vs greedy" in str(comparison)


@pytest.mark.slow
def test_the_time_limit_stops_a_policy_that_hangs_but_not_one_that_compiles():
    policies = {
        trouble: f"{MINE}:Troubled:trouble={trouble}" for trouble in ("sleep", "spin", "fork", "compile")
    }
    comparison = compare(policies, episodes=2, time_limit=2.5, workers=3, **SMALL)
    assert list(comparison.failures) == ["sleep", "spin", "fork"]
    assert all("passed the time limit of 2.5 s (" in cause for cause in comparison.failures.values())
    assert "(policies.py, line" in comparison.failures["spin"]
    assert comparison.episodes["policy"].to_list() == ["compile"] * 2


def test_a_killed_worker_leaves_the_cluster_whole(cluster):
    before = {worker["id"] for worker in cluster.scheduler_info["workers"].values()}
    policies = {"bad": f"{MINE}:Troubled:trouble=kill", "good": "nothing"}
    comparison = compare(policies, episodes=2, scheduler=cluster.scheduler_address, **SMALL)
    assert (list(comparison.failures), len(comparison.episodes)) == (["bad"], 2)
    assert {worker["id"] for worker in cluster.scheduler_info["workers"].values()} == before


def test_the_command_exits_with_1_when_even_every_policy_fails(cli):
    code, output, errors = cli("compare", "--policies", f"{MINE}:Lawless", "--episodes", 1, "--out", "run")
    assert code == 1
    assert "FAILED" in output
    assert errors.splitlines()[-1] == "The report is run/report.html"
    assert str(load_comparison("run")) == output.strip()


def test_a_policy_s_output_stays_out_of_the_table_and_its_warnings_arrive(capfd):
    with pytest.warns(UserWarning, match="a word of warning"):
        assert not compare(f"{MINE}:Troubled:trouble=chatter", episodes=2, **SMALL).failures
    output, errors = capfd.readouterr()
    assert (output, errors.count("output")) == ("", 2)


def test_local_classes_reach_the_workers_unless_they_cannot_be_pickled():
    class Local(StayPut):
        pass

    assert len(compare([Local], episodes=1, **SMALL).episodes) == 1
    Local.lock = threading.Lock()
    with pytest.raises(InputError, match="Use workers=0"):
        compare([Local], episodes=1, **SMALL)


def test_a_folder_of_other_settings_is_refused_and_left_as_it_was(tmp_path):
    path, out = tmp_path / "city.bss", tmp_path / "run"
    save_scenario(random_city(0, 20), path)
    run = {"policies": "nothing,random", "scenario": path, "episodes": 2, "out": out, "workers": 0}
    first = compare(**run)
    assert compare(**run, reference="random").episodes.equals(first.episodes)
    before = {file: file.read_bytes() for file in out.glob("*.*")}
    changes = {
        "episodes": {"episodes": 3},
        "seeds": {"seed": 1},
        "split": {"split": "validation"},
        "settings": {"settings": {"roaming": True}},
        "env": {"env": "MobileDocks"},
    }
    for key, change in changes.items():
        with pytest.raises(InputError, match=f"other settings: its {key} is"):
            compare(**run | change)
    save_scenario(random_city(1, 20), path)
    with pytest.raises(InputError, match="its scenario_digest is"):
        compare(**run)
    assert {file: file.read_bytes() for file in out.glob("*.*")} == before


def test_no_run_replaces_another_s_files_or_the_user_s(tmp_path):
    run = {"episodes": 1, "workers": 0, **SMALL}
    with pytest.raises(InputError, match="horizon_hours must be"):
        compare("greedy:horizon_hours=-2", out=tmp_path / "a", **run)
    comparison = compare("nothing", out=tmp_path / "a", **run)
    with pytest.raises(InputError, match="other settings"):
        compare("random", **run).save(tmp_path / "a")
    (tmp_path / "table.tex").write_text("mine")
    for write in (comparison.save, lambda out: compare("nothing", out=out, **run)):
        with pytest.raises(InputError, match=r"table\.tex belongs to no run"):
            write(tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a", "table.tex"]
    with pytest.raises(InputError, match="no file can have that name"):
        comparison.save(tmp_path / ("x" * 300))


def test_a_policy_with_other_captured_values_is_played_again_and_leaves_no_stale_figure(tmp_path):
    def mine(fails):
        return {"mine": lambda view: 1 / 0 if fails else StayPut(view)}

    assert len(compare(mine(False), episodes=1, out=tmp_path, **SMALL).episodes) == 1
    with pytest.warns(InputWarning, match="mine has changed"):
        assert compare(mine(True), episodes=1, out=tmp_path, **SMALL).failures
    assert not [*tmp_path.glob("figures/*"), *tmp_path.glob("losses*")]


@pytest.mark.slow
def test_a_cluster_that_loses_its_last_worker_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("bss_gym.evaluation.run.cluster.WAIT_SECONDS", 1)
    log = tmp_path / "log.txt"
    with local_cluster(1, tmp_path) as alone, ThreadPoolExecutor() as background:
        run = background.submit(compare, logged(log, seconds=600), scheduler=alone.scheduler_address, **SMALL)
        wait_until(lambda: len(notes(log)) > 1 or run.done())
        alone.scale(0)
        with pytest.raises(InputError, match="no worker for 1 s"):
            run.result(timeout=120)


@pytest.mark.slow
def test_a_mended_policy_is_played_again_and_the_others_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = "from bss_gym.policies.trivial import *\nclass Mine({}): pass\n"
    runs = []
    Path("edited.py").write_text(source.format("StayPut"))
    runs.append(compare("random,edited:Mine", episodes=2, out="run", **SMALL).episodes)
    Path("edited.py").write_text(source.format("RandomPolicy"))
    with pytest.warns(InputWarning, match="edited:Mine has changed"):
        runs.append(compare("random,edited:Mine", episodes=2, out="run", **SMALL).episodes)
    assert runs[0][:2].equals(runs[1][:2])
    assert (
        runs[0]["return"][2:].to_list() != runs[1]["return"][2:].to_list() == runs[1]["return"][:2].to_list()
    )


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("run.json", lambda text: json.dumps(json.loads(text) | {"version": 99}), "needs a newer bss-gym"),
        ("run.json", lambda text: text[:40], "Cannot read"),
        ("run.json", lambda text: "[]", "not written by bss-gym"),
        ("episodes.csv", lambda text: text[: text.rindex("Truck")], "not the 2 of each policy"),
        ("run.json", lambda text: text.replace('"settings": {}', '"settings": 3'), "its settings is 3"),
        ("run.json", lambda text: text.replace('"split"', '"part"'), "damaged: 'split'"),
        ("run.json", lambda text: text.replace('"split"', '"wrappers": [1], "split"'), "wrapper"),
        ("episodes.csv", lambda text: text[:-20], "has no number for"),
        (
            "episodes.csv",
            lambda text: re.sub(r",-\d+\.0,", ",,", text, count=1),
            "row 1 .* number for return",
        ),
        (
            "episodes.csv",
            lambda text: re.sub(r",-\d+\.0,", ",N/A,", text, count=1),
            "row 1 .* number for return",
        ),
        ("episodes.csv", lambda text: text.replace(",return,", ",gain,"), "damaged"),
        ("episodes.csv", lambda text: "", "one column env, not 0"),
        ("episodes.csv", lambda text: text.replace("random,1,1", "random,0,0"), "not the 2 of each policy"),
        ("episodes.csv", lambda text: text.replace("random,1,1", "random,1,7"), "not have the same seeds"),
        ("episodes.csv", lambda text: text.replace("random", "other"), "policy 'other', which the run"),
        ("episodes.csv", lambda text: text.replace(",-8.0,", ",-8,0,"), "more cells than the header"),
    ],
)
def test_damaged_results_are_refused(tmp_path, file, change, cause):
    for stored in (ROOT / "tests" / "stored" / "results-1").iterdir():
        (tmp_path / stored.name).write_text((change if stored.name == file else str)(stored.read_text()))
    with pytest.raises(InputError, match=cause):
        load_comparison(tmp_path)


class FromFile(StayPut):
    def __init__(self, view, path):
        super().__init__(view)


@pytest.mark.parametrize("way", ["setting", "list", "folder", "partial"])
def test_a_policy_is_played_again_when_a_file_in_its_settings_changes(way, tmp_path):
    (weights := tmp_path / "weights" / "best.pt").parent.mkdir()
    name = f"{__name__}:FromFile:path="
    policy = {
        "setting": f"{name}{weights}",
        "list": f"{name}{json.dumps([str(weights)])}",
        "folder": f"{name}{weights.parent}",
        "partial": partial(FromFile, path=weights),
    }[way]
    run = partial(compare, {"mine": policy}, episodes=1, out=tmp_path / "run", workers=0, **SMALL)
    weights.write_bytes(b"first")
    assert run().episodes.equals(run().episodes)
    weights.write_bytes(b"other")
    with pytest.warns(InputWarning, match="mine has changed"):
        run()
