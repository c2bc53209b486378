"""Duration columns, which serve only where a trip's end time is missing."""

import re

import polars as pl

from ..clock import DAY, HOUR, MINUTE
from .columns import compact
from .values import convert

UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": MINUTE}
TYPICAL_RIDE_SECONDS = 12 * MINUTE
_LETTERS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": 1}


def duration_seconds(texts: pl.Series, header: str, known_seconds: pl.Series) -> tuple[pl.Series, str | None]:
    """Return whole seconds, and the unit of plain numbers if nothing in the file states it.

    `known_seconds` holds the lengths of the trips that do have an end time.
    """
    numbers = convert(texts, read_number, pl.Float64)
    stated = _stated_unit(compact(header))
    middle = numbers.filter(numbers > 0).median()
    ratio = (known_seconds / numbers).filter((numbers > 0) & (known_seconds > 0)).median()
    if not stated and isinstance(middle, float):
        seconds_per_unit = ratio if isinstance(ratio, float) else TYPICAL_RIDE_SECONDS / middle
        unit = min(
            UNITS, key=lambda unit: max(UNITS[unit] / seconds_per_unit, seconds_per_unit / UNITS[unit])
        )
    else:
        unit = stated or "seconds"
    seconds = (numbers * UNITS[unit] + 1e-6).fill_null(convert(texts, _spelled, pl.Float64))
    assumed = not stated and middle is not None and ratio is None
    return seconds.floor().cast(pl.Int64, strict=False), unit if assumed else None


def _stated_unit(header: str) -> str | None:
    for unit, ending in (
        ("milliseconds", "ms|milliseconds"),
        ("minutes", "min|mins|minutes"),
        ("seconds", "s|sec"),
    ):
        if re.search(f"({ending})(uncapped)?$", header):
            return unit
    return None


def read_number(text: str) -> float | None:
    """Read 1048, "1,048.00" and "1.048,00". A lone mark before three digits groups thousands."""
    text = re.sub(r"[\s']", "", text)
    if match := re.fullmatch(r"([1-9]\d{0,2}(?:([.,])\d{3})(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", text):
        text = f"{match[1].replace(match[2], '')}.{match[3] or 0}"
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d*)?([eE][+-]?\d+)?", text) else None


def _spelled(text: str) -> float | None:
    """Read "1:02:03", "0 days 01:02:03" and "1h 2min. 3sec."."""
    text = text.lower().removeprefix("1899-12-31 ")
    text = re.sub(r"(\d+):(\d\d):(\d\d)(\.\d+)?$", r"\1h\2m\3s", text)
    if not re.fullmatch(r"(\d{1,9} ?(d(ays?)?|h(ours?)?|m(in(utes?)?)?|s(ec(onds?)?)?)[.,]? ?)+", text):
        return None
    return float(sum(int(count) * _LETTERS[letter] for count, letter in re.findall(r"(\d+) ?([dhms])", text)))
