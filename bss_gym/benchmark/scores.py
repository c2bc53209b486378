"""The score: the geometric mean, over a suite's cities, of a policy's cost divided by the reference's."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._util.text import SHORT_SETTING, settings_text
from ..envs.base.task import Task
from ..evaluation.results.folder import env_title
from ..evaluation.results.intervals import (
    Costs,
    Interval,
    Mean,
    behind_the_best,
    difference,
    mean_of,
    ranks_of,
)
from ..evaluation.results.results import Results
from ..evaluation.results.statistics import (
    DAY_NAME,
    costs_by_day,
    decision_ms,
    labels_with_rows,
    openings_of,
    rows_of,
    task_of,
)
from .cases import Case, finished

ALL, HOME, UNSEEN = "all", "home", "unseen"
# A mean cost is near zero if it is below one rider, and below this share of the highest, as a variant may have other units.
NEAR_ZERO, NEAR_ZERO_SHARE = 1.0, 0.05


class Score(NamedTuple):
    value: Interval | None = None
    to_best: Interval | None = None  # the ratio to the best fair policy's
    rank: int | None = None  # among the fair policies
    why_none: str | None = None


class Scoreboard:
    """The scores in one environment, against one reference. At least one of its cases must be finished."""

    def __init__(self, cases: list[Case], reference: str | None = None, is_first: bool = True) -> None:
        self.cases, self._results = cases, finished(cases)
        runs = [each.run for each in self._results.values()]
        self.env, self.period = env_title(runs[0]), task_of(runs[0]).period
        self.reference = reference or next(iter(_by_reference(cases)))
        self.title = self.env if is_first else f"{self.env}, against {self.reference}"
        self.is_validation = all(run["split"] == "validation" for run in runs)
        self.oracles: set[str] = {label for run in runs for label in run["oracles"]}
        self.costs = {name: _costs(results) for name, results in self._results.items()}
        self._days = {name: _days(results) for name, results in self._results.items()}
        self._varied, self._alike = _varied_settings(runs), Counter(map(_setup, runs))
        self.options = _long_values(runs, set().union(*self._varied.values()))
        highest = max((own.mean() for costs in self.costs.values() for own in costs.values()), default=0)
        self.near_zero = min(NEAR_ZERO, NEAR_ZERO_SHARE * highest) if highest > 0 else NEAR_ZERO
        self.groups = {ALL: cases}
        if len({case.unseen for case in cases}) > 1:
            self.groups |= {
                group: [case for case in cases if case.unseen == (group == UNSEEN)]
                for group in (HOME, UNSEEN)
            }
        labels = list(dict.fromkeys(label for run in runs for label in run["policies"]))
        self.scores = {group: self._scores(labels, own) for group, own in self.groups.items()}
        self.labels = sorted(labels, key=self._place)  # the best first, and the oracles last
        baselines = {label for case in cases for label in case.baselines or labels}
        self.entrants = [label for label in self.labels if label not in baselines]

    def ratio(self, label: str, case: Case) -> Interval | None:
        return self._scores([label], [case])[label].value

    def ratios(self, label: str) -> dict[str, Interval | None]:
        """Return a policy's cost over the reference's, in each group of cities and then in each city."""
        groups = {group: scores[label].value for group, scores in self.scores.items()}
        return groups | {self.title_of(case): self.ratio(label, case) for case in self.cases}

    def fewer_openings(self, label: str) -> int | None:
        """Return the most openings that a policy played in a city where it left some out, if it did."""
        played = (
            (openings_of(case.results.run, label), case.openings)
            for case in self.cases
            if case.results and label in case.results.run["policies"]
        )
        return max((own for own, wanted in played if own < wanted), default=None)

    def win_probability(self, label: str, other: str) -> float | None:
        """Return how often one costs less than the other, on a random day of a random city. A tie is half."""
        shares = []
        for case in self.cases:
            if not {label, other} <= (costs := self.costs.get(case.name, {})).keys():
                return None
            own, theirs = costs[label][:, None], costs[other][None]  # Every run meets every run.
            shares.append(np.where(np.isclose(own, theirs, 1e-12, 1e-9), 0.5, own < theirs).mean())
        return float(np.mean(shares))

    def decision_ms(self, label: str) -> float:
        """Return the geometric mean over the cities, of a policy that has a score."""
        times = [decision_ms(results.episodes.filter(policy=label)) for results in self._results.values()]
        return float(np.exp(np.log(np.maximum(times, 1e-6)).mean()))

    def option_of(self, key: str, value: object) -> str:
        """Name a varied setting's value. One that is too long for a title is numbered."""
        return f"option {self.options[key].index(str(value)) + 1}" if key in self.options else str(value)

    def title_of(self, case: Case, without: str = "") -> str:
        """Name a case by its city, and by the settings that tell it from that city's other cases."""
        if case.results is None:
            return case.name
        run = case.results.run
        if self._alike[_setup(run)] > 1 and not without:  # They differ in their days.
            return case.name
        varied = self._varied[run["scenario"]] - {without}
        telling = {key: self.option_of(key, value) for key, value in run["settings"].items() if key in varied}
        return f"{run['scenario']} ({settings_text(telling)})" if telling else str(run["scenario"])

    def _place(self, label: str) -> tuple[float, ...]:
        values = (scores[label].value for scores in self.scores.values())
        return label in self.oracles, *(math.inf if value is None else value.value for value in values)

    def _scores(self, labels: list[str], cases: list[Case]) -> dict[str, Score]:
        flaw = self._flaw_of_reference(cases)
        flaws = {label: flaw or self._flaw(label, cases) for label in labels}
        if flaw:
            return dict.fromkeys(labels, Score(why_none=flaw))
        means = {label: self._mean(label, cases) for label in labels if not flaws[label]}
        yardstick = means.get(self.reference) or self._mean(self.reference, cases)
        ranks = ranks_of({label: mean.value for label, mean in means.items() if label not in self.oracles})
        behind = behind_the_best(means, list(ranks)) if ranks else {}
        scores = {
            label: Score(
                difference(mean, yardstick).mapped(_exp),
                behind[label].mapped(_exp) if behind else None,
                ranks.get(label),
            )
            for label, mean in means.items()
        }
        return {label: scores.get(label, Score(why_none=flaws[label])) for label in labels}

    def _mean(self, label: str, cases: list[Case]) -> Mean:
        return mean_of([(self._days[case.name], self.costs[case.name][label]) for case in cases], self._log)

    def _log(self, cost: Any) -> Any:
        """A cost near zero counts as halfway to that limit, or one quiet city would outweigh all the others."""
        return np.log(np.maximum(cost, (cost + self.near_zero) / 2))

    def _flaw_of_reference(self, cases: list[Case]) -> str | None:
        if missing := [case.name for case in cases if case.results is None]:
            return f"the results lack {', '.join(missing)}"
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


def scoreboards_of(cases: list[Case]) -> list[Scoreboard]:
    """Return one for each environment and reference with results, the headline first."""
    problems: dict[str, list[Case]] = {case.problem: [] for case in cases if case.headline}
    for case in cases:
        problems.setdefault(case.problem, []).append(case)
    return [
        Scoreboard(part, reference, is_first=at == 0)
        for group in problems.values()
        if finished(group)
        for at, (reference, part) in enumerate(_by_reference(group).items())
    ]


def rival_boards(boards: list[Scoreboard], rival: str | None) -> list[Scoreboard]:
    """Return the same comparisons with a rival in place of the reference, in each environment that it plays."""
    if rival is not None:
        checks.known_names("reference policy", [rival], [label for each in boards for label in each.labels])
    return [Scoreboard(board.cases, rival) for board in boards if rival in board.labels]


def _by_reference(cases: list[Case]) -> dict[str, list[Case]]:
    """Score each case against the most widely played of the references that it plays. The headline's comes first."""
    played = {name: results.run["policies"] for name, results in finished(cases).items()}
    counts = Counter(label for labels in played.values() for label in labels)
    own = (
        case.reference if case.reference in played[case.name] else played[case.name][0]
        for case in sorted(cases, key=lambda case: not case.headline)
        if case.results
    )
    order = {label: (-counts[label], at) for at, label in enumerate(dict.fromkeys(own))}
    chosen = {name: min(order.keys() & labels, key=order.__getitem__) for name, labels in played.items()}
    parts: dict[str, list[Case]] = {
        label: [] for label in sorted(set(chosen.values()), key=order.__getitem__)
    }
    for case in cases:
        unplayed = case.reference if case.reference in parts else next(iter(parts))
        parts[chosen.get(case.name, unplayed)].append(case)
    return dict(sorted(parts.items(), key=lambda part: not any(case.headline for case in part[1])))


def _setup(run: dict[str, Any]) -> str:
    return json.dumps([run["scenario"], run["settings"]], sort_keys=True, default=str)


def _varied_settings(runs: list[dict[str, Any]]) -> dict[str, set[str]]:
    """Return, for each city, the settings in which its runs differ."""
    one = {run["scenario"]: run["settings"] for run in runs}
    varied: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        own, other = run["settings"], one[run["scenario"]]
        varied[run["scenario"]] |= {key for key in own | other if own.get(key) != other.get(key)}
    return varied


def _long_values(runs: list[dict[str, Any]], keys: set[str]) -> dict[str, list[str]]:
    """Return the values of those of the settings that have a long one."""
    values = {
        key: list(dict.fromkeys(str(run["settings"][key]) for run in runs if key in run["settings"]))
        for key in sorted(keys)
    }
    return {key: own for key, own in values.items() if max(map(len, own)) > SHORT_SETTING}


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
