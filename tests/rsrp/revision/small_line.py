"""A small railway for the tests: A - B - C - D, with depots at the ends and a train every half hour each way.

A trip takes 10 minutes and 10 km a leg, and its train turns in 30 minutes. `e0600` leaves A at 06:00, `w0600` leaves D.
"""

from benchmarks.day_faults import recovery_faults
from rsrp import Options, solve
from rsrp.recovery import recover
from rsrp.revision import whole_day
from shared import Scenario, parse
from shared.clock import clock
from shared.disruption import Disruption

EXACT = Options(gap=0)


def trip(name, stations, departure, **fields):
    calls = [{"station": s, "time": clock(departure + 600 * leg), "km": 10 * leg} for leg, s in enumerate(stations)]
    ends = {"origin": stations[0], "destination": stations[-1], "departure": calls[0]["time"]}
    ends |= {"arrival": calls[-1]["time"], "km": calls[-1]["km"], "stops": calls[1:-1]}
    return {"id": name, "line": "1", "demand": 100, "max_units": 2, "reverses": True, **ends, **fields}


def depot(station, *lengths):
    tracks = [{"id": f"{station}{number}", "length_m": length} for number, length in enumerate(lengths, 1)]
    return {"station": station, "shunt_minutes": 5, "tracks": tracks}


def small_line(spares=0, depots=(), stations=(), trips=(), changes=None, km_left=None, night=None, prices=None):
    """Two trains start at each end, and `spares` more stand there. `changes` are fields of trips, by id."""
    times = range(6 * 3600, 10 * 3600, 1800)
    name = {(way, time): way + clock(time).replace(":", "") for way in "ew" for time in times}
    timetable = [
        trip(name[way, time], calls, time, next=name.get((back, time + 3600)))
        for way, back, calls in (("e", "w", "ABCD"), ("w", "e", "DCBA"))
        for time in times
    ]
    units = [
        {"id": f"{station.lower()}{n}", "type": "U", "track": f"{station}{n}", "position": 0, "km_left": km_left}
        for station in "AD"
        for n in range(1, 3 + spares)
    ]
    ends = [depot(station, 200, 200, 200, 200) | {"end_of_day": night} for station in "AD"]
    costs = {"cancelled_trip": 1e5, "missing_seat_km": 0.05, "shunt": 10, "end_of_day": 2000, "changed_composition": 20}
    costs |= prices or {}
    day = {"format": 1, "name": "small line", "costs": costs, "stations": list(stations), "units": units}
    day |= {"unit_types": [{"id": "U", "length_m": 100, "seats": 100, "cost_per_km": 1}], "depots": [*ends, *depots]}
    day["trips"] = [each | (changes or {}).get(each["id"], {}) for each in (*timetable, *trips)]
    return parse(Scenario, day)


def disruption(now, *events, name=None):
    return parse(Disruption, {"id": name, "now": now, "events": list(events)})


def blockage(between, start, until, name=None):
    return {"kind": "blockage", "between": list(between), "from": start, "until": until, "id": name}


def delay(name, minutes):
    return {"kind": "delay", "trip": name, "minutes": minutes}


def failure(unit):
    return {"kind": "unit_failure", "unit": unit}


def cancel(*names):
    return {"kind": "cancel", "trips": list(names)}


class Line:
    """A day in progress. Every recovery is held to all that must be true of one."""

    def __init__(self, scenario=None, **options):
        self.first = self.scenario = scenario or small_line(**options)
        self.plan = solve(self.scenario, EXACT)

    def suffer(self, now, *events, name=None):
        given = self.scenario, self.plan, [disruption(now, *events, name=name)]
        self.scenario, self.plan = recover(*given, EXACT)
        assert list(recovery_faults(*given, self.scenario, self.plan)) == []
        return self.plan.changes

    @property
    def day(self):
        return whole_day(self.scenario, self.plan)

    def units(self, name):
        return self.plan.trains[name]

    def spare(self, station):
        """A unit that the plan leaves in the depot all day."""
        return next(s.unit for s in self.day.stays if s.station == station and not (s.from_trip or s.to_trip))

    def run(self, name):
        trip = self.scenario.trip[name]
        return f"{trip.origin} {clock(trip.departure)} {trip.destination} {clock(trip.arrival)}"

    def next(self, name):
        return self.scenario.trip[name].next

    def empty_runs(self):
        return [self.run(trip.id) for trip in self.scenario.trips if trip.optional and self.units(trip.id)]


def ids(changes):
    return [change.trip for change in changes]
