"""Dates in any common spelling."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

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
    month = named_month(text)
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


def named_month(text: str) -> int | None:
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
