"""Advice on a scenario that is stored without its record. It is printed and never stored, so no digest covers it."""

from datetime import date

from ..scenario.record import Record

SATURDAY = 5


def advice_on(record: Record | None) -> list[str]:
    """`record` is the one that was left out."""
    try:
        kinds = {date.fromisoformat(day).weekday() < SATURDAY for day in record.days} if record else set()
    except ValueError:  # The days have no dates.
        return []
    if len(kinds) < 2:
        return []
    return [
        "The one model mixes weekdays and weekends. To forecast them apart, keep the record. Or choose with --days."
    ]
