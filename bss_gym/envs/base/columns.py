"""The terms in which an environment describes its table of results."""

from typing import Any, NamedTuple

# One policy's figures: its means by their names, its `cost`, and its times.
Figures = dict[str, Any]


class Column(NamedTuple):
    heading: str
    figure: str
    form: str = ".2f"
    meaning: str = ""  # for the report


REWARD = Column("reward", "reward", meaning="The sum of an episode's rewards.")
PER_DECISION = Column("ms/decision", "decision_ms", ".3f", "The policy's mean time for one decision.")
PER_EPISODE = Column(
    "seconds", "episode_seconds", ".3f", "The policy's time for all decisions of an episode."
)


class Layout(NamedTuple):
    columns: list[Column]
    compared: str = "reward"  # what the last column compares
    score: str = "reward"  # the figure that holds it
    timing: Column = PER_DECISION

    @property
    def maximised(self) -> bool:
        return self.score == "reward"
