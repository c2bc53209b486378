"""The simulator's rules in plain Python, second by second. It shares no code with the compiled one."""

from bisect import bisect_right
from collections import Counter
from types import SimpleNamespace

DAY = 86_400


class Reference:
    def __init__(self, scenario, trips, willing_km):
        self.willing_km = willing_km  # a trip's own draw
        self.scenario, self.settings = scenario, scenario.settings
        self.start, self.end = scenario.settings.window
        self.docks = scenario.stations.docks.tolist()
        self.bikes = scenario.opening_bikes.tolist()
        self.trucks = [
            SimpleNamespace(station=station, load=load, script=None, wakes=self.start)
            for station, load in zip(scenario.truck_stations, scenario.truck_loads, strict=True)
        ]
        self.trips = trips.tolist()
        self.rides = []
        self.counts = Counter()
        self.losses = Counter()  # by second, station and kind
        self.served = Counter()  # by station and kind
        self.history = {}  # the bikes and loads at the start of each second

    def play(self):
        """Yield the index of each truck that needs an order, and receive (quantity, station)."""
        for second in self.seconds_to_play():
            self.now = second
            self.history[second] = list(self.bikes), [truck.load for truck in self.trucks]
            for ride in [ride for ride in self.rides if ride.arrives == self.now]:
                self.give_back(ride)
            for index, truck in enumerate(self.trucks):
                while truck.wakes == self.now:
                    if truck.script is None and not self.at_work(index):
                        truck.wakes = self.next_shift(index)
                        break
                    if truck.script is None:
                        self.arrive(truck)
                        truck.script = self.follow(truck, *(yield index))
                    truck.wakes = next(truck.script)
            for trip in self.trips:
                if trip[0] == self.now:
                    self.rent(*trip)
        self.now = self.end

    def seconds_to_play(self):
        return range(self.start, self.end)

    def at_work(self, truck):
        return True

    def is_open(self, station):
        return True

    def drive(self, origin, target):
        return self.scenario.travel_seconds[origin, target]

    def has_bike(self, station):
        return self.bikes[station] > 0 and self.is_open(station)

    def has_dock(self, station):
        return self.bikes[station] < self.docks[station] and self.is_open(station)

    def rent(self, depart, arrive, origin, destination):
        self.counts["trips"] += 1
        station = origin if self.has_bike(origin) else self.walk(depart, arrive, origin, destination)
        if station is None:
            self.counts["lost_rentals"] += 1
            self.losses[self.now, origin, 0] += 1
            return
        if station != origin:
            self.counts["walks"] += 1
            arrive += self.seconds(origin, station, kmh=4)
        self.bikes[station] -= 1
        self.served[station, 0] += 1
        self.rides.append(SimpleNamespace(arrives=arrive, station=destination, turned_away=False))

    def walk(self, *trip):
        if not self.settings.roaming or not any(map(self.has_bike, range(len(self.docks)))):
            return None
        origin = trip[2]
        station = self.nearest(origin, self.has_bike)
        return station if self.scenario.distance_km[origin, station] < self.willing_km(trip) else None

    def give_back(self, ride):
        station = ride.station
        if not self.has_dock(station):
            self.counts["lost_returns"] += not ride.turned_away
            self.losses[self.now, station, 1] += not ride.turned_away
            if not any(map(self.has_dock, range(len(self.docks)))):
                ride.arrives, ride.turned_away = ride.arrives + 300, True
                return
            station = self.nearest(station, self.has_dock)
            if self.settings.roaming:
                self.counts["detours"] += 1
                ride.arrives += self.seconds(ride.station, station, kmh=10)
                ride.station, ride.turned_away = station, True
                return
        self.bikes[station] += 1
        self.served[station, 1] += 1
        self.rides = [other for other in self.rides if other is not ride]
        self.docked(ride, station)

    def docked(self, ride, station):
        pass

    def seconds(self, origin, destination, kmh):
        return max(round(self.scenario.distance_km[origin, destination] / kmh * 3600), 1)

    def nearest(self, station, suits):
        return min(filter(suits, range(len(self.docks))), key=self.scenario.distance_km[station].__getitem__)

    def arrive(self, truck):
        pass

    def follow(self, truck, quantity, target):
        """Carry out an order, yielding each time at which the truck next does something."""
        here = truck.station
        if quantity > 0:
            step, count = 1, min(quantity, self.bikes[here], self.settings.truck_capacity - truck.load)
        else:
            step, count = -1, min(-quantity, truck.load, self.docks[here] - self.bikes[here])
        for _ in range(count * self.is_open(here)):
            yield self.now + self.settings.handling_seconds
            if not (self.has_bike if step == 1 else self.has_dock)(here):
                break
            self.bikes[here] -= step
            truck.load += step
            self.counts["bikes_handled"] += 1
        truck.station, truck.script = target, None
        self.counts["distance_km"] += self.scenario.distance_km[here, target] * self.settings.road_factor
        if target == here:
            yield self.now + 300 - self.now % 300
        else:
            yield self.now + self.drive(here, target)


class WeekReference(Reference):
    """Shifts are pairs of seconds in a day, and closures are (station, start, end)."""

    def __init__(self, scenario, trips, willing_km, shifts, traffic, closures):
        super().__init__(scenario, trips, willing_km)
        self.start, self.end = 0, 7 * DAY
        self.shifts, self.traffic, self.closures = shifts, traffic, closures
        for truck in self.trucks:
            truck.wakes = 0

    def seconds_to_play(self):
        """Skip the seconds in which nothing happens."""
        second, departures = 0, sorted({trip[0] for trip in self.trips} | {self.end})
        while second < self.end:
            yield second
            second = min(
                departures[bisect_right(departures, second)],
                *(truck.wakes for truck in self.trucks),
                *(ride.arrives for ride in self.rides),
            )

    def at_work(self, truck):
        return any((self.now - start) % DAY < (end - start) % DAY for start, end in self.shifts[truck])

    def next_shift(self, truck):
        return self.now + min((start - self.now) % DAY for start, _ in self.shifts[truck])

    def is_open(self, station):
        return not any(each == station and start <= self.now < end for each, start, end in self.closures)

    def drive(self, origin, target):
        return max(int(super().drive(origin, target) * self.traffic[self.now % DAY // 3600] + 0.5), 1)


class TrailerReference(Reference):
    def __init__(self, scenario, trips, willing_km, hitch_seconds):
        super().__init__(scenario, trips, willing_km)
        self.hitch_seconds = hitch_seconds
        for trailer in self.trucks:
            trailer.parked = False
            self.arrive(trailer)

    def arrive(self, trailer):
        if not trailer.parked:
            self.docks[trailer.station] += self.settings.truck_capacity
            self.bikes[trailer.station] += trailer.load
            trailer.load, trailer.parked = 0, True

    def follow(self, trailer, load, target):
        here, capacity, trailer.script = trailer.station, self.settings.truck_capacity, None
        if target == here:
            yield self.now + 300 - self.now % 300
        self.docks[here] -= capacity
        possible = [
            bikes for bikes in range(capacity + 1) if 0 <= self.bikes[here] - bikes <= self.docks[here]
        ]
        trailer.load, trailer.parked, trailer.station = (
            min(possible, key=lambda bikes: abs(bikes - load)),
            False,
            target,
        )
        self.bikes[here] -= trailer.load
        self.counts["bikes_handled"] += trailer.load
        self.counts["distance_km"] += self.scenario.distance_km[here, target] * self.settings.road_factor
        yield self.now + 2 * self.hitch_seconds + self.scenario.travel_seconds[here, target]
