"""The reports of a comparison and of a suite, in a browser."""

import re
import shutil
from datetime import date

import polars as pl
import pytest

from bss_gym import InputError, compare_suite, load_comparison
from bss_gym.pictures.style import styled
from bss_gym.report.charts import looks_of, name_points, new_axes

from ..cities import compare
from ..evaluation.policies import RandomOracle
from .browsing import LAPTOP, texts
from .conftest import HOSTILE

pytestmark = pytest.mark.usefixtures("drawn_charts")

LONG = "my_lab.agents:AttentionPolicy:layers=4,width=256,checkpoint=best-of-the-third-seed"


def test_the_report_shows_its_ranking_and_figures_and_keeps_names_as_text(visit, hostile_city, tmp_path):
    policies = {"nothing": "nothing", HOSTILE: "greedy", "my-oracle": RandomOracle}
    comparison = compare(policies, scenario=hostile_city, episodes=3, out=tmp_path / "run")
    find = visit(shutil.copy(tmp_path / "run" / "report.html", tmp_path / "alone.html"))
    assert HOSTILE in find("h1")[0].text
    assert texts(find(".policies tbody:not(.apart) th")) == [HOSTILE, "nothing"]
    assert texts(find(".apart th")) == ["seeing the future", "my-oracle"]
    assert find(".policies td")[0].text == f"{comparison.summary['lost'][1]:.2f}"
    assert [image.get_property("naturalWidth") > 0 for image in find("img")] == [True] * 4
    assert sum("see the future" in text for text in texts(find("figcaption"))) == 2
    assert all(HOSTILE in name for name in texts(find("#worst tbody th")))
    assert "0 to 2" in texts(find("dd"))
    assert not find("nav")


def test_the_report_opens_with_its_finding_and_long_names_hide_nothing(visit, tmp_path):
    began = date.today()
    comparison = compare({LONG: "nothing", "greedy": "greedy"}, episodes=3, out=tmp_path)
    find = visit(tmp_path / "report.html")
    own = comparison.by_station.filter(policy="greedy")
    worst = own.sort(pl.col("lost_rentals") + pl.col("lost_returns")).row(-1, named=True)
    (finding,), lost = find(".finding"), comparison.summary["lost"]
    assert finding.text.startswith(f"greedy is best, and its lead over {LONG} is real.")
    assert f"{lost[1]:.2f} for greedy, against {lost[0]:.2f} for {LONG}" in finding.text
    assert f"greedy loses most riders at {worst['name']}, " in finding.text
    assert set(texts(find(".finding code"))) == {"greedy", LONG}
    assert finding.rect["y"] < find("table")[0].rect["y"]
    assert began <= date.fromisoformat(find("time")[0].text) <= date.today()
    assert {"lost rentals", "lost returns", "service"} <= set(texts(find("th"))) & set(texts(find("dt")))
    assert "future" not in find("body")[0].text
    assert find("#worst td")[0].text == f"{worst['lost_rentals']:.1f} + {worst['lost_returns']:.1f}"
    for table in find(".wide"):
        assert table.get_property("scrollWidth") <= table.get_property("clientWidth")


def test_a_suite_s_page_has_the_scores_first_and_the_file_s_order_and_is_linked_back_to(visit, tmp_path):
    (tmp_path / "mine.toml").write_text("""
        episodes = 2
        policies = ["nothing", "random"]
        comparison = [{ scenario = "synthetic-9" }, { scenario = "synthetic-10" }, { scenario = "synthetic-9", seed = 5 }]
    """)
    compare_suite(tmp_path / "mine.toml", tmp_path / "out", workers=0)
    names = [f"TruckRouting-synthetic-{name}" for name in ("9", "10", "9-2")]
    find = visit(tmp_path / "out" / "report.html", [tmp_path / "out" / names[2] / "report.html"])
    assert find("h2")[0].text == "Scores in BSS/TruckRouting-v0"
    assert f"over {names[0]}, synthetic-10 and {names[2]}" in find(".scores")[0].text
    assert texts(find("#contents a")) == names
    assert all("../report.html" in (tmp_path / "out" / name / "report.html").read_text() for name in names)
    assert ["Seeds: 5 to 6" in section.text for section in find(".comparison")] == [False, False, True]
    load_comparison(tmp_path / "out" / names[2]).save(tmp_path / "out" / names[2])  # It keeps its link.
    find(".comparison a")[2].click()
    assert "5 to 6" in texts(find("dd"))
    find("nav a")[0].click()
    assert find("h1")[0].text == "Results of the suite mine.toml"


@pytest.mark.parametrize("env", ["TruckRouting", "MasterTour"])  # The second one's reward is a gain.
def test_the_command_ends_by_saying_who_beats_the_reference(cli, env, tmp_path):
    policies = "threshold:margin=0.2:aim=0.4,nothing,greedy:horizon_hours=3"
    words = [
        "--env",
        env,
        "--policies",
        policies + ":euro_price=0.1" * (env == "MasterTour"),
        "--episodes",
        "12",
    ]
    output = cli("compare", *words, "--split", "validation", "--workers", "0", "--out", tmp_path)[1]
    assert re.fullmatch(
        r"Against threshold\S+ and beyond chance, greedy\S+ does better, while nothing does worse\.",
        output.splitlines()[-1],
    )


def test_an_entrant_s_page_opens_with_their_standing_and_marks_their_rows(visit, tmp_path):
    suite, out = tmp_path / "mine.toml", tmp_path / "out"
    suite.write_text('episodes = 8\npolicies = ["threshold", "nothing", "two-stop", "greedy"]')
    compare_suite(suite, out, workers=0)
    assert "marked" not in (out / "report.html").read_text().partition("</style>")[2]
    results = compare_suite(suite, out, policies={HOSTILE: "threshold"}, workers=0)
    find = visit(out / "report.html")
    assert find("h1 + .finding")[0].text == (
        f"{HOSTILE} scores 1.000 [1.000, 1.000] in BSS/TruckRouting-v0, and ranks 3 of 5. "
        "It beats nothing. Its gap to threshold may be chance. It loses to greedy and two-stop."
    )
    assert texts(find(".marked th")) == [HOSTILE, HOSTILE]
    score = results.scores.filter(policy="greedy")["score"].item()
    assert f"greedy & 1 & {score:.3f} [" in (out / "table.tex").read_text()
    assert "\\input{x}" not in (out / "table.tex").read_text()

    (out / "table.tex").write_text("my own table")
    with pytest.raises(InputError, match=r"table\.tex would overwrite"):
        compare_suite(suite, out, workers=0)


def test_with_twenty_long_names_the_scores_still_begin_on_the_first_screen(visit, tmp_path):
    suite, out = tmp_path / "mine.toml", tmp_path / "out"
    suite.write_text('scenario = "synthetic-9"\nepisodes = 2\nbound = false\npolicies = ["nothing"]')
    policies = {f"{LONG}-{number}": "nothing" for number in range(18)} | {"best": "threshold"}
    compare_suite(suite, out, policies=policies, workers=0)
    find = visit(out / "report.html")
    first, second = find("body > .finding")
    assert first.text.startswith("best scores")
    assert re.search(r"and 1\d others", second.text)
    assert find("table")[0].rect["y"] < LAPTOP["height"]
    assert len(find(".scores table")[0].find_elements("css selector", ".marked")) == 19


def test_a_sweep_of_long_values_numbers_them_and_has_a_table_of_their_costs(visit, tmp_path):
    shifts = [[[[f"{hour:02}:00", "11:00"], ["15:00", "19:00"]]] for hour in (6, 7, 8)]
    (tmp_path / "mine.toml").write_text(
        'env = "TruckWeek"\nscenario = "synthetic-9"\nepisodes = 2\npolicies = ["nothing", "threshold"]\n'
        f"sweep = {{ shifts = {shifts} }}"
    )
    results = compare_suite(tmp_path / "mine.toml", tmp_path / "out", workers=0)
    find = visit(tmp_path / "out" / "report.html")
    (table,) = [table for table in find(".scores table") if table.text.startswith("comparison")]
    assert texts(table.find_elements("css selector", "tbody th")) == [
        f"synthetic-9 (shifts=option {each})" for each in "123"
    ]
    costs = [f"{cost:,.2f}" for each in results.values() for cost in each.summary["cost"]]
    assert sorted(texts(table.find_elements("css selector", "td"))) == sorted(costs)
    assert f"Option 2 of shifts is {shifts[1]}." in find(".scores")[0].text


def test_twenty_policies_have_their_own_colours_and_their_names_do_not_overprint():
    labels = [f"{LONG}-{number}" for number in range(20)]
    looks = looks_of(labels, ())
    assert len({look["color"] for look in looks.values()}) == 20
    with styled():
        figure, axes = new_axes(4.4)
        axes.set(xlim=(0, 10), ylim=(0, 10))
        name_points(
            figure, {label: (5 + place % 2 / 9, 5 + place / 50) for place, label in enumerate(labels)}, looks
        )
        boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 20
