"""The least whole cost of a very small recovery, by trying every hold, cut, turn and empty run, minute by minute.

Two trains shuttle on the line A - B - C. Every day that each unit could have is listed, and then every way to put those
days together. It states the rules of docs/disruptions.md afresh, and shares no code with the product.
"""

import math
import random
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations, pairwise
from operator import or_
from typing import NamedTuple

START, END, LEG, TURN, SHUNT = 360, 396, 3, 1, 1
"""Minutes."""
KM = {"AB": 4, "BA": 4, "BC": 6, "CB": 6}
TRIPS = {"e1": ("ABC", 370), "w1": ("CBA", 370), "w2": ("CBA", 379), "e2": ("ABC", 379)}
NEXT = {"e1": "w2", "w1": "e2"}
SLACK = 2
"""In each of those turns."""
PLANNED_MOVES = {("e1", "A", "out"), ("w1", "C", "out"), ("w2", "A", "in"), ("e2", "C", "in")}
PRICES = ("end_of_day", "delay_minute", "changed_order", "changed_turn", "empty_run")


def clock(minute):
    return f"{minute // 60:02}:{minute % 60:02}"


@dataclass(frozen=True)
class SmallCase:
    now: int
    hold: int
    depots: str
    units: str
    """The station at which each begins. The first two run e1 and w1."""
    platforms: int | None
    """At B."""
    delay_minute: int
    changed_order: int
    end_of_day: int
    kind: str
    stretch: str
    window: range
    trip: str
    minutes: int
    headway: int
    notice: int
    changed_turn: int
    empty_run: int

    @classmethod
    def drawn(cls, seed):
        dice = random.Random(seed)
        kind = dice.choice(["blockage", "blockage", "one_way", "single_track", "delay", "cancel", "unit_failure"])
        now = dice.choice([365, 368] + [371, 372] * (kind in ("blockage", "one_way", "single_track")))
        start, depots = dice.randint(now, 381), dice.choice(["AC", "AC", "ABC"])
        platforms = dice.choice([None, 1])
        return cls(
            now=now,
            hold=dice.choice([0, 1] if platforms else [0, 1, 2, 3]),  # Both at once take this search a minute.
            depots=depots,
            units="AC" + dice.choice(["", *depots]),
            platforms=platforms,
            delay_minute=dice.choice([3, 40, 300]),
            changed_order=dice.choice([0, 15, 200]),
            end_of_day=dice.choice([0, 50]),
            kind=kind,
            stretch=dice.choice(list(KM)),
            window=range(start, start + dice.randint(2, 12)),
            trip=dice.choice(list(TRIPS)),
            minutes=dice.randint(1, 9),
            headway=dice.choice([0, 2, 2, 3]),
            notice=dice.choice([0, 2, 3]),
            changed_turn=dice.choice([0, 15, 200]),
            empty_run=dice.choice([0, 20, 300]),
        )

    def scenario(self):
        def trip(name, way, leaves):
            ends = {"origin": way[0], "destination": way[2], "departure": clock(leaves)}
            stop = {"station": "B", "time": clock(leaves + LEG), "km": KM[way[:2]]}
            rest = {"arrival": clock(leaves + 2 * LEG), "km": 10, "stops": [stop], "max_units": 1}
            return {"id": name, **ends, **rest, "next": NEXT.get(name), "reverses": True}

        def depot(station):
            tracks = [{"id": f"{station}{number}", "length_m": 100} for number in range(3)]
            night = {"U": self.units.count(station)}
            return {"station": station, "shunt_minutes": SHUNT, "tracks": tracks, "end_of_day": night}

        costs = {"cancelled_trip": 1000, "missing_seat_km": 0, "shunt": 10, "changed_composition": 0}
        costs |= {name: getattr(self, name) for name in PRICES}
        return {
            "format": 1,
            "name": "shuttle",
            "stations": [
                {"id": name, "min_turn_minutes": TURN, "platforms": self.platforms if name == "B" else None}
                for name in "ABC"
            ],
            "unit_types": [{"id": "U", "length_m": 100, "seats": 100, "cost_per_km": 1}],
            "depots": [depot(station) for station in self.depots],
            "units": [
                {"id": f"u{n}", "type": "U", "track": f"{at}{n}", "position": 0} for n, at in enumerate(self.units)
            ],
            "trips": [trip(name, *calls) for name, calls in TRIPS.items()],
            "costs": costs,
            "max_hold_minutes": self.hold,
            "headway_minutes": self.headway,
            "notice_minutes": self.notice,
        }

    def disruption(self, first_unit):
        """`first_unit` is the one that the plan gives e1."""
        window = {"between": list(self.stretch), "from": clock(self.window.start), "until": clock(self.window.stop)}
        fields = {
            "one_way": window | {"kind": "blockage", "one_way": True},
            "delay": {"trip": self.trip, "minutes": self.minutes},
            "cancel": {"trips": [self.trip]},
            "unit_failure": {"unit": first_unit},
        }
        return {"now": clock(self.now), "events": [{"kind": self.kind} | fields.get(self.kind, window)]}


class Work(NamedTuple):
    """What one unit or several do. All but the cost and the stations for the night are sets of bits."""

    cost: float = 0
    night: str = ""
    legs: int = 0
    late: int = 0
    """For each trip, a bit for each minute of its greatest delay."""
    waits: int = 0
    """The minutes at B's platform."""
    onward: int = 0
    back: int = 0
    """And those on the single track."""
    enters: int = 0
    """For each leg, the minutes at which a train enters it."""
    bars: int = 0
    """And those at which no other may, because a train that is off its booked times enters within the headway."""

    def then(self, other):
        bits = map(or_, self[2:], other[2:])
        return Work(self.cost + other.cost, self.night + other.night, *bits)

    def clashes_with(self, other, watched):
        meet = self.onward & other.back or self.back & other.onward
        return self.legs & other.legs or self.waits & other.waits or meet or self.too_close(other) & watched

    def too_close(self, other):
        return self.enters & other.bars | self.bars & other.enters


def best_of(works, watched):
    """Leave out each that runs the same legs as another, and takes all that it takes, for no less."""
    kept = {}
    for work in sorted(set(works)):
        rivals = kept.setdefault((work.legs, *sorted(work.night)), {})
        takes = work.late | work.waits << 64 | work.onward << 128 | work.back << 192
        takes |= (work.enters & watched) << 256 | (work.bars & watched) << 512
        if all(rival & ~takes for rival in rivals):
            rivals[takes] = work
    return [work for rivals in kept.values() for work in rivals.values()]


def bit_of(trip, number):
    return 1 << 2 * list(TRIPS).index(trip) + number


def minutes(start, until):
    return sum(1 << minute - START for minute in range(start, until))


def remembered(ways, watched):
    return cache(lambda *state: best_of(ways(*state), watched))


def least_whole_cost(case):
    """None if there is no valid recovery.

    To keep the lists short, headways count only in the minutes at which an earlier best answer broke one. The first
    answer that breaks none is the best of all.
    """
    watched = 0
    while True:
        least, days = AllChoices(case, watched).best()
        if not (broken := reduce(or_, (a.too_close(b) for a, b in combinations(days, 2)), 0)):
            return None if least == math.inf else least
        watched |= broken | broken << 1 | broken >> 1


class AllChoices:
    """Each method lists the ways in which a unit's day can go on from some state."""

    def __init__(self, case, watched):
        self.case, self.watched, self.told = case, watched, case.now + case.notice
        for name in ("in_depot", "arrived", "at_platform", "leaving", "on_trip"):
            setattr(self, name, remembered(getattr(self, name), watched))

    def best(self):
        """The least whole cost, and each unit's day."""
        days = [best_of(self.days_of(unit), self.watched) for unit in range(len(self.case.units))]
        return self.completed([], days, (math.inf, []))

    def completed(self, chosen, days, best):
        """A branch ends where it costs too much even if the other units run for nothing all that they can."""
        so_far = reduce(Work.then, chosen, Work())
        if not days:
            return min(best, (self.whole_cost(so_far), chosen))
        saving = self.case.changed_order * len(PLANNED_MOVES) + self.case.end_of_day * len(days[1:])
        others = reduce(or_, (day.legs for rest in days[1:] for day in rest), 0)
        fitting = ((so_far.then(day), day) for day in days[0] if not so_far.clashes_with(day, self.watched))
        for work, day in sorted(fitting, key=lambda each: self.whole_cost(each[0])):
            if self.whole_cost(work._replace(legs=work.legs | others)) - saving * bool(days[1:]) < best[0]:
                best = self.completed([*chosen, day], days[1:], best)
        return best

    def days_of(self, unit):
        case, station = self.case, self.case.units[unit]
        if case.kind == "unit_failure" and unit == 0:
            return [Work(night=station)]
        if case.now > 370 and unit < 2:
            name = list(TRIPS)[unit]
            return self.after(self.leg(TRIPS[name][0][:2], 370, name, 0), self.on_trip(name, 370 + LEG))
        return self.in_depot(station, case.now, list(TRIPS)[unit] if unit < 2 else None)

    def whole_cost(self, work):
        case = self.case
        wanted = (name for name in TRIPS if (case.kind, case.trip) != ("cancel", name))
        lost_km = sum(
            KM[TRIPS[name][0][n : n + 2]] for name in wanted for n in (0, 1) if not work.legs & bit_of(name, n)
        )
        late = work.late.bit_count()
        short = sum(max(0, case.units.count(station) - work.night.count(station)) for station in case.depots)
        planned = sum(map(self.is_to_come, PLANNED_MOVES))
        return (
            work.cost
            + 100 * lost_km
            + case.delay_minute * late
            + case.end_of_day * short
            + case.changed_order * planned
        )

    def is_to_come(self, move):
        return move in PLANNED_MOVES and (move[2] == "in" or self.case.now < 370 - SHUNT)

    def order(self, trip, station, way, minute):
        """Every planned move is paid for as dropped, so one that is made earns that back."""
        sign = -1 if self.is_to_come((trip, station, way)) else 1
        return Work(sign * self.case.changed_order * (minute > self.case.now))

    def after(self, first, rests):
        return [first.then(rest) for rest in rests] if first else []

    def in_depot(self, station, minute, planned=None):
        """Until the notice is over, the unit leaves only for its `planned` trip."""
        yield Work(night=station)
        if minute < END:
            yield from self.in_depot(station, minute + 1, planned if minute + 1 < self.told else None)
            for trip in (None, *TRIPS) if minute >= self.told else filter(None, [planned]):
                fetched = self.order(trip, station, "out", minute)
                yield from self.after(fetched, self.leaving(station, minute + SHUNT, trip))

    def arrived(self, station, minute, trip):
        if station in self.case.depots:
            yield from self.after(
                self.order(trip, station, "in", minute + SHUNT), self.in_depot(station, minute + SHUNT)
            )
        yield from self.after(self.wait(station, minute, minute + TURN), self.at_platform(station, minute + TURN, trip))

    def at_platform(self, station, minute, came):
        """`came` is the trip that the train arrived as, or None if it came empty."""
        if minute < END:
            yield from self.after(self.wait(station, minute, minute + 1), self.at_platform(station, minute + 1, came))
            for trip in (None, *TRIPS):
                is_planned = came and (trip == came or (trip, station) == (NEXT.get(came, ""), TRIPS[came][0][-1]))
                if is_planned or minute >= self.told:
                    yield from self.after(
                        Work(0 if is_planned else self.case.changed_turn), self.leaving(station, minute, trip)
                    )

    def leaving(self, station, minute, trip):
        """On a trip, or else empty."""
        if trip is None:
            for way in (way for way in ("AB", "ABC", "BA", "BC", "CB", "CBA") if way[0] == station):
                legs = [self.leg(a + b, minute + LEG * n) for n, (a, b) in enumerate(pairwise(way))]
                if all(legs):
                    run = reduce(Work.then, legs, Work(self.case.empty_run))
                    yield from self.after(run, self.arrived(way[-1], minute + LEG * len(legs), None))
        elif (number := TRIPS[trip][0].index(station)) < 2:
            way = TRIPS[trip][0][number : number + 2]
            if leg := self.leg(way, minute, trip, number):
                rest = self.arrived(way[1], minute + LEG, trip) if number else self.on_trip(trip, minute + LEG)
                yield from self.after(leg, rest)

    def on_trip(self, trip, minute):
        """At B, where it may end or be held."""
        yield from self.arrived("B", minute, trip)
        yield from self.leaving("B", minute, trip)

    def wait(self, station, start, until):
        return Work(waits=minutes(start, until) if station == "B" and self.case.platforms else 0)

    def leg(self, way, minute, trip=None, number=0):
        """None if it cannot run then."""
        case, work = self.case, Work(KM[way])
        is_hit = way == case.stretch or (way == case.stretch[::-1] and case.kind != "one_way")
        if is_hit and case.kind in ("blockage", "one_way") and minute in case.window:
            return None
        if is_hit and case.kind == "single_track":
            there = minutes(minute, minute + LEG) & minutes(case.window.start, case.window.stop)
            work = work._replace(onward=there) if way == case.stretch else work._replace(back=there)
        place, is_booked = 64 * list(KM).index(way), trip and minute == TRIPS[trip][1] + LEG * number
        near = 0 if is_booked else minutes(minute - case.headway + 1, minute + case.headway)
        work = work._replace(enters=minutes(minute, minute + 1) << place, bars=near << place)
        if trip is None:
            return work
        reported = case.minutes * (case.kind == "delay" and trip == case.trip)
        inherited = max(0, case.minutes - SLACK) * (case.kind == "delay" and trip == NEXT.get(case.trip))
        late = minute - TRIPS[trip][1] - LEG * number
        if (case.kind, case.trip) == ("cancel", trip) or not reported <= late <= reported + inherited + case.hold:
            return None
        return work._replace(legs=bit_of(trip, number), late=(1 << late) - 1 << 16 * list(TRIPS).index(trip))
