"""The score: the geometric mean, over a suite's cities, of a policy's cost divided by the reference's."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..envs.task import Task
from ..evaluation.intervals import Costs, Interval, Mean, behind_the_best, difference, mean_of
from ..evaluation.results import Results
from ..evaluation.statistics import DAY_NAME, costs_by_day, labels_with_rows, rows_of, task_of
from ..evaluation.table import env_title, settings_text
from ..policies.registry import is_oracle
from .cases import Case, finished

ALL, HOME, UNSEEN = "all", "home", "unseen"


class Score(NamedTuple):
    value: Interval | None = None
    to_best: Interval | None = None  # the ratio to the best fair policy's
    rank: int | None = None  # among the fair policies
    why_none: str | None = None


class Standing:
    """The scores in one environment. At least one of its cases must be finished."""

    def __init__(self, cases: list[Case]) -> None:
        self.cases, self._results = cases, finished(cases)
        first = next(case for case in cases if case.results)
        runs = [each.run for each in self._results.values()]
        self.env, self.period = env_title(runs[0]), task_of(runs[0]).period
        self.reference: str = first.reference or runs[0]["policies"][0]
        self.costs = {name: _costs(results) for name, results in self._results.items()}
        self.groups = {ALL: cases}
        if len({case.unseen for case in cases}) > 1:
            self.groups |= {
                group: [case for case in cases if case.unseen == (group == UNSEEN)]
                for group in (HOME, UNSEEN)
            }
        labels = list(dict.fromkeys(label for run in runs for label in run["policies"]))
        self.scores = {group: self._scores(labels, own) for group, own in self.groups.items()}
        self.labels = sorted(labels, key=self._place)  # the best first, and the oracles last

    def ratio(self, label: str, case: Case) -> Interval | None:
        return self._scores([label], [case])[label].value

    def chance(self, label: str, other: str) -> float | None:
        """Return how often one costs less than the other, on a random day of a random city. A tie is half."""
        shares = []
        for case in self.cases:
            if not {label, other} <= (costs := self.costs.get(case.name, {})).keys():
                return None
            own, theirs = costs[label][:, None], costs[other][None]  # Every run meets every run.
            shares.append(np.where(np.isclose(own, theirs, 1e-12, 1e-9), 0.5, own < theirs).mean())
        return float(np.mean(shares))

    def title_of(self, case: Case, without: str = "") -> str:
        """Name a case by its city, and by the settings that tell it from that city's other cases."""
        if case.results is None:
            return case.name
        run = case.results.run
        others = [
            each.run["settings"] for each in self._results.values() if each.run["scenario"] == run["scenario"]
        ]
        if others.count(run["settings"]) > 1 and not without:  # They differ in their days.
            return case.name
        telling = {
            key: value
            for key, value in run["settings"].items()
            if key != without and any(other.get(key) != value for other in others)
        }
        return f"{run['scenario']} ({settings_text(telling)})" if telling else str(run["scenario"])

    def _place(self, label: str) -> tuple[float, ...]:
        values = (scores[label].value for scores in self.scores.values())
        return is_oracle(label), *(math.inf if value is None else value.value for value in values)

    def _scores(self, labels: list[str], cases: list[Case]) -> dict[str, Score]:
        flaw = self._flaw_of_reference(cases)
        flaws = {label: flaw or self._flaw(label, cases) for label in labels}
        if flaw:
            return dict.fromkeys(labels, Score(why_none=flaw))
        means = {label: self._mean(label, cases) for label in labels if not flaws[label]}
        yardstick = means.get(self.reference) or self._mean(self.reference, cases)
        fair = {label: mean.value for label, mean in means.items() if not is_oracle(label)}
        # Nothing has a ratio to a best cost of zero.
        behind = behind_the_best(means, list(fair)) if fair and min(fair.values()) > -math.inf else {}
        scores = {
            label: Score(
                difference(mean, yardstick).mapped(_exp),
                behind[label].mapped(_exp) if behind else None,
                1 + sum(value < mean.value for value in fair.values()) if label in fair else None,
            )
            for label, mean in means.items()
        }
        return {label: scores.get(label, Score(why_none=flaws[label])) for label in labels}

    def _mean(self, label: str, cases: list[Case]) -> Mean:
        return mean_of(
            [(_days(self._results[case.name]), self.costs[case.name][label]) for case in cases], np.log
        )

    def _flaw_of_reference(self, cases: list[Case]) -> str | None:
        if missing := [case.name for case in cases if case.results is None]:
            return f"the results lack {', '.join(missing)}"
        for case in cases:
            if (own := self.costs[case.name].get(self.reference)) is not None and own.mean() == 0:
                return f"the reference {self.reference} has a cost of zero in {self.title_of(case)}, so there is no ratio"
        return self._flaw(self.reference, cases, f"the reference {self.reference}")

    def _flaw(self, label: str, cases: list[Case], subject: str = "it") -> str | None:
        for case in cases:
            costs, place = self.costs[case.name].get(label), self.title_of(case)
            if label in self._results[case.name].failures:
                return f"{subject} failed in {place}"
            if costs is None:
                return f"{subject} was not played in {place}"
            if costs.mean() < 0:
                return f'{subject} has a negative cost in {place}. An environment with gains can give its cost as info["cost"]'
            if len(costs) != len(self.costs[cases[0].name][label]):
                return f"{subject} has another number of training runs in {place}"
        return None


def standings_of(cases: list[Case]) -> list[Standing]:
    """Return one for each environment that has results, the headline first."""
    ordered = sorted(cases, key=lambda case: not case.headline)
    groups = (
        [case for case in cases if case.problem == problem]
        for problem in dict.fromkeys(case.problem for case in ordered)
    )
    return [Standing(group) for group in groups if finished(group)]


def _costs(results: Results) -> dict[str, Costs]:
    """The base's own cost says nothing of an environment that a user has altered."""
    task = Task if results.run.get("altered") else task_of(results.run)
    own = {label: rows_of(results.episodes, label) for label in labels_with_rows(results.run)}
    return {
        label: costs_by_day(rows, task.costs({column.name: column.to_numpy() for column in rows}))
        for label, rows in own.items()
    }


def _days(results: Results) -> Hashable:
    """Name the set of days, which the cases of a sweep share."""
    names = results.episodes.select(DAY_NAME.unique().sort()).to_series()
    return results.run["scenario"], results.run["split"], *names


def _exp(power: float) -> float:
    return math.exp(min(power, 700))  # An interval from two days can be vast.
