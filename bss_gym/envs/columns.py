"""The terms in which an environment describes its table of results."""

from typing import Any, NamedTuple

# One policy's figures: its means by their names, its `cost`, and its times.
Figures = dict[str, Any]


class Column(NamedTuple):
    heading: str
    figure: str
    form: str = ".2f"


REWARD = Column("reward", "reward")
PER_DECISION, PER_EPISODE = (
    Column("ms/decision", "decision_ms", ".3f"),
    Column("seconds", "episode_seconds", ".3f"),
)


class Layout(NamedTuple):
    columns: list[Column]
    compared: str = "reward"  # what the last column compares
    score: str = "reward"  # the figure that holds it
    timing: Column = PER_DECISION

    @property
    def maximised(self) -> bool:
        return self.score == "reward"
