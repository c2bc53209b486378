"""Columns of numbers in which a point or a comma may be the decimal mark, or group thousands."""

import polars as pl

from ..errors import InputError


def number_readings(texts: pl.Series) -> list[pl.Series]:
    """Return the numbers, by the convention that the column's values show.

    Where they show none and it matters, return both readings: 1.048 as about one, and then as a thousand.
    """
    texts = texts.str.replace_all(r"[\s']", "")
    point, comma = _read(texts, ".", ","), _read(texts, ",", ".")
    both = pl.DataFrame({"point": point, "comma": comma})
    small, large = both.min_horizontal(), both.max_horizontal()
    pairs = (point, comma), (comma, point)
    shown = [one for one, other in pairs if (one.is_not_null() & other.is_null()).any()]
    if len(shown) == 1:
        return shown
    return [small] if small.equals(large) else [small, large]


def only_plausible(name: str, example: str, fits: list[bool]) -> int:
    """Return which of the two readings holds, or refuse them."""
    if sum(fits) != 1:
        raise InputError(
            f"{name}: nothing shows whether times such as {example!r} have decimals or group thousands. "
            "Save them as whole seconds, without a separator."
        )
    return fits.index(True)


def _read(texts: pl.Series, mark: str, grouping: str) -> pl.Series:
    form = rf"^-?(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?$"
    plain = texts.str.replace_all(grouping, "", literal=True).str.replace(mark, ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(~texts.str.contains(form).fill_null(False), None)
