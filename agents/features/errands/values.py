"""What the errand to each listed stop is worth with the best loads. A gain counts less the later it comes."""

from bss_gym._jit.compiled import Float, inlined, kernel
from bss_gym.simulator.trucks import WAIT_MARK, drive_seconds, quantity_range

from ..featurizer import Floats, Whole
from .situation import HERE, NEXT, SEQUEL, Scratch, Situation, fare, work_begins
from .terrain import Terrain
from .visits import weigh_visit

# A truck's time is priced by so many of the first stops, which are the best pickups and deliveries.
PRICED_STOPS = 4


@kernel
def value_errands(
    terrain: Terrain, seen: Situation, scratch: Scratch, stations: Whole, quantities: Whole
) -> Float:
    """Fill the room's values, and the quantity here that goes with each stop. Return the best rates on offer."""
    _weigh_visits(terrain, seen, scratch, stations)
    rate = _rate_on_offer(terrain, scratch, len(stations))
    for load in range(len(scratch.ending)):
        scratch.ending[load] = (
            terrain.weights.time_price * terrain.weights.patience * rate - terrain.load_costs[load]
        )
        scratch.arriving[NEXT, HERE, load] = scratch.ending[load]
    for stop in range(1, len(stations)):
        _with_visit(scratch, SEQUEL, stop, scratch.ending)
    for stop in range(1, len(stations)):
        _with_sequels(terrain, scratch, stations, stop)
        _with_visit(scratch, NEXT, stop, scratch.leaving[stop])

    load = seen.state.trucks[seen.state.clock.truck].load
    for stop in range(len(stations)):
        weight = 1.0 if stop == HERE else weight_after(terrain, scratch.drives[stop])
        quantities[stop], value = best_quantity(
            scratch, NEXT, HERE, load, weight, scratch.arriving[NEXT, stop]
        )
        scratch.values[stop] = value - fare(terrain, stations[HERE], stations[stop])
    return rate


@inlined
def _weigh_visits(terrain: Terrain, seen: Situation, scratch: Scratch, stations: Whole) -> None:
    city, state, limits = terrain.city, seen.state, scratch.ranges[NEXT, HERE]
    now, capacity = state.clock.now, city.truck_capacity
    weigh_visit(terrain, seen, scratch, stations[HERE], now, scratch.gains[NEXT, HERE], limits)
    fewest, most = quantity_range(city, state, state.trucks[state.clock.truck])
    limits[0], limits[1] = max(limits[0], fewest), min(limits[1], most)
    while limits[0] < 0 and not seen.allowed[capacity + limits[0]]:
        limits[0] += 1
    while limits[1] > 0 and not seen.allowed[capacity + limits[1]]:
        limits[1] -= 1

    scratch.drives[HERE] = WAIT_MARK - now % WAIT_MARK
    handling = int(terrain.weights.stop_bikes * city.handling_seconds)
    for stop in range(1, len(stations)):
        scratch.drives[stop] = drive = drive_seconds(city, stations[HERE], stations[stop], now)
        for turn in range(2):
            time = work_begins(terrain, state, handling + drive + turn * int(terrain.stop_seconds))
            weigh_visit(
                terrain,
                seen,
                scratch,
                stations[stop],
                time,
                scratch.gains[turn, stop],
                scratch.ranges[turn, stop],
            )


@inlined
def free_visit(terrain: Terrain, scratch: Scratch, turn: int, stop: int) -> tuple[float, int]:
    """Return the best gain per second and its quantity, for a truck with room and bikes enough."""
    city, best, chosen = terrain.city, 0.0, 0
    for quantity in range(scratch.ranges[turn, stop, 0], scratch.ranges[turn, stop, 1] + 1):
        gain = scratch.gains[turn, stop, city.truck_capacity + quantity]
        seconds = scratch.drives[stop] + abs(quantity) * city.handling_seconds + 1
        if gain > best * seconds:
            best, chosen = gain / seconds, quantity
    return best, chosen


@inlined
def _rate_on_offer(terrain: Terrain, scratch: Scratch, listed: int) -> float:
    total = 0.0
    for stop in range(1, min(listed, PRICED_STOPS + 1)):
        total += free_visit(terrain, scratch, NEXT, stop)[0]
    return total / PRICED_STOPS


@inlined
def weight_after(terrain: Terrain, seconds: int) -> Float:
    """It is close to an exponential decay, and quicker."""
    share = seconds / terrain.weights.patience
    return 1 / (1 + share * (1 + 0.5 * share))


@inlined
def _with_visit(scratch: Scratch, turn: int, stop: int, later: Floats) -> None:
    """From what each load is worth after a visit, find what it is worth before it."""
    worth, gains, count, steepest = scratch.arriving[turn, stop], scratch.gains[turn, stop], len(later), 0.0
    for load in range(count):
        worth[load] = later[load]
        steepest = max(steepest, abs(later[load] - later[max(load - 1, 0)]))
    for step, most in ((1, scratch.ranges[turn, stop, 1]), (-1, -scratch.ranges[turn, stop, 0])):
        for bikes in range(1, most + 1):
            gain, weight = gains[count - 1 + step * bikes], scratch.waits[bikes]
            if gain < gains[count - 1 + step * (bikes - 1)] - steepest:
                break  # Nothing later makes up for this bike.
            before, after = worth[bikes * (step < 0) :], later[bikes * (step > 0) :]
            for load in range(count - bikes):
                value = gain + weight * after[load]
                before[load] = value if value > before[load] else before[load]


@inlined
def _with_sequels(terrain: Terrain, scratch: Scratch, stations: Whole, stop: int) -> None:
    worth = scratch.leaving[stop]
    for load in range(len(worth)):
        worth[load] = scratch.ending[load]
    for sequel in range(1, len(stations)):
        if sequel != stop:
            weight = weight_after(terrain, terrain.city.travel_seconds[stations[stop], stations[sequel]])
            cost, later = fare(terrain, stations[stop], stations[sequel]), scratch.arriving[SEQUEL, sequel]
            for load in range(len(worth)):
                value = weight * later[load] - cost
                worth[load] = value if value > worth[load] else worth[load]


@inlined
def best_quantity(
    scratch: Scratch, turn: int, stop: int, load: int, weight: float, later: Floats
) -> tuple[int, float]:
    """Return the best quantity at a stop and its value, where the loads after it are worth `weight * later`."""
    capacity, chosen, best = len(later) - 1, 0, weight * later[load]
    for quantity in range(
        max(scratch.ranges[turn, stop, 0], -load), min(scratch.ranges[turn, stop, 1], capacity - load) + 1
    ):
        value = (
            scratch.gains[turn, stop, capacity + quantity]
            + scratch.waits[abs(quantity)] * weight * later[load + quantity]
        )
        if value > best:
            chosen, best = quantity, value
    return chosen, best
