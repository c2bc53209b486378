"""Duration columns, which serve only where a trip's end time is missing or rounded."""

import re
from math import log
from typing import NamedTuple

import polars as pl

from ..clock import DAY, HOUR, MINUTE
from .columns import compact
from .numbers import number_readings, only_plausible
from .values import convert

UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": MINUTE, "hours": HOUR, "days": DAY}
# Of a file's median ride, in seconds.
SHORTEST_RIDE, TYPICAL_RIDE, LONGEST_RIDE = MINUTE, 12 * MINUTE, 3 * HOUR
_UNIT_WORDS = {
    "milliseconds": r"ms|msecs?|mill?is\w*",
    "seconds": r"s|se[ckg]s?|(second|sekund|segund)\w*",
    "minutes": r"mins?|minut\w*",
    "hours": r"h|hh|hrs?|hours?|horas?|heures?|std|stunden?",
    "days": r"days?|dias|jours|tage",
}
_LETTERS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": 1}


class Durations(NamedTuple):
    seconds: pl.Series
    # The unit, if only the size of the numbers tells it.
    assumed_unit: str | None


def duration_seconds(name: str, texts: pl.Series, header: str, known_seconds: pl.Series) -> Durations:
    """Return whole seconds. `known_seconds` holds the lengths of the trips that do have an end time."""
    stated, readings = _stated_unit(header), number_readings(texts)
    units = [stated] if stated else list(UNITS)
    options = [_in_seconds(numbers, units, known_seconds) for numbers in readings]
    plain = options[0] if len(options) == 1 else _choose(name, texts, readings, options, known_seconds)

    rest = texts.set(plain.seconds.is_not_null(), None)
    # 17:44 is 17 and 44/60, of minutes or of hours.
    units = ["hours"] if stated == "hours" else ["minutes", "hours"]
    clocks = _in_seconds(convert(rest, _sixtieths, pl.Float64), units, known_seconds)
    seconds = plain.seconds.fill_null(clocks.seconds).fill_null(convert(rest, _spelled, pl.Float64))
    return Durations(seconds.cast(pl.Int64, strict=False), plain.assumed_unit or clocks.assumed_unit)


def _in_seconds(numbers: pl.Series, units: list[str], known_seconds: pl.Series) -> Durations:
    usable = numbers.is_finite() & (numbers > 0)
    middle = numbers.filter(usable).median()
    ratio = (known_seconds / numbers).filter(usable & (known_seconds > 0)).median()
    unit, assumed = units[0], False
    if len(units) > 1 and isinstance(middle, float):
        seconds_per_unit = ratio if isinstance(ratio, float) else TYPICAL_RIDE / middle
        unit, assumed = min(units, key=lambda unit: abs(log(seconds_per_unit / UNITS[unit]))), ratio is None
    seconds = numbers * UNITS[unit]
    # 17.733 minutes is a rounded number, and falls just short of its second.
    whole = seconds.round() if UNITS[unit] > 1 else (seconds + 1e-6).floor()
    return Durations(whole, unit if assumed else None)


def _choose(
    name: str, texts: pl.Series, readings: list[pl.Series], options: list[Durations], known_seconds: pl.Series
) -> Durations:
    """Decide whether 1.048 is about one or a thousand."""
    doubtful = readings[0] != readings[1]
    unmarked = readings[0].filter(~doubtful & (readings[0] > 0))
    # Decimals would be on most numbers. A mark on only the few large ones groups thousands.
    if len(unmarked) > doubtful.sum() and (unmarked < 1000).all():
        return options[1]
    if options[0].seconds.equals(options[1].seconds):
        return options[1]

    def fits(seconds: pl.Series) -> bool:
        error = (seconds - known_seconds).filter(doubtful).abs().median()
        if isinstance(error, float):
            return error <= MINUTE
        middle = seconds.filter(doubtful).median()
        return isinstance(middle, float) and SHORTEST_RIDE <= middle <= LONGEST_RIDE

    return options[only_plausible(name, texts.filter(doubtful)[0], [fits(each.seconds) for each in options])]


def _stated_unit(header: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    for word in reversed(re.findall(r"[^\W\d_]+", spaced)):
        word = re.sub(r"^.*(duration|dauer|duree|duracion|time)(in)?|uncapped$", "", compact(word))
        for unit, spellings in _UNIT_WORDS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def _sixtieths(text: str) -> float | None:
    parts = re.fullmatch(r"(\d{1,9}):([0-5]\d)(?:[.,]\d+)?", text)
    return int(parts[1]) + int(parts[2]) / 60 if parts else None


def _spelled(text: str) -> float | None:
    """Read "1:02:03", "0 days 01:02:03" and "1h 2min. 3sec."."""
    text = text.lower().removeprefix("1899-12-31 ")
    text = re.sub(r"(\d+):(\d\d):(\d\d)(\.\d+)?$", r"\1h\2m\3s", text)
    if not re.fullmatch(r"(\d{1,9} ?(d(ays?)?|h(ours?)?|m(in(utes?)?)?|s(ec(onds?)?)?)[.,]? ?)+", text):
        return None
    return float(sum(int(count) * _LETTERS[letter] for count, letter in re.findall(r"(\d+) ?([dhms])", text)))
