"""The four shaking moves. Each changes routes in place, the more the greater its strength."""

from random import Random

from bss_gym.tours.plans import Routes


def move_sequence(routes: Routes, strength: int, random: Random) -> None:
    source, target = random.choice(routes), random.choice(routes)
    part = _part(source, strength, random)
    stops, source[part] = source[part], []
    place = random.randint(0, len(target))
    target[place:place] = stops


def exchange_sequence(routes: Routes, strength: int, random: Random) -> None:
    if len(routes) > 1:
        one, other = random.sample(routes, 2)
        part, other_part = _part(one, strength, random), _part(other, strength, random)
        one[part], other[other_part] = other[other_part], one[part]
    else:  # With one vehicle, a part of its route's first half changes places with one of the second.
        route, half = routes[0], len(routes[0]) // 2
        halves = [route[:half], route[half:]]
        exchange_sequence(halves, strength, random)
        route[:] = halves[0] + halves[1]


def destroy(routes: Routes, strength: int, random: Random) -> None:
    """Cut routes short. The search then recreates their ends."""
    for route in random.sample(routes, min(len(routes), (strength + 1) // 2)):
        del route[random.randint(0, max(len(route) - 1, 0)) :]


def remove_stations(routes: Routes, strength: int, random: Random) -> None:
    for route in routes:
        route[:] = [station for station in route if random.random() > 0.06 * (strength + 1)]


def _part(route: list[int], longest: int, random: Random) -> slice:
    first = random.randint(0, max(len(route) - 1, 0))
    return slice(first, first + random.randint(1, longest))


SHAKES = [
    (move, strength)
    for strength in (1, 2, 3, 5)
    for move in (move_sequence, exchange_sequence, destroy, remove_stations)
]
