"""Tables as text in cells, ready for any medium, and the phrases that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..text import plain_table
from .intervals import Interval
from .prose import named, prose

APART = "seeing the future"


@dataclass(frozen=True)
class Sheet:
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


def verdict(best: str, lows: Mapping[str, float | None], tie: float = 0.0) -> str:
    """Say whether a lead is real, from the lower end of each rival's interval against the best."""
    best, lows = named(best), {named(label): low for label, low in lows.items()}
    if None in lows.values():
        return prose(f"{best} has the best mean, but no interval shows whether its lead is real.")
    close = [label for label, low in lows.items() if low is not None and low <= tie]
    if not close:
        rivals = "every other policy" if len(lows) > 1 else next(iter(lows))
        return prose(f"{best} is best, and its lead over {rivals} is real.")
    others = " Its lead over the rest is real." * (len(close) < len(lows))
    return prose(f"{best} has the best mean, but its lead over {listed(close)} may be chance.{others}")
