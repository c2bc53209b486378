"""The time limit of a comparison, for policies that can tell beforehand that they would overrun it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import InputError


class TooSlowError(InputError):
    """Its message goes on from the policy's name."""


_LIMIT = ContextVar("time_limit", default=math.inf)


@contextmanager
def time_allowed(seconds: float) -> Iterator[None]:
    token = _LIMIT.set(seconds)
    try:
        yield
    finally:
        _LIMIT.reset(token)


def check_in_time(least_seconds: float, reducible: str) -> None:
    """Call it while a policy is built, with a time that not even a fast machine beats for building or an episode."""
    if least_seconds > _LIMIT.get():
        raise TooSlowError(
            f"would take more than {least_seconds:,.0f} s here, and the time limit is {_LIMIT.get():,g} s. "
            f"Reduce {reducible}. Or use a smaller city or fleet, or raise the time limit."
        )
