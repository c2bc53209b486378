"""Dates in any common spelling, and whether a file puts the day or the month first."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError

EPOCH = date(1970, 1, 1)
YEARS = range(1990, 2100)
# The beginnings of month names in English, French, German and Spanish.
_MONTHS = (
    "jan|ene feb|fev mar|mrz apr|avr|abr may|mai jun|juin jul|juil aug|aou|ago sep oct|okt nov dec|dez|dic"
)


class Readings(NamedTuple):
    """Days since 1970 under each order. Both are the same where the spelling leaves no doubt."""

    day_first: int | None
    month_first: int | None


@lru_cache(maxsize=100_000)
def read_date(text: str) -> Readings:
    numbers = re.findall(r"[0-9]+", text[:100])
    month = _named_month(text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if month and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return Readings(*[_day(year, month, day)] * 2)
    if len(numbers) != 3:
        return Readings(None, None)
    first, second, third = numbers
    if len(first) == 4:
        return Readings(*[_day(first, second, third)] * 2)
    return Readings(_day(third, second, first), _day(third, first, second))


class Evidence(NamedTuple):
    """The time stamps that only one order can read, and one of their dates."""

    stamps: int
    example: str | None


def order_evidence(name: str, counts: Mapping[str, int]) -> tuple[dict[bool, Evidence], str | None]:
    """Return the evidence for and against the day coming first, and a date on which the order bears."""
    readings = {text: read_date(text) for text in sorted(counts)}
    doubtful = {text: each for text, each in readings.items() if each.day_first != each.month_first}
    _refuse_short_year_first(name, [text for text in readings if text in doubtful or _named_month(text)])
    evidence = {}
    for day_first in (True, False):
        texts = [
            text
            for text, each in doubtful.items()
            if (each.month_first if day_first else each.day_first) is None
        ]
        evidence[day_first] = Evidence(sum(counts[text] for text in texts), next(iter(texts), None))
    return evidence, next(iter(doubtful), None)


def _refuse_short_year_first(name: str, texts: list[str]) -> None:
    """14/05/01, 14/05/02 and so on would otherwise pass for one day in each of many years. So would 14-May-01."""
    parts = [numbers for text in texts if len(numbers := re.findall(r"[0-9]+", text)) in (2, 3)]
    two_digits = parts and all(len(number) == 2 for numbers in parts for number in numbers)
    if two_digits and len({numbers[-1] for numbers in parts}) > len({numbers[0] for numbers in parts}):
        raise InputError(
            f"{name} seems to put a two-digit year first, as in {texts[0]!r}. "
            "Save its dates with four-digit years."
        )


def _named_month(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    # From the end, because the day of the week comes first, and "mardi" would pass for March.
    for word in reversed(re.findall(r"[a-z]{3,}", plain)):
        for month, beginnings in enumerate(_MONTHS.split(), start=1):
            if word.startswith(tuple(beginnings.split("|"))):
                return month
    return None


def _day(year: str, month: str | int, day: str) -> int | None:
    full_year = int(year) + 2000 if len(year) == 2 else int(year)
    try:
        return (date(full_year, int(month), int(day)) - EPOCH).days if full_year in YEARS else None
    except (ValueError, OverflowError):
        return None
