"""Decide who waits for whom. The chosen runs keep their calls, trains and turns, and only ever become later.

This is the job-shop view of a line (D'Ariano, Pacciarelli and Pranzo 2007). Conflicts are settled in the order of the
day. Each train of a conflict is tried as the one that gives way, its delay is followed through its later trips, and the
remedy that adds least to the whole cost is kept. A conflict for which every remedy breaks a hold limit stays open.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from rsrp.reporting.orders.holds import SHORTEST_HOLD
from rsrp.reporting.orders.substance import is_same_hold
from rsrp.revision.choice.line.conflicts import ConflictFinder, LineConflict, Push
from rsrp.revision.choice.line.timing import LineUse, TimedRun
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.reading import Choices, empty_run_of
from rsrp.revision.choice.offers.courses import TripSection
from rsrp.revision.choice.offers.fleet import Composition, without
from rsrp.revision.choice.offers.pieces import piece_of
from rsrp.revision.events.restrictions import Obstacle
from rsrp.revision.runs import RevisedTrip
from shared.rules.line import LONGEST_STAND

LONGEST_SHIFT = 3 * 3600
"""No time moves by more seconds than this, even where no hold limit binds. It ends a chase of trains round a ring."""
PER_SECOND_WAITED = 0.01
"""A second that a train waits counts as this share of a second of delay, so that the shorter wait wins a tie."""

Trail = list[tuple[TimedRun, int, int]]
"""The times that a remedy has moved: each run, the number of the time, and its old value."""


class Retiming:
    def __init__(self, model: Model, choices: Choices) -> None:
        self.model, self.choices, self.setting = model, choices, model.setting.day
        self.running = [run for run in choices.runs if run in choices.trains or (run.left and run.riding)]
        self.unsettled: list[LineConflict] = []
        self.first_conflicts: list[LineConflict] = []
        """The settled conflicts among runs of which none had given way before."""
        self.added_cost = 0.0
        self.cost_of_orders = 0.0
        """The price of the holds that it gives against what was told, refused or dropped."""
        self.looks = 0
        """How often the conflicts at a point were looked for. It is the measure of the work done."""
        self.causes = defaultdict[TimedRun, set[TimedRun]](set)
        """For each run that gave way, the runs that it gave way to or whose train it waits for."""
        self._new = {run: section for run in self.running if (section := model.candidates.ways.chosen.get(run))}
        gone = (run for run in choices.runs if run.left and run.units and not run.riding)
        self.use = LineUse(model.turns, [*(run for run in self.running if run not in self._new), *gone])
        for run, section in self._new.items():
            self.use.add(TimedRun(run, section.course, 0, section.times))
        self.finder = ConflictFinder(self.use, self.running)
        self._greatest: dict[str, int] = {}
        self._waiting: dict[str, dict[RevisedTrip, list[RevisedTrip]]] = {}
        self._queue: list[tuple[int, int, TimedRun, int]] = []
        self._queued: dict[tuple[TimedRun, int], int] = {}
        self._order = count()
        self._given_up: set[tuple[str, str, frozenset[TimedRun]]] = set()

        for run in filter(self._is_new_to_the_line, self.running):
            timed = self.use.timed_run(run)
            self._look_again(timed, range(timed.last + 1))

    @property
    def is_finished(self) -> bool:
        return not self._queue

    def retimed(self) -> Choices:
        """The choices with their new times, and without the runs that have no train and would be in the way."""
        self.settle(math.inf)
        self._drop_idle_runs_in_the_way()
        self._write_the_times()
        return self.choices

    def blamed(self, runs: Iterable[TimedRun]) -> set[str]:
        """The trips of these runs, and of all that made them late. A new empty run has the empty name."""
        found = list(dict.fromkeys(runs))
        for timed in found:
            found += self.causes.get(timed, set()).difference(found)
        return {timed.course.trip.id for timed in found}

    def _is_new_to_the_line(self, run: RevisedTrip) -> bool:
        """The plan in force is free of conflicts, so only what differs from it is looked at."""
        was = run.was_start
        if not was or not was.units or run.trip is not was.trip or run.base.id in self.model.candidates.trips:
            return True
        is_turned = [each.start for each in run.after] != [each.start for each in was.after]
        return is_turned and self.setting.line.is_plain(run.trip.destination)

    def _look_again(self, timed: TimedRun, points: Iterable[int]) -> None:
        for point in points:
            time = timed.times[min(2 * point + 1, 2 * timed.last)]
            if self._queued.get((timed, point)) != time:
                self._queued[timed, point] = time
                heapq.heappush(self._queue, (time, next(self._order), timed, point))

    def settle(self, most: float) -> None:
        """Settle the conflicts in the order of the day, until none is left or the added cost exceeds `most`."""
        while self._queue and self.added_cost <= most:
            time, _, timed, point = heapq.heappop(self._queue)
            if self._queued.get((timed, point)) != time:
                continue
            del self._queued[timed, point]
            self.looks += 1
            for conflict in self.finder.at(timed, point):
                if (key := (conflict.rule, conflict.station, frozenset(conflict.runs))) in self._given_up:
                    continue
                if self._settled(conflict):
                    self._look_again(timed, [point])
                    break
                self._given_up.add(key)
                self.unsettled += [conflict] * (conflict.rule != "following")

    def _settled(self, conflict: LineConflict) -> bool:
        costs = [self._tried(remedy) for remedy in conflict.remedies]
        if min(costs) == math.inf:
            return False
        if self.causes.keys().isdisjoint(conflict.runs):
            self.first_conflicts.append(conflict)
        trail: Trail = []
        self._pushed(remedy := conflict.remedies[costs.index(min(costs))], trail)
        self.cost_of_orders += self._against_orders(remedy)
        for name, greatest in self._greater_delays(trail).items():
            self.added_cost += (greatest - self._greatest[name]) / 60 * self.model.costs.per_delay_minute
            self._greatest[name] = greatest
        for timed, number, _ in trail:
            self.causes[timed].update(conflict.runs)
            self._look_again(timed, {number // 2, (number - 1) // 2, timed.last_call((number - 1) // 2)})
            for before in map(self.use.timed_run, timed.run.before if number == 1 else ()):
                self._look_again(before, [before.last])
        return True

    def _tried(self, remedy: Sequence[Push]) -> float:
        """What the remedy would cost, in seconds of delay. The times are left as they were."""
        trail: Trail = []
        cost = math.inf
        if self._pushed(remedy, trail) and trail:
            cost = sum(greatest - self._greatest[name] for name, greatest in self._greater_delays(trail).items())
            cost += PER_SECOND_WAITED * (trail[0][0].times[trail[0][1]] - trail[0][2])
            cost += 60 * self._against_orders(remedy) / (self.model.costs.per_delay_minute or 1)
        for timed, number, time in reversed(trail):
            timed.times[number] = time
        return cost

    def _against_orders(self, remedy: Sequence[Push]) -> float:
        """What it costs that the trains of a remedy now wait where their holds are told, refused or dropped."""
        told, price = self.setting.told, 0.0
        for timed, number, _ in (push for push in remedy if push.number % 2 and told.claims):
            end, time = timed.course.end(timed.first + number // 2), timed.times[number]
            for claim in told.at(end, "waits_until"):
                price += claim.price * (not is_same_hold(claim.minute or 0, time))
            for claim in told.at(end, "is_held") if time >= timed.as_chosen[number] + SHORTEST_HOLD else ():
                price += claim.price if claim.minute is None or is_same_hold(claim.minute, time) else 0
        return min(price, self.model.forbidden)

    def _greater_delays(self, trail: Trail) -> dict[str, int]:
        """The trips whose greatest delay the trail has raised, each with the new one."""
        found: dict[str, int] = {}
        for timed, number, _ in trail:
            if (name := timed.course.trip.id) in self.setting.timetable:
                if name not in self._greatest:
                    pieces = (each for each in self.use.timed.values() if each.course is timed.course)
                    late = (a - b for each in pieces for a, b in zip(each.as_chosen[1:], each.due[1:], strict=True))
                    self._greatest[name] = max(late)
                if (delay := timed.times[number] - timed.due[number]) > found.get(name, self._greatest[name]):
                    found[name] = delay
        return found

    def _pushed(self, remedy: Sequence[Push], trail: Trail) -> bool:
        """Move the times, and all that must follow them. False if one of them is past, or would break its limit."""
        pushes = list(reversed(remedy))
        while pushes:
            timed, number, time = pushes.pop()
            while time > timed.times[number]:
                time, following = self._clear_of_obstacles(timed, number, time)
                if timed.times[number] < self.setting.now or time > self._latest(timed, number):
                    return False
                trail.append((timed, number, timed.times[number]))
                timed.times[number] = time
                if number == 2 * timed.last:
                    pushes += self._passed_on(timed)
                    break
                number, time = number + 1, following
        return True

    def _clear_of_obstacles(self, timed: TimedRun, number: int, time: int) -> tuple[int, int]:
        """The first moment from `time` on that the restrictions allow, and the soonest that the next time can be."""
        course, point = timed.course, number // 2
        if number % 2 and point in timed.restricted:
            start = timed.first + point
            while isinstance(section := course.section(start, start + 1, time, sets_out=not point), Obstacle):
                time += section.wait
            return time, section.arrival
        while not number % 2 and (closed := self.setting.restrictions.closure(timed.stations[point], time)):
            time += closed.wait
        return time, time + (timed.least_gaps[number] if point < timed.last else 0)

    def _latest(self, timed: TimedRun, number: int) -> int:
        """A departure keeps to the hold limit, and does not make a wait at a plain station a long one.

        Neither binds if the choice has had to exceed it already, and a new empty run has no hold limit. In a first
        plan, only the new empty runs move.
        """
        chosen, point = timed.as_chosen[number], number // 2
        if self.setting.is_first_plan and timed.run not in self._new:
            return chosen
        if not number % 2:
            return chosen + LONGEST_SHIFT
        limits = [] if timed.run in self._new else [timed.course.latest(timed.first + point)]
        if self.setting.line.is_plain(timed.stations[point]):
            came = [timed.times[number - 1]] if point else [self.use.timed_run(e).times[-1] for e in timed.run.before]
            limits += [max(time, self.setting.now) + LONGEST_STAND for time in came]
        return min([chosen + LONGEST_SHIFT, *(limit for limit in limits if chosen <= limit)])

    def _passed_on(self, timed: TimedRun) -> Iterator[Push]:
        """The trips that wait for a run's train, or for the units that it gives to the depot."""
        run, arrival, station = timed.run, timed.times[-1], timed.stations[-1]
        for following in filter(self.choices.trains.__contains__, run.after):
            known = self.model.turns.onward.get(run.end, {}).get(following.start)
            least = known.least if known else self.setting.turn(station)
            if arrival + least > following.trip.departure:
                yield Push(
                    self.use.timed_run(following), 1, arrival + min(least, following.trip.departure - run.trip.arrival)
                )
        for following in self._waiting_for_units(station).get(run, ()) if self.setting.has_depot(station) else ():
            if (ready := arrival + 2 * self.setting.shunt(station)) > following.trip.departure:
                yield Push(self.use.timed_run(following), 1, ready)

    def _waiting_for_units(self, station: str) -> dict[RevisedTrip, list[RevisedTrip]]:
        """For each run that gives units to this depot, the runs that take them if the longest there leaves first."""
        if station not in self._waiting:
            waiting = self._waiting[station] = defaultdict(list)
            stays, fleet = self.setting.present.standing.values(), self.model.fleet
            stock = Counter(fleet.kind_of(stay.unit) for stay in stays if stay.station == station)
            stock.update(fleet.kind_of(unit) for unit, depot in self.choices.sent_back if depot == station)
            given = defaultdict[int, list[RevisedTrip]](list)
            arriving = [run for run in self.running if run.trip.destination == station]
            for run in sorted(arriving, key=lambda run: run.trip.arrival):
                for kind in self._moved(run, run.after):
                    given[kind].append(run)
            leaving = (run for run in self.choices.trains if run.trip.origin == station and not run.riding)
            for run in sorted(leaving, key=lambda run: run.trip.departure):
                for kind in self._moved(run, run.before):
                    stock[kind] -= 1
                    if stock[kind] < 0 and given[kind]:
                        giver = given[kind].pop(0)
                        is_in_time = giver.trip.arrival + 2 * self.setting.shunt(station) <= run.trip.departure
                        waiting[giver] += [run] * is_in_time
        return self._waiting[station]

    def _moved(self, run: RevisedTrip, linked: Sequence[RevisedTrip]) -> Composition:
        """The kinds of unit that a run has and the runs linked to it have not."""

        def kinds(each: RevisedTrip) -> Composition:
            return self.choices.trains.get(each) or self.model.fleet.of(each.riding)

        return without(kinds(run), [kind for each in linked for kind in kinds(each)])

    def _drop_idle_runs_in_the_way(self) -> None:
        """A run without a train is offered to the routing only if it could run with no conflict."""
        times = [each.times[-1] for each in self.use.timed.values() if each.times != each.due]
        until = max([*times, *(track.until for track in self.finder.one_tracks if track.until < math.inf)], default=0)
        dropped = set()
        for run in (run for run in self.choices.runs if not (run.left or run.riding or run in self.choices.trains)):
            if run.trip.departure <= until or not run.is_as_timetabled:
                timed = self.use.timed_run(run)
                if any(any(self.finder.at(timed, point)) for point in range(timed.last)):
                    self.use.remove(timed)
                    dropped.add(run)
                    for each in (run, *run.before):
                        each.part()
        self.choices.runs = [run for run in self.choices.runs if run not in dropped]

    def _write_the_times(self) -> None:
        taken = {*self.setting.bases, *(run.id for run in self.choices.runs), *self.setting.effects.trips}
        for run, timed in self.use.timed.items():
            if timed.times == timed.as_chosen:
                continue
            if run not in self._new:
                run.trip = piece_of(timed.course, timed.first, timed.pairs()).trip.replace(id=run.id)
                continue
            section = self.model.candidates.ways.chosen[run] = TripSection(timed.course, 0, timed.last, timed.pairs())
            ends, anew = (run.start, run.end), empty_run_of(section, taken - {run.id})
            run.base, run.trip = anew.base, anew.trip
            taken.add(run.id)
            renamed = dict(zip(ends, (run.start, run.end), strict=True))
            for each in {*run.before, run, *(other for after in run.after for other in after.before)}:
                each.backwards = frozenset(renamed.get(end, end) for end in each.backwards)
