import hashlib
import json
import re
import socket
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from bss_gym import InputError, fetch_scenario, import_scenario, load_scenario
from bss_gym.fetching.originals import ORIGINALS
from bss_gym.scenario.catalogue import FETCHABLE

from ..conftest import QuietHandler
from ..stopping import stop_at, visible_files, writes_of

BREAKS_OFF, HANGS_UP = "breaks off", "hangs up"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Note the seconds that the HTTP library would sleep."""
    slept = []
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(sleep=slept.append, time=time.time))
    return slept


@pytest.fixture
def server(monkeypatch):
    """Note each request, and answer those for the last file with the listed troubles first."""
    state, answer = SimpleNamespace(asked=[], troubles=[], headers={}), QuietHandler.do_GET

    def troubled(handler):
        state.asked.append(handler.path)
        if handler.path != "/simu0_1.json" or not state.troubles:
            answer(handler)
        elif (trouble := state.troubles.pop(0)) != HANGS_UP:
            handler.send_response(200 if trouble == BREAKS_OFF else trouble)
            for header in (state.headers | {"Content-Length": 9 * (trouble == BREAKS_OFF)}).items():
                handler.send_header(*header)
            handler.end_headers()

    monkeypatch.setattr(QuietHandler, "do_GET", troubled)
    return state


@pytest.fixture
def liang(tmp_path):
    """Two invented days in the layout of Liang's folder."""
    folder = tmp_path / "liang"
    folder.mkdir()
    contents = {
        "Dis": [[0, 1], [0, 0]],
        "Initial_Inven": [7, 3],
        "simu0_0": [[400, 0, 410, 1]],
        "simu0_1": [[500, 1, 505, 0]],
    }
    for name, content in contents.items():
        (folder / f"{name}.json").write_text(json.dumps(content))
    return folder


@pytest.fixture
def pin(liang, tmp_path, serve, monkeypatch):
    """Let the invented days stand for a scenario, with Dis.json under another name on a second server."""
    home, elsewhere = serve(liang), tmp_path / "elsewhere"
    elsewhere.mkdir()
    (elsewhere / "distances").write_bytes((liang / "Dis.json").read_bytes())
    own = {"Dis.json": f"{serve(elsewhere)}distances"}
    lines = (
        f"{file.name} {hashlib.sha256(file.read_bytes()).hexdigest()} {own.get(file.name, '')}\n"
        for file in sorted(liang.iterdir())
    )
    (tmp_path / "hashes").write_text("".join(lines))
    for name in ("liang30", "boston-2012"):
        monkeypatch.setitem(
            ORIGINALS, name, replace(ORIGINALS["liang30"], url=home, hashes=tmp_path / "hashes")
        )


def test_every_fetchable_scenario_is_pinned_to_commits_and_hashes():
    assert tuple(ORIGINALS) == FETCHABLE
    for original in ORIGINALS.values():
        for file in original.files():
            assert re.fullmatch("[0-9a-f]{64}", file.sha256)
            assert re.match("https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/", file.own_url or original.url)


def test_a_file_may_come_from_an_address_of_its_own(liang, pin):
    expected = import_scenario(liang)
    (liang / "Dis.json").unlink()
    assert fetch_scenario("liang30").stations == expected.stations


def test_a_mirror_serves_every_file(liang, pin, serve, tmp_path):
    (tmp_path / "elsewhere" / "distances").unlink()
    assert len(fetch_scenario("liang30", mirror=serve(liang)).stations) == 2


def test_several_names_are_all_checked_and_then_fetched(cli, pin, data_home):
    assert "pass --suite" in cli("fetch")[2]
    assert "Unknown scenario to fetch" in cli("fetch", "liang30", "boston")[2]
    assert not data_home.exists()
    assert cli("fetch", "liang30", "boston-2012")[0] == 0
    assert load_scenario("boston-2012").record == load_scenario("liang30").record


def test_a_suite_names_the_command_that_fetches_only_what_it_lacks(cli, pin):
    Path("mine.toml").write_text(
        "scenario = ['liang30', 'boston-2012', 'edinburgh']\n[[comparison]]\n[[comparison]]\nseed = 1"
    )
    errors = cli("compare", "--suite", "mine.toml", "--out", "results")[2]
    assert "liang30, boston-2012. Run: bss-gym fetch --suite mine.toml" in errors
    fetch_scenario("liang30")
    for fetched in (["boston-2012"], []):
        code, output, _ = cli("fetch", "--suite", "mine.toml")
        assert (code, re.findall(r"^scenario +(.*)", output, re.MULTILINE)) == (0, fetched)


def test_a_fetched_scenario_works_by_name(cli, liang, pin, serve):
    assert "Run: bss-gym fetch liang30" in cli("info", "liang30")[2]
    assert cli("fetch", "liang30", "--mirror", serve(liang))[0] == 0
    assert load_scenario("liang30").record == import_scenario(liang).record


def test_a_changed_original_is_refused(liang, pin, serve, data_home):
    (liang / "simu0_1.json").write_text("[]")
    with pytest.raises(InputError, match=r"simu0_1\.json does not have the pinned SHA-256"):
        fetch_scenario("liang30", mirror=serve(liang))
    assert not (data_home / "liang30.bss").exists()


def test_offline_the_message_says_what_to_do_and_that_works(cli, liang, pin, data_home):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        arguments = "fetch", "liang30", "--mirror", f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        code, _, errors = cli(*arguments)
        assert code == 2
        assert all(
            part in errors
            for part in (
                "distances as Dis.json",
                "simu0_1.json",
                ORIGINALS["liang30"].url,
                str(data_home / "liang30"),
            )
        )
        for file in liang.iterdir():
            (data_home / "liang30" / file.name).write_bytes(file.read_bytes())
        assert cli(*arguments)[0] == 0


@pytest.mark.parametrize("trouble", [429, 503, BREAKS_OFF, HANGS_UP])
def test_a_passing_trouble_is_outwaited_with_growing_pauses(trouble, liang, pin, server, pauses):
    server.troubles = [trouble] * 5
    assert fetch_scenario("liang30").record == import_scenario(liang).record
    assert pauses == [2, 4, 8, 16]


@pytest.mark.parametrize(("asked", "waited"), [(7, 7), (3_600, 60)])
def test_the_server_may_ask_for_a_pause_of_up_to_a_minute(asked, waited, pin, server, pauses):
    server.troubles, server.headers = [429], {"Retry-After": asked}
    fetch_scenario("liang30")
    assert pauses == [waited]


@pytest.mark.parametrize(
    ("troubles", "cause"),
    [
        ([429] * 6, "the server answered 429 Too Many Requests"),
        ([404], "the server answered 404 Not Found"),
        ([BREAKS_OFF] * 6, "the connection kept breaking off"),
        ([HANGS_UP] * 6, "Remote end closed connection without response"),
    ],
)
def test_a_lasting_trouble_is_named_and_a_second_run_resumes(troubles, cause, cli, pin, server):
    server.troubles = list(troubles)
    code, _, errors = cli("fetch", "liang30")
    assert code == 2
    assert f"simu0_1.json: {cause}. The files so far are kept, so a second run resumes." in errors
    server.asked.clear()
    assert (cli("fetch", "liang30")[0], server.asked) == (0, ["/simu0_1.json"])


def test_a_killed_fetch_leaves_no_file_for_good(pin, tmp_path, monkeypatch):
    def fetch(home):
        monkeypatch.setenv("BSS_GYM_HOME", str(home))
        fetch_scenario("liang30")

    monkeypatch.setattr("psutil.pid_exists", lambda process: False)  # as after a real kill
    whole, drafts = tmp_path / "whole", []
    for write in range(len(writes_of(whole, partial(fetch, whole)))):
        home = tmp_path / str(write)
        stop_at(write, home, partial(fetch, home), kill=True)
        drafts += home.rglob("*.part")
        fetch(home)
        assert visible_files(home) == visible_files(whole)
    assert drafts
    assert not any(draft.exists() for draft in drafts)
