"""The rules of a mixed fleet in plain Python. Every dock that charges does so at every event."""

from .reference import WeekReference


class ElectricReference(WeekReference):
    """`riders` says of each trip whether it wants an e-bike, and whether it would take the other kind."""

    def __init__(self, *arguments, riders, rules, charges, carried, charging):
        super().__init__(*arguments)
        self.riders, self.rules, self.charges, self.charging = iter(riders), rules, charges, charging
        self.rider = None
        for truck, own in zip(self.trucks, carried, strict=True):
            truck.charges, truck.batteries = own, rules["truck_batteries"]

    def seconds_to_play(self):
        before = 0
        for second in super().seconds_to_play():
            self.charge(second - before)
            yield (before := second)
        self.charge(self.end - before)

    def charge(self, seconds):
        for station in self.charging:
            gain = self.rules["charging_rate"] * seconds / 3600
            self.charges[station] = [min(charge + gain, 100) for charge in self.charges[station]]

    def classic(self, station):
        return self.bikes[station] - len(self.charges[station])

    def choice(self, station):
        """Return whether the rider takes an e-bike there, or None if no bike suits."""
        electric, willing = self.rider
        has = {
            False: self.classic(station) > 0,
            True: max(self.charges[station], default=-1) >= self.rules["least_charge"],
        }
        return electric if has[electric] else not electric if willing and has[not electric] else None

    def has_bike(self, station):
        return super().has_bike(station) and self.choice(station) is not None

    def rent(self, depart, arrive, origin, destination):
        self.rider, bikes = next(self.riders), list(self.bikes)
        choices = [self.choice(station) for station in range(len(bikes))]
        super().rent(depart, arrive, origin, destination)
        for station in (each for each, before in enumerate(bikes) if self.bikes[each] < before):
            self.counts["other_kind"] += choices[station] != self.rider[0]
            self.rides[-1].charge = None
            if choices[station]:
                drained = self.rules["drain"] * (arrive - depart) / 60
                self.rides[-1].charge = max(fullest(self.charges[station]) - drained, 0)

    def docked(self, ride, station):
        if ride.charge is not None:
            self.charges[station].append(ride.charge)
            self.counts["flat_bikes"] += ride.charge < self.rules["least_charge"]

    def ranges(self, truck):
        """Return what is possible of each part alone."""
        here, aboard = truck.station, len(truck.charges)
        if not self.is_open(here):
            return [range(1)] * 3
        free, room = self.docks[here] - self.bikes[here], self.settings.truck_capacity - truck.load
        return [
            range(-min(truck.load - aboard, free), min(self.classic(here), room) + 1),
            range(-min(aboard, free), min(len(self.charges[here]), room) + 1),
            range(min(truck.batteries, sum(charge < 100 for charge in self.charges[here])) + 1),
        ]

    def follow(self, truck, work, stop):
        here, ranges = truck.station, self.ranges(truck)
        classic, electric, swaps = (nearest(each, wanted) for each, wanted in zip(ranges, work, strict=True))
        together = range(self.bikes[here] - self.docks[here], self.settings.truck_capacity - truck.load + 1)
        classic = nearest([each for each in ranges[0] if each + electric in together], classic)
        steps = {"swaps": self.rules["swap_seconds"]}
        for part, count in (("swaps", swaps), ("electric", electric), ("classic", classic)):
            for _ in range(abs(count)):
                yield self.now + steps.get(part, self.settings.handling_seconds)
                if not self.is_open(here):
                    break
                if not (
                    self.swap(truck) if part == "swaps" else self.move(truck, part, 1 if count > 0 else -1)
                ):
                    break
            if count and not self.is_open(here):
                break
        if stop < len(self.docks):
            yield from super().follow(truck, 0, stop)
        truck.station = depot = self.scenario.depot
        if depot != here:
            self.counts["distance_km"] += self.scenario.distance_km[here, depot] * self.settings.road_factor
            yield self.now + self.drive(here, depot)
        empty = self.rules["truck_batteries"] - truck.batteries
        yield self.now + self.rules["depot_seconds"] + empty * self.rules["restock_seconds"]
        self.counts["batteries_restocked"] += empty
        truck.batteries, truck.script = truck.batteries + empty, None
        yield self.now

    def swap(self, truck):
        charges = self.charges[truck.station]
        if min(charges, default=100) == 100:
            return False
        charges[charges.index(min(charges))] = 100
        truck.batteries -= 1
        self.counts["swaps"] += 1
        return True

    def move(self, truck, kind, step):
        here = truck.station
        there = len(self.charges[here]) if kind == "electric" else self.classic(here)
        if not (there if step > 0 else self.has_dock(here)):
            return False
        if kind == "electric":
            source, target = (self.charges[here], truck.charges)[::step]
            target.append(fullest(source))
        self.bikes[here] -= step
        truck.load += step
        self.counts["bikes_handled"] += 1
        return True


def fullest(charges):
    return charges.pop(charges.index(max(charges)))


def nearest(allowed, wanted):
    return min(allowed, key=lambda each: abs(each - wanted))
