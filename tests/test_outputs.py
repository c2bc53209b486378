import os
from pathlib import Path

import pytest

from bss_gym import InputError, load_scenario, save_scenario

STORED = Path(__file__).parent / "stored"
REPLAY = "replay", "--scenario", "synthetic-5", "--policies", "nothing", "--set", "end=06:05"
COMMANDS = {
    "board.md": ("leaderboard", STORED / "suite-results-1"),
    **{f"day.{ending}": REPLAY for ending in ("html", "gif", "png", "pdf")},
    **{
        f"curves.{ending}": ("curves", STORED / "runs-1" / "Redeployment") for ending in ("png", "pdf", "svg")
    },
}
# The starts of files that users keep, most of them in the very format that a command writes
STRANGERS = [
    b"station,note\n1,broken\n",
    b"# Leaderboard\n\nOur own ranking.\n",
    b"<!doctype html>\n<title>Home</title>",
    b"GIF89a\x01\x00\x01\x00",
    b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
    b"%PDF-1.4\n%\xd0\xd4\xc5\xd8\n",
    b'<?xml version="1.0"?>\n<svg/>',
    (STORED / "sb3-1" / "list.zip").read_bytes(),
]


@pytest.mark.parametrize(("name", "command"), [*COMMANDS.items(), ("town.bss", ("import", "trips.csv"))])
def test_no_command_overwrites_a_file_of_another_kind(cli, name, command):
    for content in STRANGERS:
        Path(name).write_bytes(content)
        code, _, errors = cli(*command, "--out", name)
        assert (code, Path(name).read_bytes()) == (2, content)
        assert f"Writing {name} would overwrite a file that is not" in errors


@pytest.mark.parametrize(("name", "command"), COMMANDS.items())
def test_each_command_replaces_an_empty_file_and_then_its_own(cli, name, command):
    Path(name).touch()
    for _ in range(2):
        os.utime(name, (0, 0))
        assert cli(*command, "--out", name)[0] == 0
        assert Path(name).stat().st_mtime > 0


def test_a_scenario_replaces_only_a_scenario(tmp_path):
    city, path = load_scenario("synthetic-5"), tmp_path / "town.bss"
    for earlier in STORED.glob("*.bss"):
        path.write_bytes(earlier.read_bytes())
        save_scenario(city, path)
        assert load_scenario(path) == city
    for content in STRANGERS:
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"not a scenario\. Choose another name, or remove it"):
            save_scenario(city, path)
        assert path.read_bytes() == content
