import math
import re
import sys
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from scipy import stats

from bss_gym.benchmark.cases import Case
from bss_gym.benchmark.scores import Scoreboard, scoreboards_of
from bss_gym.evaluation.results.results import Results
from bss_gym.pictures.style import styled
from bss_gym.report.leaderboard import leaderboard
from bss_gym.report.score_tables import probability_rows, rank_text, score_rows, score_table
from bss_gym.report.suite_figures import charts_of_suite

from ..cities import compare

FIGURES = ["score", "score_low", "score_high"]


def case(city, costs, unseen=False, failed=(), shuffle=None, settings=None):
    """Results with known costs, by policy, training run and week."""
    rows = pl.DataFrame(
        {
            "policy": label,
            "training_run": run,
            "episode": week,
            "seed": week,
            "day": f"week {week}",
            "return": -float(cost),
            "steps": 100,
            "decision_seconds": 0.1 * len(label),
        }
        for label, runs in costs.items()
        for run, weeks in enumerate(np.atleast_2d(runs))
        for week, cost in enumerate(weeks)
    )
    run = {"env": "Lab/Mine-v0", "scenario": city, "split": "test", "settings": settings or {}}
    run |= {"oracles": [label for label in costs if label == "oracle"]}
    run |= {"policies": [*costs, *failed], "failures": dict.fromkeys(failed, "it raised")}
    rows = rows if shuffle is None else rows.sample(fraction=1, shuffle=True, seed=shuffle)
    name, reference = f"{city}{settings or ''}", "greedy" if "greedy" in failed else next(iter(costs))
    return Case(name, "Lab/Mine-v0", reference, True, unseen, settings or {}, Results(rows, run))


def score(cases, policy="mine", cities="all"):
    return score_rows([Scoreboard(cases)]).row(
        by_predicate=(pl.col("policy") == policy) & (pl.col("cities") == cities), named=True
    )


def test_an_interval_without_a_useful_end_is_written_short():
    cases = [case("a", {"greedy": [1, 900], "mine": [900, 1]})]
    assert score(cases)["score_high"] > 1e20
    assert rank_text(Scoreboard(cases), "mine").startswith("mine scores 1.000 [0.000, over 1000] in")


def test_known_ratios_give_known_scores_ranks_and_chances():
    cases = [
        case("a", {"greedy": [10, 30], "mine": [5, 15], "oracle": [1, 3]}),
        case("b", {"greedy": [4, 4], "mine": [8, 8], "oracle": [2, 2]}),
        case("c", {"greedy": [8, 16], "mine": [1, 2], "oracle": [1, 2]}, unseen=True),
    ]
    for cities, expected in {"all": 0.5, "home": 1, "unseen": 0.125}.items():
        assert [score(cases, cities=cities)[name] for name in FIGURES] == pytest.approx([expected] * 3)
    assert [score(cases, label)["rank"] for label in ("mine", "greedy", "oracle")] == [1, 2, None]
    assert score(cases, "greedy")["to_best"] == pytest.approx(2)
    chances = {(own, other): chance for _, own, other, chance in probability_rows([Scoreboard(cases)]).rows()}
    assert (chances["mine", "greedy"], chances["mine", "oracle"]) == pytest.approx((2 / 3, 1 / 6))
    assert (
        rank_text(Scoreboard(cases), "mine")
        == "mine scores 0.500 [0.500, 0.500] in Lab/Mine-v0, and ranks 1 of 2."
    )
    with styled():
        (_, times), (_, chart) = charts_of_suite([Scoreboard(cases)])
    points = [line.get_xydata()[0].tolist() for line in times.figure.axes[0].lines]
    assert points[0] == pytest.approx([len("mine"), 0.5])  # A decision takes a millisecond for each letter.
    drawn = {line.get_label(): list(line.get_xdata()) for line in chart.figure.axes[0].lines}
    assert drawn["c, unseen"] == pytest.approx([0.125, 1, 0.125])


def by_hand(cities):
    """Drop each week and each run from plain lists, and compute the score afresh."""

    def log_score(no_city=None, no_week=None, no_run=None):
        ratios = []
        for city, (theirs, runs) in enumerate(cities):
            weeks = [week for week in range(len(theirs)) if (city, week) != (no_city, no_week)]
            totals = [sum(own[week] for week in weeks) for run, own in enumerate(runs) if run != no_run]
            ratios.append(sum(totals) / len(totals) / sum(theirs[week] for week in weeks))
        return math.log(stats.gmean(ratios))

    def variance(values):
        return sum((value - np.mean(values)) ** 2 for value in values) * (len(values) - 1) / len(values)

    weeks = [len(theirs) for theirs, _ in cities]
    of_cities = [
        variance([log_score(city, week) for week in range(count)]) for city, count in enumerate(weeks)
    ]
    of_weeks, of_runs = sum(of_cities), variance([log_score(no_run=run) for run in range(3)])
    freedom = of_weeks**2 / sum(part**2 / (count - 1) for part, count in zip(of_cities, weeks, strict=True))
    quantile = np.average(stats.t.ppf(0.975, [freedom, 2]), weights=[of_weeks, of_runs])
    return np.exp(log_score() + np.array([0, -1, 1]) * quantile * math.sqrt(of_weeks + of_runs))


def test_score_and_interval_equal_a_plain_calculation_whatever_the_order_of_the_rows():
    random = np.random.default_rng(0)
    cities = [(random.uniform(50, 90, count), random.uniform(40, 80, (3, count))) for count in (4, 11, 6)]

    def found(shuffle):
        cases = [
            case(str(at), {"greedy": theirs, "mine": runs}, shuffle=shuffle)
            for at, (theirs, runs) in enumerate(cities)
        ]
        return [score(cases)[name] for name in FIGURES]

    assert found(None) == pytest.approx(by_hand(cities), rel=1e-10)
    assert found(1) == found(2) == found(None)


@pytest.mark.parametrize(
    ("second", "why"),
    [
        (case("b", {"greedy": [1, 2]}, True, failed=["mine"]), "No score for mine: it failed in b."),
        (case("b", {"greedy": [1, 2]}, True), "No score for mine: it was not played in b."),
        (
            case("b", {"greedy": [1, 2], "mine": [[1, 2], [1, 2]]}, True),
            "another number of training runs in b.",
        ),
        (
            case("b", {"greedy": [-3, 0], "mine": [1, 0]}, True),
            "the reference greedy has a negative cost in b",
        ),
        (case("b", {"mine": [1, 0]}, True, failed=["greedy"]), "the reference greedy failed in b"),
        (case("b", {"mine": [1]}, True)._replace(results=None), "the results lack b"),
    ],
)
def test_a_policy_without_a_score_is_told_why(second, why):
    cases = [case("a", {"greedy": [2, 4], "mine": [1, 2]}), second]
    assert why in str(score_table(Scoreboard(cases)))
    assert (score(cases)["score"], score(cases)["rank"]) == (None, None)
    assert score(cases, cities="home")["score"] == pytest.approx(0.5)


@pytest.mark.parametrize("order", list(permutations(["nothing", "threshold", "greedy"])))
@pytest.mark.parametrize("quiet", [[0, 0, 0], [1, 0, 0], [0, 0, 2]])
def test_a_city_without_losses_does_not_pick_the_winner(order, quiet):
    busy = {"nothing": [210, 190, 230], "threshold": [110, 99, 117], "greedy": [40, 33, 44]}
    calm = {"nothing": [1, 0, 2], "threshold": [0, 0, 0], "greedy": quiet}
    cities = {"busy": busy, "calm": calm}
    cases = [case(city, {label: own[label] for label in order}) for city, own in cities.items()]
    (board,) = scoreboards_of(cases)
    assert board.labels == ["greedy", "threshold", "nothing"]
    assert np.isfinite(score_rows([board]).select(FIGURES).to_numpy()).all()
    assert "mean costs in calm are below 1," in str(score_table(board))


def test_in_a_quiet_city_fewer_losses_still_score_better():
    cases = [case("busy", {"greedy": [50, 70], "mine": [50, 70]})]
    scores = [
        score([*cases, case("calm", {"greedy": [0, 0], "mine": [lost, 0]})])["score"] for lost in range(4)
    ]
    assert scores == pytest.approx(np.sqrt([1, 1.5, 2, 3]))


def test_policies_that_lose_nobody_anywhere_tie():
    cases = [case("calm", {"greedy": [0, 0], "mine": [0, 0]})]
    assert [score(cases)[name] for name in ("rank", *FIGURES)] == [1, 1, 1, 1]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_ordinary_city_s_ratio_is_the_same_in_any_unit(unit):
    cases = [case("a", {"greedy": unit * np.array([0.7, 0.9]), "mine": unit * np.array([0.1, 0.3])})]
    assert score(cases)["score"] == pytest.approx(0.25, rel=1e-12)


def test_an_exact_tie_is_called_a_tie():
    costs = {"nothing": [0.1, 0.2, 0.3], "fixed": [0.3, 0.2, 0.1], "random": [3, 2, 3]}
    sheet = score_table(Scoreboard([case("a", {label: costs[label] for label in ("nothing", "fixed")})]))
    assert sheet.finding.endswith("tie for the best mean.")
    assert [line[1] for line in score_table(Scoreboard([case("a", costs)])).lines] == ["1", "1", "3"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_comparisons_are_scored_together_where_they_play_one_reference(order):
    cases = [
        case("a", {"mine": [1, 2], "greedy": [2, 4]}),
        case("b", {"greedy": [2, 4], "mine": [1, 2], "other": [5, 5]}),
        case("c", {"short": [2, 4], "idle": [6, 12]}),
    ]
    main, apart = scoreboards_of([cases[at] for at in order])
    assert ({each.name for each in main.cases}, main.labels[0]) == ({"a", "b"}, "mine")
    assert rank_text(apart, "idle").endswith("3.000] in Lab/Mine-v0, against short, and ranks 2 of 2.")


@pytest.mark.slow
def test_the_work_for_a_suite_s_scores_and_figures_grows_in_step_with_its_cases():
    def lines_run(count):
        costs = {"greedy": [2, 4], "mine": [1, 2]}
        cases = [case("a", costs, settings={"trucks": at // 2, "speed": at % 2}) for at in range(count)]
        total = 0

        def count_lines(frame, event, argument):
            nonlocal total
            if not frame.f_globals.get("__name__", "").startswith("bss_gym"):
                return None
            total += 1
            return count_lines

        before = sys.gettrace()
        sys.settrace(count_lines)
        try:
            with styled():
                charts = list(charts_of_suite(boards := scoreboards_of(cases)))
            sheet = score_table(boards[0])
        finally:
            sys.settrace(before)
        assert f"over {count} comparisons" in str(sheet)
        assert max(chart.figure.get_figheight() for _, chart in charts) < 20
        return total

    assert lines_run(200) < 4.1 * lines_run(50)


@pytest.mark.parametrize(
    ("env", "cost"),
    [
        ("TruckRouting", pl.col("lost")),
        ("MasterTour", pl.col("lost") + pl.col("beyond_tolerance")),
        ("Redeployment", pl.col("demand") - pl.col("covered_demand")),
        ("TourPlanning", pl.col("objective")),
    ],
)
def test_each_environment_defines_its_cost(env, cost):
    results = compare("nothing,random", env=env, episodes=2)
    cases = [Case("one", env, None, False, False, {}, results)]
    theirs, own = results.summary.select(cost).to_series()
    assert score(cases, "random")["score"] == pytest.approx(own / theirs)
    assert re.search("^## .*", leaderboard(cases), re.MULTILINE)[0] == f"## Scores in BSS/{env}-v0"
