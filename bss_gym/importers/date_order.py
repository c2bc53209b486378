"""Whether each file puts the day or the month first, from its own dates and the user's flag."""

from collections import Counter

import polars as pl

from ..errors import InputError
from .dates import order_evidence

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
        evidence, example = order_evidence(name, counts)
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
            raise InputError(
                f"{name} mixes dates with the day first ({evidence[True].example!r}) and the month first "
                f"({evidence[False].example!r})."
            )
        if self._flag is not None:
            self._contradictions.append(
                (layout, f"{FLAGS[self._flag]} does not fit {name}, which has the date {support.example!r}.")
            )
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
                raise InputError(
                    f"{contradiction} {self._relying[layout]} has the same header, and would be misread."
                )
            if not self._relying and not self._confirming:
                raise InputError(contradiction)
            self._doubts.append(f"{contradiction} It was read by its own order.")
