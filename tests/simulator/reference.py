"""The simulator's rules in plain Python, second by second. It shares no code with the compiled one."""

from collections import Counter
from types import SimpleNamespace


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
        for second in range(self.start, self.end):
            self.now = second
            self.history[second] = list(self.bikes), [truck.load for truck in self.trucks]
            for ride in [ride for ride in self.rides if ride.arrives == self.now]:
                self.give_back(ride)
            for index, truck in enumerate(self.trucks):
                while truck.wakes == self.now:
                    if truck.script is None:
                        self.arrive(truck)
                        truck.script = self.follow(truck, *(yield index))
                    truck.wakes = next(truck.script)
            for trip in self.trips:
                if trip[0] == self.now:
                    self.rent(*trip)
        self.now = self.end

    def rent(self, depart, arrive, origin, destination):
        self.counts["trips"] += 1
        station = origin if self.bikes[origin] else self.walk(depart, arrive, origin, destination)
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
        if not self.settings.roaming or not any(self.bikes):
            return None
        origin = trip[2]
        station = self.nearest(origin, lambda other: self.bikes[other] > 0)
        return station if self.scenario.distance_km[origin, station] < self.willing_km(trip) else None

    def give_back(self, ride):
        station = ride.station
        if self.bikes[station] == self.docks[station]:
            self.counts["lost_returns"] += not ride.turned_away
            self.losses[self.now, station, 1] += not ride.turned_away
            station = self.nearest(station, lambda other: self.bikes[other] < self.docks[other])
            if self.settings.roaming:
                self.counts["detours"] += 1
                ride.arrives += self.seconds(ride.station, station, kmh=10)
                ride.station, ride.turned_away = station, True
                return
        self.bikes[station] += 1
        self.served[station, 1] += 1
        self.rides = [other for other in self.rides if other is not ride]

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
        for _ in range(count):
            yield self.now + self.settings.handling_seconds
            if self.bikes[here] == (0 if step == 1 else self.docks[here]):
                break
            self.bikes[here] -= step
            truck.load += step
            self.counts["bikes_handled"] += 1
        truck.station, truck.script = target, None
        self.counts["distance_km"] += self.scenario.distance_km[here, target] * self.settings.road_factor
        if target == here:
            yield self.now + 300 - self.now % 300
        else:
            yield self.now + self.scenario.travel_seconds[here, target]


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
