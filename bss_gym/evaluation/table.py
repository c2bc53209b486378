"""A comparison as a table, ready for any medium."""

from typing import Any, NamedTuple

import polars as pl

from ..envs import env_spec
from ..policies.registry import is_oracle
from ..text import plain_table, printable
from .entrants import BOUND

APART = "seeing the future"
_TROUBLES = {
    "fallbacks": "The policy {policy} took {fallbacks:,} decisions without its solver.",
    "timeouts": "The policy {policy} relied on {timeouts:,} searches that the clock stopped, so its results may not repeat.",
}

Row = dict[str, Any]


class Layout(NamedTuple):
    columns: dict[str, str]  # each heading with its format
    compared: str  # what the last column compares
    score: str = "cost"  # the figure that holds it

    @property
    def maximised(self) -> bool:
        return self.score == "reward"


class Table(NamedTuple):
    title: str
    layout: Layout
    reference: str
    fair: list[Row]
    oracles: list[Row]
    bound: float | None
    notes: list[str]

    @property
    def header(self) -> list[str]:
        return [*self.layout.columns, f"vs {self.reference} [95% interval]"]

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
            *(cell.format(**row) for cell in self.layout.columns.values()),
            _difference(row, self.reference),
        ]

    def __str__(self) -> str:
        apart = [[], [f"{APART}:"], *self.lines_apart] if self.lines_apart else []
        body = [plain_table([self.header, *self.lines, *apart])] if self.fair or self.oracles else []
        return "\n\n".join([self.title, *body, "\n".join(self.notes)])


def make_table(summary: pl.DataFrame, run: dict[str, Any], ranked: bool) -> Table:
    rows = (summary.sort("cost", maintain_order=True) if ranked else summary).to_dicts()
    failures = [printable(f"FAILED: {label}, {cause}") for label, cause in run["failures"].items()]
    if not rows:
        return Table(_title(run), Layout({}, ""), run["reference"], [], [], None, failures)
    layout = _LAYOUTS.get(env_spec(run["env"]).name, _trip_layout)(rows)
    if layout.maximised:
        rows = [_as_rewards(row) for row in rows]
    better = "higher" if layout.maximised else "lower"
    legend = (
        f"Means per day. The last column is the paired difference in {layout.compared}; {better} is better."
    )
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
    )


def _trip_layout(rows: list[Row]) -> Layout:
    has_costs = any(abs(row["cost"] - row["lost"]) > 1e-9 for row in rows)
    roamed = any(row["walks"] or row["detours"] for row in rows)
    columns = {
        "policy": "{policy}",
        **({"cost": "{cost:.2f}"} if has_costs else {}),
        "lost": "{lost:.2f}",
        "rentals": "{lost_rentals:.2f}",
        "returns": "{lost_returns:.2f}",
        **({"walks": "{walks:.2f}", "detours": "{detours:.2f}"} if roamed else {}),
        "service": "{service_level:.1%}",
        **({"km": "{distance_km:.1f}"} if "distance_km" in rows[0] else {"moved": "{bikes_handled:.1f}"}),
        "ms/decision": "{decision_ms:.3f}",
    }
    return Layout(columns, "cost (lost riders plus priced work)" if has_costs else "lost riders")


def _budget_layout(rows: list[Row]) -> Layout:
    columns = {
        "policy": "{policy}",
        "reward": "{reward:.2f}",
        "lost": "{lost:.2f}",
        "service": "{service_level:.1%}",
        "beyond tolerance": "{beyond_tolerance:.2f}",
        "euros": "{spent:.2f}",
        "ms/decision": "{decision_ms:.3f}",
    }
    return Layout(columns, "reward (served trips less the penalty)", "reward")


def _tour_layout(rows: list[Row]) -> Layout:
    figures = {
        "objective": "{objective:.2f}",
        "improvement": "{improvement:.2f}",
        "seconds": "{episode_seconds:.3f}",
    }
    return Layout({"policy": "{policy}", **figures}, "objective", "objective")


def _siting_layout(rows: list[Row]) -> Layout:
    priced = any(abs(row["cost"] + row["covered_demand"]) > 1e-6 for row in rows)
    columns = {
        "policy": "{policy}",
        **({"reward": "{reward:.2f}"} if priced else {}),
        "covered": "{covered_demand:.2f}",
        "demand": "{demand:.2f}",
        "moves": "{moves:.2f}",
        "seconds": "{episode_seconds:.3f}",
    }
    return Layout(columns, "reward (covered demand less moves)" if priced else "covered demand", "reward")


_LAYOUTS = {"MasterTour": _budget_layout, "Redeployment": _siting_layout, "TourPlanning": _tour_layout}


def _as_rewards(row: Row) -> Row:
    """The summary speaks of cost, which is minus the reward."""
    sources = {
        "reward": "cost",
        "difference": "difference",
        "difference_low": "difference_high",
        "difference_high": "difference_low",
    }
    return row | {name: None if row[source] is None else 0 - row[source] for name, source in sources.items()}


def _title(run: dict[str, Any]) -> str:
    days = f"{run['days']} {'recorded' if run['recorded'] else 'sampled'} day{'s' * (run['days'] != 1)}"
    title = f"{run['env']} on {run['scenario']}: {days} of the split {run['split']!r}"
    if run["episodes"] != run["days"]:
        title += f", {run['episodes']} episodes"
    settings = [
        f"{key}={value}" if len(str(value)) < 30 else f"{key}=..." for key, value in run["settings"].items()
    ]
    return printable(f"{title} ({', '.join(settings)})" if settings else title)


def _difference(row: dict[str, Any], reference: str) -> str:
    if row["policy"] == reference:
        return "reference"
    if row["difference_low"] is None:
        return f"{row['difference']:+.2f} [needs two days]"
    return "{difference:+.2f} [{difference_low:+.2f}, {difference_high:+.2f}]".format(**row)
