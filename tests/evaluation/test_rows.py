import dataclasses
import shutil

import pytest

from bss_gym import load_comparison

from ..cities import compare


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out, seeds = tmp_path_factory.mktemp("results"), [2**62 - 1, *range(8)]
    policies = {"NA": "nothing", "Größe": "random", "=greedy": "greedy:horizon_hours=2"}
    compare(
        policies, split="validation", seed=seeds, settings={"end": "10:00", "distance_cost": 0.1}, out=out
    )
    return out


def lines(change):
    return lambda text: "\n".join(change(text.splitlines())) + "\n"


SAVED = {
    "sorted": lines(lambda rows: [rows[0], *sorted(rows[1:], key=lambda row: row.split(",")[::-1])]),
    "reversed": lines(lambda rows: [rows[0], *rows[:0:-1]]),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and Windows' line ends": lambda text: text.replace(",", "\t").replace("\n", "\r\n"),
    "blank lines": lambda text: text + "\n" + "," * text.split("\n")[0].count(",") + "\n",
    "notes": lines(lambda rows: [f"{rows[0]},note", f"{rows[1]},look", *(f"{row}," for row in rows[2:])]),
    "index": lines(lambda rows: [f",{rows[0]}", *(f"{at},{row}" for at, row in enumerate(rows[1:]))]),
    "totals": lambda text: text + "Total,,,,,,,-999\n",
    "spaces": lambda text: text.replace(",", ", "),
    "title": lambda text: f"Our results\n\n{text}",
    "capitals": lines(lambda rows: [rows[0].title().replace("_", " "), *rows[1:]]),
    "whole floats": lambda text: text.replace(".0,", ","),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("way", SAVED)
def test_rows_that_were_saved_again_read_like_the_original(folder, way, encoding, tmp_path):
    shutil.copy(folder / "run.json", tmp_path)
    for file in folder.glob("*.csv"):
        (tmp_path / file.name).write_bytes(SAVED[way](file.read_text("utf-8")).encode(encoding))
    original, again = load_comparison(folder), load_comparison(tmp_path)
    assert again.episodes.equals(original.episodes)
    assert again.by_hour.equals(original.by_hour)
    assert sorted(again.by_station.rows()) == sorted(original.by_station.rows())
    assert str(again) == str(original)


def test_the_order_of_the_rows_in_memory_changes_no_figure(folder):
    original = load_comparison(folder)
    assert original.episodes["seed"][0] == 2**62 - 1
    assert dataclasses.replace(original, episodes=original.episodes.sort("return")).summary.equals(
        original.summary
    )
