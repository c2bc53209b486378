"""Tables as text in cells, ready for any medium, and the phrases that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._util.text import plain_table
from ..evaluation.results.intervals import Interval
from .prose import named, prose

APART = "seeing the future"


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    lines: list[list[str]]
    lines_apart: list[list[str]]  # of oracles and bounds
    notes: list[str]
    has_figures: bool = field(default=True, kw_only=True)  # in all cells but a line's first
    finding: str = field(default="", kw_only=True)  # which a page puts first

    @property
    def sentences(self) -> list[str]:
        return list(filter(None, [self.finding, *self.notes]))

    @property
    def is_empty(self) -> bool:
        return not (self.lines or self.lines_apart)

    def __str__(self) -> str:
        apart = [[], [f"{APART}:"], *self.lines_apart] if self.lines_apart else []
        left = 1 if self.has_figures else len(self.header)
        body = "" if self.is_empty else plain_table([self.header, *self.lines, *apart], left)
        return "\n\n".join(filter(None, [self.title, body, "\n".join(self.sentences)]))


def interval_text(interval: Interval, form: str, lacking: str) -> str:
    ends = lacking if interval.low is None else f"{interval.low:{form}}, {interval.high:{form}}"
    return f"{interval.value:{form}} [{ends}]"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def verdict(ranks: Mapping[str, int], gaps: Mapping[str, Interval], level: float = 0.0) -> str:
    """Say who is best, and whether the others' gaps to the best lie above that of a `level` policy."""
    if len(ranks) < 2:
        return ""
    best = [named(label) for label, rank in ranks.items() if rank == 1]
    rivals = {named(label): gaps[label] for label, rank in ranks.items() if rank > 1}
    tie = len(best) > 1
    leading, its = f"{listed(best)} {'tie for' if tie else 'has'} the best mean", "their" if tie else "its"
    if not rivals:
        return prose(f"{leading}.")
    if any(gap.low is None for gap in rivals.values()):
        return prose(f"{leading}, but no interval shows whether {its} lead is real.")
    if close := [name for name, gap in rivals.items() if not gap.is_above(level)]:
        others = f" {its.title()} lead over the rest is real." * (len(close) < len(rivals))
        return prose(f"{leading}, but {its} lead over {listed(close)} may be chance.{others}")
    beaten = "every other policy" if len(rivals) > 1 else next(iter(rivals))
    return prose(f"{leading if tie else f'{best[0]} is best'}, and {its} lead over {beaten} is real.")
