"""The figures of a suite: scores against time, each policy's ratios by city, and cost against a swept setting."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..benchmark.cases import Case
from ..benchmark.scores import ALL, Scoreboard
from ..pictures.scene import INK, OUTLINE
from ..pictures.style import short
from .charts import (
    COLOURS,
    MARKERS,
    WIDTH,
    Chart,
    add_legend,
    folded,
    looks_of,
    name_points,
    new_axes,
    on_oracles,
)
from .score_tables import MOST_NAMED

# As a multiple of the median score
FAR_BEHIND = 3
# The letters that fit along the axis of a sweep with one panel, and those that a slanted name takes there
SWEEP_LETTERS, SLANTED_LETTERS = 64, 4


def charts_of_suite(boards: list[Scoreboard]) -> Iterator[tuple[Scoreboard, Chart]]:
    """Call this inside `styled`."""
    taken: set[str] = set()
    for board in boards:
        sweeps = (_sweep(board, key) for key in swept_settings(board))
        for chart in filter(None, [score_and_time(board), _ratios(board), *sweeps]):
            name = re.sub(r"[^\w-]+", "_", chart.name.replace("BSS/", ""))[:100]
            name += f"-{len(taken)}" * (name.casefold() in taken)
            taken.add(name.casefold())
            yield board, chart._replace(name=name)


def swept_settings(board: Scoreboard) -> list[str]:
    return list(dict.fromkeys(key for case in board.cases if case.results for key in case.sweep))


def score_and_time(board: Scoreboard) -> Chart | None:
    scores = {label: own for label in board.labels if (own := board.scores[ALL][label].value)}
    if len(scores) < 2:
        return None
    # Those far behind most others would squeeze them together.
    limit = max(FAR_BEHIND * median(score.value for score in scores.values()), 1)
    far = {label: scores.pop(label).value for label in list(scores) if scores[label].value > limit}
    figure, axes = new_axes(4.4)
    looks, points = looks_of(board.labels, board.oracles), {}
    for label, score in scores.items():
        look: dict[str, Any] = looks[label] | {"linestyle": ""}
        time = board.decision_ms(label)
        if score.low is not None and score.high is not None:
            axes.vlines(time, score.low, score.high, look["color"], linewidth=1.3)
        axes.plot(time, score.value, markersize=4.5, **look)
        points[label] = time, score.value
    times, values = np.array(list(points.values())).T
    axes.set(xscale="log", xlim=(times.min() / 2, times.max() * 5), xlabel="Milliseconds for a decision")
    axes.set(yscale="log", ylim=(values.min() / 1.1, values.max() * 1.1))
    axes.set_ylabel(f"Score: cost divided by that of {short(board.reference, 20)}, lower is better")
    _plain_ticks(axes.xaxis, (1,))
    _plain_ticks(axes.yaxis, _steps(*axes.get_ylim()))
    axes.grid()
    if far:
        named = [f"{short(label, 16)} {value:.2f}" for label, value in list(far.items())[:4]]
        title = f"Above the figure: {', '.join(named)}{', ...' * (len(far) > 4)}"
        axes.set_title(fill(title, 85, break_on_hyphens=False), size=8, loc="right")
    name_points(figure, points, looks, board.entrants)
    caption = "Each score with its 95% interval. The time is the geometric mean over the cities."
    return Chart(
        f"time-{board.env}", "Score against time", caption + on_oracles(looks, "Hollow marks"), figure
    )


def _steps(low: float, high: float) -> Sequence[float]:
    """Return the ticks within each power of ten."""
    if high < 4 * low:
        return [1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]
    return (1, 1.5, 2, 3, 5, 7) if high < 30 * low else (1, 3)


def _plain_ticks(axis: Axis, steps: Sequence[float]) -> None:
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _ratios(board: Scoreboard) -> Chart | None:
    cases, labels = [case for case in board.cases if case.results], board.labels
    ratios = np.array(
        [
            [ratio.value if (ratio := board.ratio(label, case)) else np.nan for label in labels]
            for case in cases
        ]
    )
    if np.isnan(ratios).all():
        return None
    figure, axes = new_axes(0.9 + 0.34 * len(labels))
    heights, marks = np.arange(len(labels)), []
    if len(cases) > MOST_NAMED:
        spots, name = np.tile(heights - 0.17, len(cases)), f"each of {len(cases):,} comparisons"
        marks += axes.plot(ratios.ravel(), spots, ".", color=COLOURS[0], alpha=0.3, label=name)
    else:
        for at, case in enumerate(cases):
            look: dict[str, Any] = {"color": COLOURS[at % len(COLOURS)], "marker": MARKERS[at % len(MARKERS)]}
            look |= {"markerfacecolor": "none"} if case.unseen else {}
            name = short(board.title_of(case), 34) + ", unseen" * case.unseen
            marks += axes.plot(ratios[at], heights - 0.17, linestyle="", markersize=4.5, label=name, **look)
    scores = [board.scores[ALL][label].value for label in labels]
    values = [score.value if score else np.nan for score in scores]
    marks += axes.plot(values, heights + 0.17, "|", color=INK, markeredgewidth=1.5, label="the score")
    low, high = min(np.nanmin(ratios), 1) / 1.15, max(np.nanmax(ratios), 1) * 1.15
    for height, score in enumerate(scores):
        if score and score.low is not None and score.high is not None:
            axes.hlines(height + 0.17, score.low, score.high, INK, linewidth=1.2)
        if height % 2:
            axes.axhspan(height - 0.5, height + 0.5, color="#f5f5f5", zorder=0)
    axes.axvline(1, color=OUTLINE, linewidth=0.8, zorder=1)
    axes.set(xscale="log", xlim=(low, high), ylim=(len(labels) - 0.5, -0.5))
    axes.set_xlabel(f"Cost divided by that of {short(board.reference)}, lower is better")
    _plain_ticks(axes.xaxis, _steps(low, high))
    axes.set_yticks(heights, list(map(folded, labels)))
    for label, tick in zip(labels, axes.get_yticklabels(), strict=True):
        tick.set_fontweight("bold" if label in board.entrants else "normal")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    add_legend(figure, marks)
    caption = "Each city's ratio, and below them the score with its 95% interval."
    return Chart(f"ratios-{board.env}", "Ratios by city", caption, figure)


def _sweep(board: Scoreboard, key: str) -> Chart:
    panels: dict[str, list[Case]] = defaultdict(list)
    for case in board.cases:
        if case.results and key in case.sweep:
            panels[board.title_of(case, without=key)].append(case)
    shown = list(panels.items())[:MOST_NAMED]
    columns, looks = min(len(shown), 2), looks_of(board.labels, board.oracles)
    lines = math.ceil(len(shown) / columns)
    figure = Figure((WIDTH, 2.6 * lines + 0.1), layout="constrained")
    for at, (title, cases) in enumerate(shown):
        axes = figure.add_subplot(lines, columns, at + 1)
        numeric = all(type(case.sweep[key]) in (int, float) for case in cases)
        cases = sorted(cases, key=lambda case: case.sweep[key]) if numeric else cases
        places = [case.sweep[key] for case in cases] if numeric else range(len(cases))
        for label, look in looks.items():
            costs = [board.costs[case.name].get(label, np.array(np.nan)).mean() for case in cases]
            axes.plot(places, costs, label=short(label, 34), linewidth=1.2, markersize=4, **look)
        names = [short(board.option_of(key, _setting(case, key)), 16) for case in cases]
        _spaced_ticks(axes, list(places), names, SWEEP_LETTERS / columns, may_slant=not numeric)
        axes.set(xlabel=short(key), ylabel=f"Cost a {board.period}, lower is better")
        axes.set_title(short(title), size=9, loc="left")
        axes.grid(axis="y")
    add_legend(figure, list(axes.lines))
    caption = f"Mean cost on the same {board.period}s." + on_oracles(looks, "Dashed lines")
    caption += f" These are the first {len(shown)} of {len(panels):,} panels." * (len(shown) < len(panels))
    return Chart(f"sweep-{board.env}-{key}", f"Cost against {key}", caption, figure)


def _setting(case: Case, key: str) -> object:
    """A swept value as the run has it, which is how the tables name it."""
    return (case.results.run["settings"] if case.results else {}).get(key, case.sweep[key])


def _spaced_ticks(axes: Axes, places: list[float], names: list[str], letters: float, may_slant: bool) -> None:
    """Leave out each name that would overprint the one before."""
    room = max(map(len, names)) + 1
    slanted = may_slant and room * (len(names) - 1) > letters
    gap, ticks = (
        (SLANTED_LETTERS if slanted else room) * (places[-1] - places[0]) / letters,
        {places[0]: names[0]},
    )
    for place, name in zip(places[1:], names[1:], strict=True):
        if place - max(ticks) >= gap:
            ticks[place] = name
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(list(ticks), list(ticks.values()), **slant)
