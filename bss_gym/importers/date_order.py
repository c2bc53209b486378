"""Whether each file puts the day or the month first, from its own dates and the user's flag."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from ..errors import InputError
from .dates import named_month, read_date

# Files with the same header come from the same export, and so most likely share their order.
Layout = tuple[str, ...]

FLAGS = {True: "--day-first", False: "--month-first"}


class DateOrder:
    def __init__(self, flag: bool | None, doubts: list[str]) -> None:
        self._flag, self._doubts = flag, doubts
        self._relying: dict[Layout, str] = {}
        self._confirming: set[Layout] = set()
        self._contradictions: list[tuple[Layout, str]] = []

    def day_first(self, name: str, layout: Layout, dates: pl.Series) -> bool:
        counts: Counter[str] = Counter()
        for text, count in dates.drop_nulls().value_counts().iter_rows():
            counts[text.strip()] += count
        evidence, example = _order_evidence(name, counts)
        if example is None:
            return True
        # So few may be typing errors: one in a hundred, or the two stamps of one row in a short file.
        few = max(counts.total() / 100, min(2, counts.total() / 10))

        if self._flag is not None and (against := evidence[not self._flag]).stamps <= few:
            if evidence[self._flag].stamps > few:
                self._confirming.add(layout)
                return self._flag
            self._relying[layout] = name
            if against.stamps:
                self._doubts.append(
                    f"{FLAGS[self._flag]} does not fit {against.stamps:,} of the dates in {name}, such as "
                    f"{against.example!r}. They count as unreadable."
                )
            return self._flag

        shown = evidence[True].stamps > evidence[False].stamps
        support, against = evidence[shown], evidence[not shown]
        if not support.stamps:
            raise InputError(
                f"{name}: nothing shows whether the day or the month comes first in dates such as "
                f"{example!r}. Pass --day-first or --month-first."
            )
        if against.stamps > few or (against.stamps and support.stamps <= few):
            day, month = evidence[True].example, evidence[False].example
            raise InputError(
                f"{name} mixes dates with the day first ({day!r}) and the month first ({month!r})."
            )
        if self._flag is not None:
            misfit = f"{FLAGS[self._flag]} does not fit {name}, which has the date {support.example!r}."
            self._contradictions.append((layout, misfit))
        elif support.stamps <= few:
            self._doubts.append(
                f"{name} was read with the {'day' if shown else 'month'} first, which only {support.stamps:,} of its "
                f"dates show, such as {support.example!r}. If those are mistyped, pass {FLAGS[not shown]}."
            )
        return shown

    def check_flag(self) -> None:
        """Refuse a flag that a file contradicts, unless files of another layout may need it."""
        for layout, contradiction in self._contradictions:
            if layout in self._relying and layout not in self._confirming:
                other = self._relying[layout]
                raise InputError(f"{contradiction} {other} has the same header, and would be misread.")
            if not self._relying and not self._confirming:
                raise InputError(contradiction)
            self._doubts.append(f"{contradiction} It was read by its own order.")


class Evidence(NamedTuple):
    """The time stamps that only one order can read, and one of their dates."""

    stamps: int
    example: str | None


def _order_evidence(name: str, counts: Mapping[str, int]) -> tuple[dict[bool, Evidence], str | None]:
    """Return the evidence for and against the day coming first, and a date on which the order bears."""
    readings = {text: read_date(text) for text in sorted(counts)}
    doubtful = {text: each for text, each in readings.items() if each.day_first != each.month_first}
    _refuse_short_year_first(name, [text for text in readings if text in doubtful or named_month(text)])
    evidence = {}
    for day_first in (True, False):
        texts = [text for text, each in doubtful.items() if each[day_first] is None]
        evidence[day_first] = Evidence(sum(counts[text] for text in texts), next(iter(texts), None))
    return evidence, next(iter(doubtful), None)


def _refuse_short_year_first(name: str, texts: list[str]) -> None:
    """14/05/01, 14/05/02 and so on would otherwise pass for one day in each of many years. So would 14-May-01."""
    parts = [numbers for text in texts if len(numbers := re.findall(r"[0-9]+", text)) in (2, 3)]
    two_digits = parts and all(len(number) == 2 for numbers in parts for number in numbers)
    if two_digits and len({numbers[-1] for numbers in parts}) > len({numbers[0] for numbers in parts}):
        raise InputError(f"{name} seems to put a two-digit year first, as in {texts[0]!r}. Use four digits.")
