import dataclasses

import pytest

from bss_gym import load_scenario

from .browsing import browser, visit  # noqa: F401 - fixtures

HOSTILE = r"=1+1 </script><img src=x onerror=alert(1)> $x_{$ & 5% #|[a](b) \input{x} 駅"


@pytest.fixture(scope="session")
def hostile_city():
    """Its name and its stations' names would be markup in every medium."""
    city = load_scenario("san-francisco")
    names = tuple(f"{HOSTILE} {number}" for number in range(len(city.stations)))
    return dataclasses.replace(
        city, name=HOSTILE, credit=HOSTILE, stations=dataclasses.replace(city.stations, names=names)
    )
