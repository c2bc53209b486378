"""Sentences that know their policies' names, so that "nothing is best" can be told from plain English."""

from collections.abc import Callable

from .._util.text import printable

_EDGE = "\0"  # No printable name holds one.


class Prose(str):
    """Plain text, whose `pieces` are words and names in turn."""

    pieces: list[str]


def named(label: str) -> str:
    """Mark a name in a sentence for `prose`."""
    return f"{_EDGE}{printable(label)}{_EDGE}"


def prose(marked: str) -> str:
    pieces = list(map(printable, marked.split(_EDGE)))
    text = Prose("".join(pieces))
    text.pieces = pieces
    return text


def set_apart(text: str, words: Callable[[str], str], name: Callable[[str], str]) -> str:
    """Return the text in a medium that has one form for words and another for names."""
    pieces = text.pieces if isinstance(text, Prose) else [text]
    return "".join(name(piece) if place % 2 else words(piece) for place, piece in enumerate(pieces))
