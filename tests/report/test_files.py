import csv
import re
from pathlib import Path

import polars as pl
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from bss_gym import compare_suite, load_comparison, replay, save_scenario
from bss_gym._util.text import inert_cell, original_cell
from bss_gym.envs import env_specs
from bss_gym.pictures.style import styled
from bss_gym.report.figures import charts_of
from bss_gym.report.markup import as_markdown, latex_text, markdown_text
from bss_gym.report.wording import TextTable, named, prose

from ..cities import TRIP_LEVEL, WEEKLY, city, compare, random_city
from ..evaluation.policies import RandomOracle
from .conftest import HOSTILE

NAMES = [
    HOSTILE,
    "_a_",
    "'=1",
    "'a",
    " -1",
    "@a",
    "`a`",
    "**a**",
    "[a]: b",
    "![a](b)",
    "www.a.org",
    "http://a.org",
    "&amp;",
    "a\\",
]


@pytest.fixture(scope="module")
def hostile(hostile_city, tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    policies = {"_idle": "nothing", HOSTILE: "greedy", "007": "random", "[my oracle]": RandomOracle}
    return compare(policies, env="FillLevel", scenario=hostile_city, episodes=3, out=out), out


@pytest.mark.parametrize("env", [spec.id for spec in env_specs()])
def test_every_environment_has_its_figures_as_pdf_and_png(env, tmp_path, drawn_charts):
    compare("nothing,random", env=env, episodes=1, bound=False, out=tmp_path)
    names = [
        "quality-and-time",
        "ranking",
        *["losses-by-hour", "losses-by-station"] * (env in (*TRIP_LEVEL, *WEEKLY)),
    ]
    assert sorted(file.stem for file in tmp_path.glob("figures/*")) == sorted(names * 2)
    for name in names:
        document = (tmp_path / "figures" / f"{name}.pdf").read_bytes()
        assert document.startswith(b"%PDF")
        assert b"/Type3" not in document
        with Image.open(tmp_path / "figures" / f"{name}.png") as image:
            assert image.width == 1950


def test_a_city_of_one_station_that_loses_nobody_has_a_report(tmp_path, drawn_charts):
    compare("nothing", scenario=city([4], [[(10, 20, 0, 0)]]), split="all", out=tmp_path)
    assert (tmp_path / "report.html").read_text().count("<figure") == 4


def test_the_figures_show_the_summary_with_oracles_and_the_bound_apart(hostile):
    comparison, _ = hostile
    with styled():
        ranking, timing, hours, _ = (
            chart.figure for chart in charts_of(comparison, comparison.table(ranked=True))
        )
    fair = comparison.summary[:3].sort("cost")
    axes = ranking.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()][3:] == ["[my oracle]", "lower bound"]
    assert axes.get_yticks().tolist() == [0, 1, 2, 4, 5]
    assert [line.get_xdata()[0] for line in axes.lines[:3]] == fair["behind_best"].to_list()
    assert axes.collections[1].get_segments()[0][:, 0].tolist() == [
        fair["behind_best_low"][1],
        fair["behind_best_high"][1],
    ]
    assert [tuple(line.get_xydata()[0]) for line in timing.axes[0].lines[:3]] == fair.select(
        pl.col("setup_seconds") + pl.col("episode_seconds"), "cost"
    ).rows()
    assert [sum(line.get_ydata()) for line in hours.axes[0].lines[:3]] == pytest.approx(
        fair["lost"].to_list()
    )
    assert "_idle" in [text.get_text() for text in hours.legends[0].texts]


def test_results_come_back_whole_and_no_cell_is_a_formula(hostile):
    comparison, out = hostile
    loaded = load_comparison(out)
    assert loaded.run == comparison.run
    for table in ("episodes", "by_hour", "by_station"):
        assert getattr(loaded, table).equals(getattr(comparison, table))
    cells = {
        cell
        for file in out.glob("*.csv")
        for row in csv.reader(file.read_text().splitlines())
        for cell in row
    }
    assert {f"'{HOSTILE}", f"'{HOSTILE} 3"} < cells
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize("name", NAMES)
def test_names_survive_spreadsheets_and_markdown(name):
    assert original_cell(inert_cell(name)) == name
    assert not inert_cell(name).lstrip().startswith(("=", "+", "-", "@"))
    tokens = MarkdownIt("commonmark").enable("table").parse(f"| a |\n|---|\n| {markdown_text(name)} |")
    cell = [token for token in tokens if token.type == "inline"][-1]
    assert [(child.type, child.content) for child in cell.children] == [("text", name.strip())]
    sentence = MarkdownIt("commonmark").parse(
        as_markdown(TextTable("", [], [], [], [prose(f"So {named(name)}.")]))
    )[1]
    assert [(child.type, child.content) for child in sentence.children][1] == ("code_inline", name)


def test_the_tables_have_even_rows_whatever_the_names(hostile):
    _, out = hostile
    page = MarkdownIt("commonmark").enable("table").render((out / "table.md").read_text())
    assert {row.count("<td") for row in page.split("<tr>")[2:]} == {10}
    assert "<img" not in page
    latex = (out / "table.tex").read_text()
    rows = [line for line in latex.splitlines() if line.endswith(r"\\") and "multicolumn" not in line]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [9] * 6
    assert r"\input" not in latex
    assert latex_text(r"[a] 5% $_{ \x--<") == r"{}[a] 5\% \$\_\{ \textbackslash{}x-{}-\textless{}"


def test_replay_writes_a_page_by_default_and_a_gif_and_a_still_when_asked(cli):
    save_scenario(random_city(0, 20), "town.bss")
    assert cli("replay", "--scenario", "town.bss")[0] == 0
    assert len(list(Path().glob("results/*/replay.html"))) == 1
    flags = "--out", "a.GIF", "--out", "a.png", "--out", "a.html", "--day", "day 18"
    assert cli("replay", "--scenario", "town.bss", *flags)[0] == 0
    assert "test: day 18" in Path("a.html").read_text()
    with Image.open("a.GIF") as frames, Image.open("a.png") as still:
        assert (frames.n_frames, frames.width // frames.height, still.width // still.height) == (31, 2, 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "a.mp4"], "Choose from: .html, .gif"),
        (["--day", "Monday"], "Unknown day"),
        (["--policies", "nothing,random,greedy,vns,milp"], "at most 4"),
        (["--seed", "-1"], "seed must be"),
        (["--out", f"{__file__}/a.html"], "not a writable folder"),
    ],
)
def test_replay_refuses_bad_input(cli, arguments, cause):
    code, _, errors = cli("replay", *arguments)
    assert (code, list(Path().iterdir())) == (2, [])
    assert cause in errors


def test_a_tilde_is_the_home_folder_in_every_path(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    save_scenario(random_city(0, 20), "~/town.bss")
    replay("nothing", scenario="~/town.bss", out="~/day.html")
    (tmp_path / "home" / "suite.toml").write_text('scenario = "~/town.bss"\npolicies = ["nothing"]')
    compare_suite("~/suite.toml", "~/suite", workers=0)
    compare("nothing", scenario="~/town.bss", out="~/run")
    load_comparison("~/run").save("~/again")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert {"day.html", "suite", "run", "again"} < {path.name for path in (tmp_path / "home").iterdir()}


def test_equal_means_are_a_tie_and_no_lead():
    assert "a and b tie for the best mean." in str(compare({"a": "nothing", "b": "nothing"}, episodes=2))
