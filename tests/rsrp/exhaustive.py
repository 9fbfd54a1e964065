"""The true optimum of a tiny scenario, by trying every train, every track and every end of a track.

The day is a fixed list of steps: choose a trip's train, fetch its units, park its units. The search follows every
outcome of every step, cheapest first, and visits each state once. It states the rules of docs/formats.md afresh,
and shares only the file types with the solver and the verifier, so that they can disagree.
"""

import heapq
from collections import Counter
from itertools import count, permutations
from typing import NamedTuple

from shared import Plan
from tests.rsrp.exhaustive_maintenance import MaintenanceRules

SLACK = 1e-6
PARK, FETCH = 0, 1


class State(NamedTuple):
    trains: tuple
    """(trip, units) for each chosen train that a later step looks at."""
    rows: tuple
    """The units on each track, from end b to end a."""
    roomless: frozenset
    """The units that stand at a depot without a track."""
    km_left: tuple
    """(unit, km) for each unit with a limit."""
    facts: frozenset = frozenset()
    """What service orders and requests for a line will be judged by at night."""
    waits: tuple = ()
    """(station, start, until) for each train that has waited where platforms are few."""


def optimum(scenario):
    """The cost of the cheapest valid plan, or None if there is no valid plan."""
    plan = cheapest_plan(scenario)
    return None if plan is None else plan.cost


def cheapest_plan(scenario):
    """A valid plan of least cost, or None."""
    day = Day(scenario)
    if not all(day.prices.values()):
        return None
    # Every trip is charged its cheapest train up front, so that states at different steps compare fairly.
    order, seen = count(), set()
    queue = [(sum(day.least.values()), 0, next(order), day.start(), ())]
    while queue:
        cost, behind, _, state, decisions = heapq.heappop(queue)
        done = -behind  # Of equally cheap states, the one that has come farthest goes first.
        if done == len(day.steps):
            return as_plan(scenario, cost, decisions)
        if (done, state) in seen:
            continue
        seen.add((done, state))
        step, *subject = day.steps[done]
        for price, outcome, made in step(state, *subject):
            heapq.heappush(queue, (cost + price, behind - 1, next(order), outcome, decisions + made))
    return None


class Day:
    """The steps of a scenario. Each step yields (added cost, new state, decisions made) for all of its outcomes."""

    def __init__(self, scenario):
        self.scenario = scenario
        self.tracks = [(depot.station, track) for depot in scenario.depots for track in depot.tracks]
        self.length = {unit.id: scenario.type_of(unit.id).length_m for unit in scenario.units}
        self.onward = {trip.id: [trip.next] if trip.next else [] for trip in scenario.trips}
        self.onward |= {name: coupling.leaving for coupling in scenario.couplings for name in coupling.arriving}
        self.maintenance = MaintenanceRules(scenario)
        self.prices = {
            trip.id: {
                train: cost
                for train, cost in price_every_train(scenario, trip).items()
                if self.maintenance.allows(trip, train)
            }
            for trip in scenario.trips
        }
        self.least = {trip: min(prices.values(), default=0) for trip, prices in self.prices.items()}
        self.steps = [*self.steps_in_order(), (self.end_the_day,)]

    def start(self):
        units = self.scenario.units
        return State(
            trains=(),
            rows=tuple(tuple(unit.id for unit in self.scenario.standing_on(track.id)) for _, track in self.tracks),
            roomless=frozenset(unit.id for unit in units if unit.station),
            km_left=tuple(self.maintenance.limit.items()),
        )

    def steps_in_order(self):
        """Each train is chosen just before the first move that depends on it, and forgotten after the last."""
        moves = sorted(self.moves())
        needs = Counter(name for *_, trip, neighbours in moves for name in (trip, *neighbours))
        chosen = set()
        for time, way, trip, neighbours in moves:
            involved = [*neighbours, trip]
            yield from ((self.choose, self.scenario.trip[name]) for name in involved if name not in chosen)
            chosen.update(involved)
            yield (self.park if way == PARK else self.fetch, self.scenario.trip[trip], neighbours, time)
            needs.subtract(involved)
            if finished := {name for name in involved if not needs[name]}:
                yield (self.forget, finished)

    def moves(self):
        margin = Counter({depot.station: round(depot.shunt_minutes * 60) for depot in self.scenario.depots})
        for trip in self.scenario.trips:
            before = [other.id for other in self.scenario.trips if other.next == trip.id]
            after = [trip.next] if trip.next else []
            for coupling in self.scenario.couplings:
                others = [name for name in (*coupling.arriving, *coupling.leaving) if name != trip.id]
                before += others * (trip.id in coupling.leaving)
                after += others * (trip.id in coupling.arriving)
            yield trip.departure - margin[trip.origin], FETCH, trip.id, before
            yield max(trip.arrival + margin[trip.destination], self.scenario.now or 0), PARK, trip.id, after

    def choose(self, state, trip):
        trains, previous = dict(state.trains), self.scenario.previous.get(trip.id)
        busy = {unit for other, train in state.trains if overlap(trip, self.scenario.trip[other]) for unit in train}
        for train, price in self.prices[trip.id].items():
            links = []
            if previous and previous.id in trains:
                links.append((previous, trains[previous.id], train))
            if trip.next in trains:
                links.append((trip, train, trains[trip.next]))
            if busy.intersection(train) or not all(may_change(*link) for link in links):
                continue
            if not all(may_couple(each, trains | {trip.id: train}) for each in self.scenario.couplings):
                continue
            km_left = tuple((unit, km - trip.km * (unit in train)) for unit, km in state.km_left)
            if all(km >= -SLACK for _, km in km_left):
                shunts = sum(set(before) != set(after) for _, before, after in links)
                facts = state.facts | self.maintenance.facts_of_running(trip, train)
                outcome = state._replace(trains=(*state.trains, (trip.id, train)), km_left=km_left, facts=facts)
                added = price - self.least[trip.id] + shunts * self.scenario.costs.shunt
                yield added, outcome, (("train", trip.id, train),)

    def fetch(self, state, trip, neighbours, time):
        trains, made = dict(state.trains), ()
        arriving = [u for name in neighbours if trip.id in self.onward[name] for u in trains[name]]
        for unit in trains[trip.id]:
            if unit in arriving or self.scenario.aboard.get(unit) == trip.id:
                continue
            if self.scenario.now is not None and time < self.scenario.now:
                return
            state, end = self.take(state, unit, trip.origin, time)
            if state is None:
                return
            made += (("fetch", trip.id, unit, end),)
        yield 0, state, made

    def take(self, state, unit, station, time):
        """The state after a unit has left the depot, and the end that it left by; no state if it cannot."""
        if unit in state.roomless and self.scenario.unit[unit].station == station:
            return state._replace(roomless=state.roomless - {unit}), "a"
        for index, track in self.open_tracks(station, time):
            row = state.rows[index]
            if row[-1:] == (unit,):
                return with_row(state, index, row[:-1]), "a"
            if row[:1] == (unit,) and track.access == "free":
                return with_row(state, index, row[1:]), "b"
        return None, None

    def park(self, state, trip, neighbours, time):
        trains = dict(state.trains)
        onward = [name for name in self.onward[trip.id] if set(trains[name]) & set(trains[trip.id])]
        if onward and not (state := self.wait(state, trip, max(self.scenario.trip[name].departure for name in onward))):
            return ()
        parking = [unit for unit in trains[trip.id] if not any(unit in trains[name] for name in onward)]
        outcomes = [(state._replace(facts=state.facts | self.maintenance.facts_of_parking(parking, time)), ())]
        for unit in trains[trip.id]:
            pinned = self.maintenance.tracks.get((unit, trip.id))
            if pinned or unit in parking:
                outcomes = [
                    (after, (*made, ("park", trip.id, unit, track, end)))
                    for before, made in outcomes
                    for after, track, end in self.put(before, unit, trip.destination, time)
                    if unit in parking and pinned in (None, track)
                ]
        return ((0, outcome, made) for outcome, made in outcomes)

    def wait(self, state, trip, until):
        """The state once a train has waited at its platform, or None if that makes too many."""
        platforms = next((each.platforms for each in self.scenario.stations if each.id == trip.destination), None)
        if platforms is None:
            return state
        waits = (*state.waits, (trip.destination, max(trip.arrival, self.scenario.now or 0), until))
        here = [(start, end) for station, start, end in waits if station == trip.destination]
        most = max(sum(start <= time < end for start, end in here) for time, _ in here)
        return state._replace(waits=waits) if most <= platforms else None

    def put(self, state, unit, station, time):
        for index, track in self.open_tracks(station, time):
            row = state.rows[index]
            if sum(self.length[name] for name in (*row, unit)) <= track.length_m + SLACK:
                yield with_row(state, index, (*row, unit)), track.id, "a"
                if track.access == "free":
                    yield with_row(state, index, (unit, *row)), track.id, "b"

    def open_tracks(self, station, time):
        for index, (where, track) in enumerate(self.tracks):
            if where == station and not any(closure.start <= time < closure.until for closure in track.closed):
                yield index, track

    def forget(self, state, trips):
        yield 0, state._replace(trains=tuple(pair for pair in state.trains if pair[0] not in trips)), ()

    def end_the_day(self, state):
        units, depots = self.scenario.unit, self.scenario.depots
        stations = {name: units[name].station for name in state.roomless}
        for (station, _), row in zip(self.tracks, state.rows, strict=True):
            stations |= dict.fromkeys(row, station)
        stock = Counter((station, units[name].type) for name, station in stations.items())
        wanted = Counter({(depot.station, kind): n for depot in depots for kind, n in depot.end_of_day.items()})
        if (extra := self.maintenance.cost_at_night(stations, state.km_left, state.facts)) is not None:
            yield self.scenario.costs.end_of_day * (wanted - stock).total() + extra, state, (("extra", None, extra),)


def overlap(trip, other):
    return trip.departure < other.arrival and other.departure < trip.arrival


def with_row(state, index, row):
    return state._replace(rows=(*state.rows[:index], row, *state.rows[index + 1 :]))


def price_every_train(scenario, trip):
    """The cost of the trip with each train that may run it."""
    if trip.fixed is None:
        sizes = range(min(trip.max_units, len(scenario.units)) + 1)
        trains = [train for size in sizes for train in permutations(scenario.unit, size)]
    else:
        trains = [tuple(trip.fixed)]
    types = {train: [scenario.type_of(unit) for unit in train] for train in trains}
    return {train: price(scenario, trip, types[train]) for train in trains if may_run(trip, types[train])}


def may_run(trip, types):
    return (
        len(types) <= trip.max_units
        and (trip.max_length_m is None or sum(kind.length_m for kind in types) <= trip.max_length_m + SLACK)
        and (not types or any(kind.powered for kind in types))
        and all(kind.family == types[0].family for kind in types)
        and (trip.allowed_types is None or all(kind.id in trip.allowed_types for kind in types))
    )


def price(scenario, trip, types):
    costs = scenario.costs
    standing = max(0, trip.demand - sum(kind.seats for kind in types))
    changed = trip.planned is not None and [scenario.type_of(unit) for unit in trip.planned] != types
    return (
        trip.km * (sum(kind.cost_per_km for kind in types) + costs.missing_seat_km * standing)
        + costs.cancelled_trip * (not types and not trip.optional)
        + costs.changed_composition * changed
    )


def may_change(trip, before, after):
    after = after[::-1] if trip.reverses else after
    shorter, longer = sorted((before, after), key=len)
    if not shorter or trip.shunt_side == "none":
        return not shorter or before == after
    return shorter == (longer[: len(shorter)] if trip.shunt_side == "rear" else longer[-len(shorter) :])


def may_couple(coupling, trains):
    """True until all three trains are chosen."""
    if not all(name in trains for name in (*coupling.arriving, *coupling.leaving)):
        return True
    before, after = (
        [unit for name in side for unit in (reversed(trains[name]) if name in coupling.reversed else trains[name])]
        for side in (coupling.arriving, coupling.leaving)
    )
    return before == after or not before or not after


def as_plan(scenario, cost, decisions):
    stays = [{"unit": unit.id, "track": unit.track} for unit in scenario.units if unit.track or unit.station]
    trains, extra = [], 0.0
    for what, trip, *details in decisions:
        if what == "train":
            trains.append({"id": trip, "units": details[0]})
        elif what == "extra":
            extra = float(details[0])
        elif what == "park":
            stays.append({"unit": details[0], "track": details[1], "enters_at": details[2], "from_trip": trip})
        else:
            latest = next(stay for stay in reversed(stays) if stay["unit"] == details[0])
            latest.update(to_trip=trip, leaves_at=details[1])
    cost = round(float(cost), 6)
    return Plan(status="optimal", cost=cost, lower_bound=cost, extra_cost=extra, trips=trains, parking=stays)
