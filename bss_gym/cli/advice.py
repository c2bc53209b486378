"""Advice on which environment suits a scenario. It is printed and never stored, so no digest covers it."""

from datetime import date

from ..scenario.record import Record

SATURDAY = 5


def advice_on(record: Record | None) -> list[str]:
    try:
        kinds = {date.fromisoformat(day).weekday() < SATURDAY for day in record.days} if record else set()
    except ValueError:  # The days have no dates.
        return []
    if len(kinds) < 2:
        return []
    return [
        "The record mixes weekdays and weekends. TruckRouting has one model for both, and TruckWeek keeps them apart."
    ]
