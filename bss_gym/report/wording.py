"""Sentences and tables of text, ready for any medium.

A sentence knows its policies' names, so that "nothing is best" can be told from plain English.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from .._util.text import listed, plain_table, printable
from ..evaluation.results.intervals import Interval

_EDGE = "\0"  # No printable name holds one.
APART = "seeing the future"
LONGEST_LIST = 200  # characters of names in a finding


class Prose(str):
    """Plain text, whose `pieces` are words and names in turn."""

    pieces: list[str]


def named(label: str) -> str:
    """Mark a name in a sentence for `prose`."""
    return f"{_EDGE}{printable(label)}{_EDGE}"


def listed_briefly(names: Sequence[str]) -> str:
    """Name as many as a sentence can bear, and count the rest, which the table beside it shows."""
    shown = max(1, sum(length <= LONGEST_LIST for length in accumulate(map(len, names))))
    return listed(names if len(names) <= shown + 1 else [*names[:shown], f"{len(names) - shown} others"])


def prose(marked: str) -> str:
    pieces = list(map(printable, marked.split(_EDGE)))
    text = Prose("".join(pieces))
    text.pieces = pieces
    return text


def set_apart(text: str, words: Callable[[str], str], name: Callable[[str], str]) -> str:
    """Return the text in a medium that has one form for words and another for names."""
    pieces = text.pieces if isinstance(text, Prose) else [text]
    return "".join(name(piece) if place % 2 else words(piece) for place, piece in enumerate(pieces))


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    lines: list[list[str]]
    lines_apart: list[list[str]]  # of oracles and bounds
    notes: list[str]
    has_figures: bool = field(default=True, kw_only=True)  # in all cells but a line's first
    finding: str = field(default="", kw_only=True)  # which a page puts first
    marked: Collection[str] = field(default=(), kw_only=True)  # the first cells of the lines that stand out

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


def openings_note(fewer: Mapping[str, int]) -> list[str]:
    """Name the policies that played only so many of the openings."""
    return [
        f"{listed([named(label) for label in fewer if fewer[label] == count])} played "
        + ("opening 0 alone." if count == 1 else f"no more than the first {count} openings.")
        for count in sorted(set(fewer.values()))
    ]


def verdict(ranks: Mapping[str, int], gaps: Mapping[str, Interval], level: float = 0.0) -> str:
    """Say who is best, and whether the others' gaps to the best lie above that of a `level` policy."""
    if len(ranks) < 2:
        return ""
    best = [named(label) for label, rank in ranks.items() if rank == 1]
    rivals = {named(label): gaps[label] for label, rank in ranks.items() if rank > 1}
    tie = len(best) > 1
    leading = f"{listed_briefly(best)} {'tie for' if tie else 'has'} the best mean"
    its = "their" if tie else "its"
    if not rivals:
        return prose(f"{leading}.")
    if any(gap.low is None for gap in rivals.values()):
        return prose(f"{leading}, but no interval shows whether {its} lead is real.")
    if close := [name for name, gap in rivals.items() if not gap.is_above(level)]:
        others = f" {its.title()} lead over the rest is real." * (len(close) < len(rivals))
        return prose(f"{leading}, but {its} lead over {listed_briefly(close)} may be chance.{others}")
    beaten = "every other policy" if len(rivals) > 1 else next(iter(rivals))
    return prose(f"{leading if tie else f'{best[0]} is best'}, and {its} lead over {beaten} is real.")
