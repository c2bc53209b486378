"""Other systems, as far as Linux can stand in for them, and commands that are stopped at a bad moment."""

import json
import os
import re
import subprocess
import sys
import time
import tomllib
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import requires
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement

from bss_gym import InputError, save_scenario
from bss_gym._util import files, temporary_files
from bss_gym._util.terminal import shell_line
from bss_gym.cli import main
from bss_gym.evaluation.run.serving import _open_until_last_closed
from bss_gym.evaluation.run.worker import kill_with_children
from bss_gym.policies.trivial import StayPut

from .cities import random_city
from .test_package import ROOT, python

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
COMMANDS = """
import json, sys
from bss_gym.cli import main
for command in json.loads(sys.argv[1]):
    try:
        main(command.split())
    except SystemExit as stop:
        print("exit", stop.code)
"""


class Chatty(StayPut):
    def act(self, observation):
        print("Łódź")
        return super().act(observation)


def run_commands(commands, folder, before="", **variables):
    """Return the exit codes, the output and the errors of commands that share one process."""
    done = subprocess.run(
        [sys.executable, "-c", before + COMMANDS, json.dumps(commands)],
        capture_output=True,
        encoding="latin-1",
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | variables,
    )
    assert done.returncode == 0, done.stderr
    codes = [int(line[5:]) for line in done.stdout.splitlines() if line.startswith("exit ")]
    return codes, done.stdout, done.stderr


@pytest.mark.slow
def test_no_command_fails_on_a_letter_that_the_output_lacks_or_opens_text_in_the_system_s_encoding(tmp_path):
    save_scenario(replace(random_city(0, 20), name="Łódź"), tmp_path / "Łódź.bss")
    commands = [
        "info Łódź.bss",
        f"compare --scenario Łódź.bss --policies nothing,{__name__}:Chatty --episodes 1 --workers 1 --out all/Łódź",
        "leaderboard all",
        "leaderboard all --out Łódź.md",
        "solve gch --scenario Łódź.bss --json",
        "info Łomża",
    ]
    codes, output, errors = run_commands(
        commands, tmp_path, PYTHONIOENCODING="cp1252", PYTHONWARNDEFAULTENCODING="1", NUMBA_DISABLE_JIT="1"
    )
    assert codes == [0, 0, 0, 0, 0, 2], errors
    assert r"\u0141ód\u017a" in output
    assert not re.search(r"(bss_gym|baselines)/\S+ EncodingWarning", errors)
    assert "Łódź" in (tmp_path / "Łódź.md").read_text("utf-8")


@pytest.mark.slow
def test_without_mip_only_what_solves_a_linear_program_is_refused(tmp_path):
    save_scenario(random_city(0, 20), tmp_path / "city.bss")
    hidden = """
import importlib.metadata, sys
sys.modules["mip"], version = None, importlib.metadata.version
importlib.metadata.version = lambda name: version(name.replace("mip", "no-such-mip"))
import bss_gym.baselines.manna.policies, bss_gym.baselines.master_tour.policy
"""
    compare = "compare --scenario city.bss --env FillLevel --episodes 1 --workers 0"
    tours = f"{compare} --env TruckRouting --policies master-tour"
    codes, output, errors = run_commands(
        [f"{compare} --out run", f"{compare} --policies lp", tours], tmp_path, hidden
    )
    assert codes == [0, 2, 0], errors
    assert "decisions without its solver" in output
    assert "pip install mip" in errors
    run = json.loads((tmp_path / "run" / "run.json").read_bytes())
    assert run["bound"]
    assert "mip" not in run["versions"]


@pytest.mark.parametrize(
    ("system", "wanted"),
    [
        ("Darwin Kernel Version 23.6.0: Mon Jul 29 21:14:30 PDT 2024", False),
        ("Darwin Kernel Version 24.1.0: Thu Oct 10 21:03:15 PDT 2024", True),
        ("#101-Ubuntu SMP Tue Nov 14 13:30:08 UTC 2023", True),
        ("10.0.22631", True),
    ],
)
def test_mip_is_left_out_where_it_cannot_be_installed(system, wanted):
    (mip,) = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "mip")
    assert mip.marker.evaluate({"platform_version": system}) == wanted


def test_no_lower_bound_is_below_what_another_dependency_needs():
    extras = PROJECT["optional-dependencies"]
    listed = [
        *PROJECT["dependencies"],
        *(line for name in extras.keys() - {"dev", "docs"} for line in extras[name]),
    ]
    lowest = {each.name: next(iter(each.specifier)).version for each in map(Requirement, listed)}
    for package in lowest:
        for need in map(Requirement, requires(package) or ()):
            name = need.name.lower().replace("_", "-")
            if name in lowest and (need.marker is None or need.marker.evaluate({"extra": ""})):
                assert lowest[name] in need.specifier, f"{package} needs {need}"


def test_ctrl_c_is_quiet_when_a_library_turns_it_into_an_error(monkeypatch):
    def load(*arguments, **keywords):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            raise ImportError("initialization failed") from error

    monkeypatch.setattr("bss_gym.cli.app", load)
    with pytest.raises(SystemExit, match="130"):
        main([])


def test_a_write_removes_the_temporary_file_of_a_killed_writer_but_not_of_a_living_one(tmp_path):
    script = "from bss_gym._util.files import *\nwith atomic_write('best.pt'): os.kill(os.getpid(), 9)"
    with files.atomic_write(tmp_path / "best.pt") as slow:
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
        assert len(list(tmp_path.glob(".*.part"))) == 2
        python("-c", "from bss_gym._util.files import *; write_text('best.pt', 'quick')", cwd=tmp_path)
        slow.write(b"slow")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"best.pt": b"slow"}


def test_another_machine_s_temporary_file_goes_only_when_it_is_old_and_a_user_s_file_never(tmp_path):
    fresh, old = (tmp_path / f".{digit * 16}-00000000-999999999.part" for digit in "ab")
    unsigned, own = tmp_path / f".{'c' * 16}.part", tmp_path / ".thesis.part"
    for file in (fresh, old, unsigned, own):
        file.touch()
        os.utime(file, (time.time() - (file != fresh) * (temporary_files.ABANDONED_SECONDS + 60),) * 2)
    files.write_text(tmp_path / "new", "")
    assert set(tmp_path.glob(".*")) == {fresh, own}


def test_on_windows_a_write_waits_for_a_reader_but_not_for_ever(tmp_path, monkeypatch):
    refusals, move = [], Path.replace

    def unless_open(temporary, target):
        if refusals:
            raise refusals.pop()
        move(temporary, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(files, "BUSY_PAUSES", (0, 0))
    monkeypatch.setattr(sys, "platform", "win32")
    refusals += [PermissionError(13, "Access is denied")] * 2
    files.write_text(tmp_path / "table", "first")
    refusals += [PermissionError(13, "Access is denied")] * 3
    with pytest.raises(InputError, match="Access is denied"):
        files.write_text(tmp_path / "table", "second")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"first"]


def test_on_windows_a_worker_deletes_no_open_file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "O_TEMPORARY", os.O_APPEND, raising=False)
    (tmp_path / "words").touch()
    with _open_until_last_closed(str(tmp_path / "words")):
        assert (tmp_path / "words").exists()


def wait_for_end(processes):
    deadline = time.monotonic() + 30
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.01)


def test_without_process_groups_a_worker_s_children_end_with_it(monkeypatch):
    monkeypatch.delattr(os, "killpg")
    with subprocess.Popen(["sh", "-c", "sleep 60 & echo $!; wait"], stdout=subprocess.PIPE) as worker:
        family = [psutil.Process(worker.pid), psutil.Process(int(worker.stdout.readline()))]
        kill_with_children(worker.pid)
        wait_for_end(family)


def test_a_killed_run_leaves_no_worker_and_no_temporary_file(tmp_path):
    script = """
import time
from bss_gym.evaluation.run.player import Job
from bss_gym.evaluation.run.worker import Process, briefing_for
class Sleeper:
    def run(self, job):
        print("playing")
        time.sleep(60)
Process(briefing_for(Sleeper(), 100)).run(Job(0, 0))
"""
    variables = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, env=variables) as run:
        assert run.stderr.readline() == b"playing\n"
        workers = psutil.Process(run.pid).children()
        run.kill()
        wait_for_end(workers)
    assert (len(workers), list(tmp_path.iterdir())) == (1, [])


def test_suggested_commands_are_quoted_for_the_system_s_shell(monkeypatch):
    words = ["--out", r"C:\runs\a", "R&D", "my runs\\", 'start="06:00"', ""]
    assert shell_line(words[:3]) == r"--out 'C:\runs\a' 'R&D'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_line(words) == r'--out C:\runs\a "R&D" "my runs\\" "start=\"06:00\"" ""'
