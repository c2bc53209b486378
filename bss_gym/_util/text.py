"""Showing users' text as text: no terminal codes, no markup and no spreadsheet formulas."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

from rich.cells import cell_len

# Apostrophes count too, so that the one we add can be told from a name's own.
FORMULA = re.compile(r"['\s]*[=+\-@]")
# The letters of a setting's value that fit into a title, and into a page's details
SHORT_SETTING, LONGEST_SETTING = 29, 400


def printable(text: str) -> str:
    """Write control characters as escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def inert_cell(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if FORMULA.match(text) else text


def original_cell(text: str) -> str:
    return text.removeprefix("'") if FORMULA.match(text) else text


def plain_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Align the first `left` columns to the left and the others to the right. Nothing is ever cut."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip_longest(*cells, fillvalue="")]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < left else padding + cell

    return "\n".join("  ".join(padded(*entry) for entry in enumerate(row)).rstrip() for row in cells)


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def settings_text(settings: Mapping[str, object], longest: int = SHORT_SETTING) -> str:
    return ", ".join(
        f"{key}={value if len(str(value)) <= longest else '...'}" for key, value in settings.items()
    )
