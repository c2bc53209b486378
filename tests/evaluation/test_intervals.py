from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
from scipy import stats

from bss_gym.evaluation.intervals import behind_the_best, difference, mean_of
from bss_gym.evaluation.sheet import verdict

STUDY = run_path(str(Path(__file__).parents[2] / "benchmarks" / "interval_coverage.py"))


def plain(costs):
    return mean_of([("days", np.atleast_2d(np.array(costs, float)))])


def test_one_run_has_student_s_paired_interval():
    own, other = np.random.default_rng(0).normal(size=(2, 9))
    for comparisons in (1, 6):
        expected = stats.ttest_rel(own, other).confidence_interval(1 - 0.05 / comparisons)
        assert difference(plain(own), plain(other), comparisons)[1:] == pytest.approx(tuple(expected))


def test_runs_that_differ_on_every_day_alike_have_student_s_interval_over_runs():
    days, runs = np.array([5.0, 9, 2, 7]), np.array([1.0, 2, 6])
    expected = stats.ttest_1samp(runs, 0).confidence_interval()
    assert difference(plain(days + runs[:, None]), plain(days)) == pytest.approx((3, *expected))


def test_one_day_has_no_interval():
    assert difference(plain([3]), plain([1])) == (2, None, None)


def test_cases_on_the_same_days_are_no_new_evidence():
    own, other = np.random.default_rng(1).uniform(1, 2, (2, 1, 6))

    def interval(names):
        return difference(*(mean_of([(name, costs) for name in names], np.log) for costs in (own, other)))

    assert interval("aaa") == pytest.approx(interval("a"))
    assert interval("abc").high < interval("a").high


@pytest.mark.parametrize("run_spread", STUDY["RUN_SPREADS"])
@pytest.mark.parametrize("weeks", STUDY["WEEKS"])
def test_a_score_s_interval_holds_the_truth_with_three_runs_and_few_weeks(weeks, run_spread):
    assert 0.935 <= STUDY["coverage"](weeks, run_spread, 1_000) <= 0.99


def test_among_equal_policies_a_lead_is_rarely_called_real():
    random, wrong = np.random.default_rng(0), 0
    for _ in range(500):
        means = dict(zip("abcdef", map(plain, random.normal(size=(6, 12))), strict=True))
        wrong += any(gap.low > 0 for gap in behind_the_best(means, list(means)).values())
    assert 0 < wrong <= 0.06 * 500


@pytest.mark.parametrize(
    ("lows", "sentence"),
    [
        ({"b": 0.1, "c": 3}, "a is best, and its lead over every other policy is real."),
        ({"b": 0.0}, "a has the best mean, but its lead over b may be chance."),
        ({"b": -1, "c": -2, "d": 1}, "over b and c may be chance. Its lead over the rest is real."),
        ({"b": None}, "no interval shows whether its lead is real."),
    ],
)
def test_the_verdict_follows_the_intervals(lows, sentence):
    assert verdict("a", lows).endswith(sentence)
