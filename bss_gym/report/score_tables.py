"""Scores as tables to read, and as rows to compute with."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from textwrap import shorten

import polars as pl

from .._util.text import LONGEST_SETTING, listed, printable
from ..benchmark.entries import Entry
from ..benchmark.scores import ALL, Score, Scoreboard
from ..evaluation.results.intervals import Interval
from .wording import TextTable, interval_text, listed_briefly, named, openings_note, prose, verdict

NONE = "none"
MOST_NAMED = 12  # cases, in a sentence or a legend
MOST_STANDINGS = 2
HIGHEST_END = 1000  # With few days, a ratio's interval can end at a number of thirty digits.
_SCORE_COLUMNS = (
    dict.fromkeys(["env", "policy", "cities", "reference"], pl.String)
    | {"rank": pl.Int64}
    | dict.fromkeys(
        ["score", "score_low", "score_high", "to_best", "to_best_low", "to_best_high"], pl.Float64
    )
    | {"why_none": pl.String}
)


def score_table(board: Scoreboard) -> TextTable:
    overall, period, several = board.scores[ALL], board.period, len(board.groups) > 1

    def cells(label: str) -> list[str]:
        score, wins = overall[label], board.win_probability(label, board.reference)
        return [
            label,
            str(score.rank or ""),
            *(_ratio_text(scores[label].value) for scores in board.scores.values()),
            "" if wins is None or label == board.reference else f"{wins:.0%}",
            "best" if score.rank == 1 else _ratio_text(score.to_best) if score.to_best else "",
        ]

    scores = [f"{group} cities" if several else "score" for group in board.groups]
    header = ["policy", "rank", *scores, prose(f"beats {named(board.reference)}"), "ratio to the best"]
    fair = [cells(label) for label in board.labels if label not in board.oracles]
    oracles = [cells(label) for label in board.labels if label in board.oracles]
    cities = _cities([board.title_of(case) + " (unseen)" * case.unseen for case in board.cases])
    legend = (
        f"The score is the geometric mean of cost divided by that of {named(board.reference)}, over {cities}. Lower is better. "
        f"The 95% intervals cover {period}s and training runs, and those against the best allow for the number of comparisons."
    )
    fewer = openings_note({label: count for label in board.labels if (count := board.fewer_openings(label))})
    notes = list(map(prose, [*_reasons(overall), *fewer, *_near_zero(board), *_options(board), legend]))
    title, finding = printable(f"Scores in {_place(board)}"), _finding(overall, board.labels)
    return TextTable(title, header, fair, oracles, notes, finding=finding, marked=board.entrants)


def brief_table(board: Scoreboard) -> TextTable:
    """Show only the policies with a rank."""
    scores = board.scores[ALL]
    ranked = [label for label in board.labels if scores[label].rank]
    lines = [
        [label, str(scores[label].rank), _ratio_text(scores[label].value), f"{board.decision_ms(label):,.2f}"]
        for label in ranked
    ]
    header = ["policy", "rank", "score [95% interval]", "ms/decision"]
    return TextTable("", header, lines, [], [], marked=board.entrants)


def sweep_table(board: Scoreboard, key: str) -> TextTable:
    cases = [case for case in board.cases if case.results and key in case.sweep]
    lines = [
        [board.title_of(case)]
        + [
            f"{own.mean():,.2f}" if (own := board.costs[case.name].get(label)) is not None else NONE
            for label in board.labels
        ]
        for case in cases
    ]
    header = ["comparison", *(prose(named(label)) for label in board.labels)]
    legend = f"Mean cost a {board.period}. Lower is better."
    return TextTable(printable(f"Cost by {key}"), header, lines, [], [*_options(board), legend])


def _options(board: Scoreboard) -> list[str]:
    return [
        printable(f"Option {number} of {key} is {shorten(value, LONGEST_SETTING, placeholder=' ...')}.")
        for key, values in board.options.items()
        for number, value in enumerate(values, 1)
    ]


def ratio_table(board: Scoreboard, own: Iterable[str] = ()) -> TextTable:
    """Show the ratios of one's `own` policies to the board's reference, or without any those of all."""
    others = [label for label in board.labels if label != board.reference]
    ratios = {label: board.ratios(label) for label in [each for each in others if each in own] or others}
    lines = [
        [f"{cities} cities" if cities in board.groups else cities]
        + [_ratio_text(each[cities]) for each in ratios.values()]
        for cities in next(iter(ratios.values()), ())
    ]
    legend = (
        f"Cost divided by that of {named(board.reference)} on the same {board.period}s, with a 95% interval. "
        "Several cities have the geometric mean. Lower is better."
    )
    header = ["cities", *(prose(named(label)) for label in ratios)]
    title = printable(f"Ratios to {board.reference} in {_place(board)}")
    return TextTable(title, header, lines, [], [prose(legend)])


def _place(board: Scoreboard) -> str:
    return board.title + f", on validation {board.period}s" * board.is_validation


def probability_table(board: Scoreboard) -> TextTable:
    labels = [label for label in board.labels if label not in board.oracles]
    labels = [label for label in labels if board.win_probability(label, label) is not None]
    lines = [
        [label, *("" if other == label else f"{board.win_probability(label, other):.0%}" for other in labels)]
        for label in labels
        if len(labels) > 1
    ]
    legend = f"How often the policy on the left costs less than the one above, on a random {board.period} of a random city. A tie counts half."
    header = ["policy", *(prose(named(label)) for label in labels)]
    return TextTable(printable(f"The chance to win in {board.title}"), header, lines, [], [legend])


def _rank(board: Scoreboard, label: str) -> str:
    score = board.scores[ALL][label]
    ranked = sum(bool(each.rank) for each in board.scores[ALL].values())
    if score.value is None:
        return f"{named(label)} has no score in {printable(board.title)}: {printable(str(score.why_none))}."
    rank = f"ranks {score.rank} of {ranked}" if score.rank else "sees the future, so it has no rank"
    return f"{named(label)} scores {_ratio_text(score.value)} in {printable(_place(board))}, and {rank}."


def rank_text(board: Scoreboard, label: str) -> str:
    return prose(_rank(board, label))


def standings(board: Scoreboard) -> list[str]:
    """Describe the best entrants. The table marks the others."""
    return [_standing(board, label) for label in board.entrants[:MOST_STANDINGS]]


def _standing(board: Scoreboard, label: str) -> str:
    """Give a policy's score and rank, and say whom it beats, by each pair's own 95% interval."""
    sides: dict[str, list[str]] = {
        "It beats {}.": [],
        "Its gap to {} may be chance.": [],
        "It loses to {}.": [],
    }
    beaten, level, better = sides.values()
    ratios = Scoreboard(board.cases, label).scores[ALL]
    for other in board.labels:
        if other != label and other not in board.oracles and (ratio := ratios[other].value):
            is_lower = ratio.high is not None and ratio.high < 1
            (beaten if ratio.is_above(1) else better if is_lower else level).append(named(other))
    rivals = [form.format(listed_briefly(own)) for form, own in sides.items() if own]
    return prose(" ".join([_rank(board, label), *rivals]))


def to_beat(board: Scoreboard) -> str:
    best = next((label for label in board.labels if board.scores[ALL][label].rank), None)
    if best is None or not (score := board.scores[ALL][best].value):
        return ""
    gain = f" It scores {_ratio_text(score)}, which is {1 - score.value:.0%} less cost than that of {named(board.reference)}."
    return prose(
        f"The policy to beat in {printable(_place(board))} is {named(best)}." + gain * (score.value < 1)
    )


def ratio_sentence(board: Scoreboard, label: str) -> str:
    score = board.scores[ALL][label]
    if score.value is None:
        return printable(f"{label} has no ratio to {board.reference} in {board.title}: {score.why_none}.")
    return printable(f"{label} costs {_ratio_text(score.value)} of {board.reference} in {_place(board)}.")


def _ratio_text(ratio: Interval | None) -> str:
    if ratio is None:
        return NONE
    if ratio.high is not None and ratio.value < HIGHEST_END < ratio.high:
        return f"{ratio.value:.3f} [{ratio.low:.3f}, over {HIGHEST_END}]"
    return interval_text(ratio, ".3f", "no interval")


def _finding(scores: dict[str, Score], labels: Sequence[str]) -> str:
    ranks = {label: rank for label in labels if (rank := scores[label].rank)}
    return verdict(ranks, {label: score.to_best for label, score in scores.items() if score.to_best}, level=1)


def _cities(titles: list[str]) -> str:
    return printable(listed(titles)) if len(titles) <= MOST_NAMED else f"{len(titles):,} comparisons"


def _near_zero(board: Scoreboard) -> list[str]:
    limit = board.near_zero
    quiet = [
        board.title_of(case)
        for case in board.cases
        if any(0 <= own.mean() < limit for own in board.costs.get(case.name, {}).values())
    ]
    note = "Some mean costs in {} are below {:.3g}, and count as halfway to that, since zero has no ratio."
    return [note.format(_cities(quiet), limit)] if quiet else []


def _reasons(scores: dict[str, Score]) -> list[str]:
    reasons = dict.fromkeys(score.why_none for score in scores.values() if score.why_none)
    groups = {
        reason: [named(label) for label in scores if scores[label].why_none == reason] for reason in reasons
    }
    return [
        f"No score for {'any policy' if len(labels) == len(scores) else listed(labels)}: {printable(reason)}."
        for reason, labels in groups.items()
    ]


def score_rows(boards: Iterable[Scoreboard]) -> pl.DataFrame:
    rows = [
        (board.env, label, group, board.reference, *_figures(scores[label]))
        for board in boards
        for group, scores in board.scores.items()
        for label in board.labels
    ]
    return pl.DataFrame(rows, schema=_SCORE_COLUMNS, orient="row")


def ratio_rows(boards: Iterable[Scoreboard]) -> pl.DataFrame:
    rows = [
        (board.env, label, cities, board.reference, *ratio)
        for board in boards
        for label in board.labels
        for cities, ratio in board.ratios(label).items()
        if ratio
    ]
    schema = dict.fromkeys(["env", "policy", "cities", "reference"], pl.String)
    figures = dict.fromkeys(["ratio", "ratio_low", "ratio_high"], pl.Float64)
    return pl.DataFrame(rows, schema={**schema, **figures}, orient="row")


def _figures(score: Score) -> tuple[object, ...]:
    return score.rank, *(score.value or [None] * 3), *(score.to_best or [None] * 3), score.why_none


def probability_rows(boards: Iterable[Scoreboard]) -> pl.DataFrame:
    rows = [
        (board.title, *pair, board.win_probability(*pair))
        for board in boards
        for pair in permutations(board.labels, 2)
    ]
    schema = {"env": pl.String, "policy": pl.String, "other": pl.String, "chance": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row").drop_nulls()


def entry_table(entries: Sequence[Entry]) -> TextTable:
    lines = [
        [
            label,
            entry.env,
            ", ".join(facts.training_cities) or "none",
            str(facts.candidates),
            facts.code or f"in the entry {entry.folder.resolve().name}",
        ]
        for entry in entries
        for label, facts in entry.policies.items()
    ]
    header = ["policy", "environment", "trained or tuned on", "candidates", "code"]
    note = "These are their authors' statements. Candidates are the versions of a policy that have met the test days."
    return TextTable("Entries", header, lines, [], [note], has_figures=False)
