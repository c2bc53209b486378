"""A comparison as a table, ready for any medium."""

from typing import Any, NamedTuple

import polars as pl

from ..envs.columns import REWARD, Column, Layout
from ..policies.registry import is_oracle
from ..text import plain_table, printable
from .entrants import BOUND
from .statistics import task_of

APART = "seeing the future"
_TROUBLES = {
    "fallbacks": "The policy {policy} took {fallbacks:,} decisions without its solver.",
    "timeouts": "The policy {policy} relied on {timeouts:,} searches that the clock stopped, so its results may not repeat.",
}

Row = dict[str, Any]


class Table(NamedTuple):
    title: str
    layout: Layout
    reference: str
    fair: list[Row]
    oracles: list[Row]
    bound: float | None
    notes: list[str]
    period: str = "day"

    @property
    def header(self) -> list[str]:
        return [
            "policy",
            *(column.heading for column in self.layout.columns),
            f"vs {self.reference} [95% interval]",
        ]

    @property
    def lines(self) -> list[list[str]]:
        return [self._cells(row) for row in self.fair]

    @property
    def lines_apart(self) -> list[list[str]]:
        """The oracles and the bound."""
        bound = [] if self.bound is None else [[BOUND, f"{self.bound:.2f}", *[""] * (len(self.header) - 2)]]
        return [*map(self._cells, self.oracles), *bound]

    def _cells(self, row: Row) -> list[str]:
        return [
            row["policy"],
            *(format(row[column.figure], column.form) for column in self.layout.columns),
            _difference(row, self.reference, self.period),
        ]

    def __str__(self) -> str:
        apart = [[], [f"{APART}:"], *self.lines_apart] if self.lines_apart else []
        body = [plain_table([self.header, *self.lines, *apart])] if self.fair or self.oracles else []
        return "\n\n".join([self.title, *body, "\n".join(self.notes)])


def make_table(summary: pl.DataFrame, run: dict[str, Any], ranked: bool) -> Table:
    rows = (summary.sort("cost", maintain_order=True) if ranked else summary).to_dicts()
    failures = [printable(f"FAILED: {label}, {cause}") for label, cause in run["failures"].items()]
    if not rows:
        return Table(_title(run), Layout([]), run["reference"], [], [], None, failures)
    layout = _layout(rows, run)
    if layout.maximised:
        rows = [_as_rewards(row) for row in rows]
    period = task_of(run).period
    better = "higher" if layout.maximised else "lower"
    legend = f"Means per {period}. The last column is the paired difference in {layout.compared}; {better} is better."
    troubles = [
        printable(text.format(**row)) for row in rows for count, text in _TROUBLES.items() if row[count]
    ]
    return Table(
        _title(run),
        layout,
        run["reference"],
        [row for row in rows if not is_oracle(row["policy"])],
        [row for row in rows if is_oracle(row["policy"])],
        rows[0].get("lower_bound"),
        [legend, *troubles, *failures],
        period,
    )


def _layout(rows: list[Row], run: dict[str, Any]) -> Layout:
    """Where a user has altered the environment, the base's cost says nothing of the reward that is ranked."""
    layout = task_of(run).layout(rows)
    if run.get("altered"):
        measures = [column for column in layout.columns if column.figure not in ("cost", "reward")]
        layout = Layout([REWARD, *measures], timing=layout.timing)
    own = [Column(printable(name), name) for name in run.get("measures", [])]
    return layout._replace(columns=[*layout.columns, *own, layout.timing])


def _as_rewards(row: Row) -> Row:
    """The summary speaks of cost, which is minus the reward."""
    sources = {
        "reward": "cost",
        "difference": "difference",
        "difference_low": "difference_high",
        "difference_high": "difference_low",
    }
    return row | {name: None if row[source] is None else 0 - row[source] for name, source in sources.items()}


def env_title(run: dict[str, Any]) -> str:
    wrappers = " and ".join(run.get("wrappers", []))
    return f"{run['env']} with {wrappers}" if wrappers else str(run["env"])


def _title(run: dict[str, Any]) -> str:
    days = f"{run['days']} {'recorded' if run['recorded'] else 'sampled'} {task_of(run).period}{'s' * (run['days'] != 1)}"
    title = f"{env_title(run)} on {run['scenario']}: {days} of the split {run['split']!r}"
    if run["episodes"] != run["days"]:
        title += f", {run['episodes']} episodes"
    settings = [
        f"{key}={value}" if len(str(value)) < 30 else f"{key}=..." for key, value in run["settings"].items()
    ]
    return printable(f"{title} ({', '.join(settings)})" if settings else title)


def _difference(row: dict[str, Any], reference: str, period: str) -> str:
    if row["policy"] == reference:
        return "reference"
    if row["difference_low"] is None:
        return f"{row['difference']:+.2f} [needs two {period}s]"
    return "{difference:+.2f} [{difference_low:+.2f}, {difference_high:+.2f}]".format(**row)
