"""The last stage of the search: free a few related units, and give them new itineraries one group at a time.

The pools hold only moves to and from platforms. This stage also sets units aside and takes them to facilities.
The method is ruin and recreate, in which whatever has long been left undone weighs more.
"""

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.move import UnitGroup, metres
from depot.shunting.candidates.supply import IN, OUT, ShuntUnit
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.estimates import DETOUR
from depot.shunting.itineraries.finding import Errand, find_itinerary
from depot.shunting.itineraries.itinerary import Itinerary
from depot.shunting.itineraries.terms import ItineraryTerms
from depot.shunting.search.ruin import ruin
from shared.deadline import Deadline

MOST_FREED = 4
"""The most itineraries that a round frees, besides those of the train that it is about."""
PATIENCE_PER_UNIT = 40
"""Rounds in a row without a gain, for each arrival and departure of a unit, before the search gives up.
While something is left undone, a larger station gets more: twice as many with ten arrivals and departures."""
SHORTFALL_COST, SHORTFALL_RISE = 1000, 50
"""The price of a task that is not done, and how much it rises with each round in which it stays so."""
LEFT_OUT_WEIGHT = 2
"""An arrival or a departure without a move counts as so many tasks."""
TOLERATED_RISE = 10
"""A round is kept if it raises the price by less than a random amount with this mean."""
MEAN_TOLL = 12
"""The scale of the random prices on tracks and slots, which make each round try other ones."""
LOOSE_FIT_TOLL = 10
"""The most that is added for a track that the units would leave partly empty."""
THOROUGH_SHARE, DETOUR_SHARE, SPLIT_SHARE = 0.06, 0.03, 0.06
"""The shares of the groups that get a thorough search, that must make an extra move, and that are split up."""
SMALL_STATION, SMALL_STATION_FACTOR = 10, 5
"""With at most so many arrivals and departures a round is quick, so the first two shares are so many times larger."""

Shortfall = tuple[ShuntUnit, str | None]
"""A unit or slot that has no itinerary, or a unit with the name of a task that is not done."""


class Merit(NamedTuple):
    """How good a set of itineraries is. Lower is better, and the first figure that differs decides."""

    lost: int
    """Units that stand in the yard from the start and have no itinerary. With any, there is no plan at all."""
    left_out: int
    dropped_tasks: int
    price: float

    @property
    def shortfalls(self) -> tuple[int, int, int]:
        return self[:3]


class Reinsertion:
    """Improves the itineraries on a chart. When a method returns, the chart holds the best ones found."""

    def __init__(self, chart: OccupationChart, terms: ItineraryTerms, units: Sequence[ShuntUnit], seed: int) -> None:
        self._chart, self._terms, self._units, self._chance = chart, terms, units, random.Random(seed)
        self._tasks = {unit: sorted(unit.tasks) for unit in units if unit.tasks}
        """The tasks that are still sought."""
        self._share_factor = SMALL_STATION_FACTOR if len(units) <= SMALL_STATION else 1
        self._rounds_short: Counter[Shortfall] = Counter()
        self._shortfalls, self._price = self._now_short(), self._now_priced()
        self._best, self.merit = chart.itineraries, self._now_merit()

    @property
    def shortfalls(self) -> list[Shortfall]:
        return self._shortfalls

    def begin(self, deadline: Deadline, afresh: bool = False) -> None:
        """Give each unit that has no itinerary the best one that is left, or with `afresh`, every unit."""
        self._change(self._chart.itineraries if afresh else [], [])
        groups = sorted(self._chart.free_runs(self._units, IN), key=lambda group: -group[0].time)
        self._recreate(groups, deadline, float("inf"), is_varied=False)
        self._shortfalls, self._price = self._now_short(), self._now_priced()
        self._note()
        self._restore_the_best()

    def give_up(self, unit: ShuntUnit, task: str) -> None:
        self._tasks[unit].remove(task)
        self._shortfalls = self._now_short()
        self.merit = self._now_merit()

    def serve(self, deadline: Deadline, for_tasks: Deadline) -> None:
        """Look for itineraries that serve every unit and do every task. Tasks alone are sought until `for_tasks`."""
        fruitless, patience = 0, PATIENCE_PER_UNIT * len(self._units) * max(1, len(self._units) / 5)
        while any(self.merit.shortfalls) and fruitless < patience:
            if (deadline if self.merit.left_out else for_tasks).passed:
                break
            # Trains come first: tasks gain no weight until some plan has served every unit.
            urgent = [each for each in self._shortfalls if each[1] is None or not self.merit.left_out]
            self._rounds_short.update(urgent)
            before = self.merit.shortfalls
            self._round(deadline, self._chance.choice(urgent)[0] if self._chance.random() < 0.8 else None)
            fruitless = 0 if self.merit.shortfalls < before else fruitless + 1
        self._restore_the_best()

    def polish(self, deadline: Deadline, least_price: float) -> None:
        """Look for cheaper itineraries that leave no more undone."""
        self._rounds_short.clear()
        fruitless, patience = 0, PATIENCE_PER_UNIT * len(self._units)
        while self.merit.price > least_price + 1e-6 and fruitless < patience and not deadline.passed:
            before = self.merit
            self._round(deadline, None)
            fruitless = 0 if self.merit < before else fruitless + 1
        self._restore_the_best()

    def free_the_platforms(self, deadline: Deadline) -> None:
        """The search tries moves at random times. Where it costs nothing, keep units at their platforms less long."""
        chart = self._chart
        for old in sorted(chart.itineraries, key=lambda each: each.units[0].time) * 2:
            old = chart.itinerary[old.units[0]]
            if deadline.passed or any(len(chart.riders[drive]) > 1 for drive, _ in old.rides):
                continue
            chart.remove(old)
            tolls = {track: 0.1 for track in self._terms.places if track not in old.tracks}
            errand = Errand(old.units, {old.slots: 0}, frozenset(task.name for task in old.tasks), False, tolls)
            chart.add(new := find_itinerary(chart, self._terms, errand) or old)
            is_as_good = len(new.tasks) >= len(old.tasks) and self._now_priced() <= self._price + 1e-6
            if is_as_good and new.platform_seconds <= old.platform_seconds:
                self._price = self._now_priced()
            else:
                self._change([new], [old])

    def _round(self, deadline: Deadline, focus: ShuntUnit | None) -> None:
        chart, chance = self._chart, self._chance
        to_beat = self._price + self._penalty(self._shortfalls) + TOLERATED_RISE * chance.expovariate(1)
        removed = ruin(chart, self._terms, focus or chance.choice(self._units), chance.randint(1, MOST_FREED), chance)
        added = self._recreate(self._in_some_order(list(chart.free_runs(self._units, IN)), focus), deadline, to_beat)
        shortfalls, price = self._now_short(), self._now_priced()
        if price + self._penalty(shortfalls) <= to_beat:
            self._shortfalls, self._price = shortfalls, price
            self._note()
        else:
            self._change(added, removed)

    def _in_some_order(self, groups: list[UnitGroup], focus: ShuntUnit | None) -> list[UnitGroup]:
        """The last of the result is served first."""
        chance = self._chance
        if (order := chance.random()) < 0.4:
            chance.shuffle(groups)
        elif order < 0.7:
            groups.sort(key=lambda group: metres(group) * (1 + 0.3 * chance.random()))
        else:
            groups.sort(key=lambda group: group[0].time, reverse=order > 0.8)
        if focus and chance.random() < 0.7:
            groups.sort(key=lambda group: any(u is focus or (focus.way == OUT and u.kind == focus.kind) for u in group))
        return groups

    def _recreate(
        self, groups: list[UnitGroup], deadline: Deadline, to_beat: float, is_varied: bool = True
    ) -> list[Itinerary]:
        """Add itineraries for the groups, the last one first. It stops early once the price must exceed `to_beat`."""
        chart, chance, added = self._chart, self._chance, []
        penalty = self._penalty(self._undone(filter(chart.itinerary.__contains__, self._tasks), chart.itineraries))
        while groups and not deadline.passed and penalty + sum(drive.cost for drive in chart.riders) <= to_beat:
            group = groups.pop()
            is_split = len(group) > 1 and is_varied and chance.random() < SPLIT_SHARE
            found = None if is_split else self._find(group, chart.endings(self._units, group), is_varied)
            undone = self._undone(group, [found] if found else [])
            if len(group) > 1 and (found is None or (undone and chance.random() < 0.3)):
                cut = chance.randrange(1, len(group))
                groups += chance.sample([group[:cut], group[cut:]], 2)
                continue
            if found is None and group[0].track:
                found = self._find(group, {(): 0}, is_varied)  # It fills no slot, but it cannot vanish.
                undone = self._undone(group, [found] if found else [])
            if found:
                chart.add(found)
                added.append(found)
            penalty += self._penalty(undone if found else [*undone, (group[0], None)])
        return added

    def _find(self, group: UnitGroup, endings: dict[UnitGroup, int], is_varied: bool) -> Itinerary | None:
        if not endings:
            return None
        chance, length = self._chance, metres(group)
        tasks = {name for unit in group for name in self._tasks.get(unit, ())}
        tasks |= {DETOUR} if is_varied and chance.random() < DETOUR_SHARE * self._share_factor else set()
        spread = MEAN_TOLL * chance.expovariate(1) if is_varied else 0
        tolls = {
            track: spread * chance.random() + LOOSE_FIT_TOLL * self._chart.track(track).looseness(length)
            for track in self._terms.places
        }
        if not is_varied and group[0].booking:
            tolls = {}
        prices = {
            slots: MOVE_COST * chance.random() * (pieces if slots else 2) + spread * chance.random()
            for slots, pieces in endings.items()
        }
        errand = Errand(
            group, prices, frozenset(tasks), is_varied and chance.random() < THOROUGH_SHARE * self._share_factor, tolls
        )
        return find_itinerary(self._chart, self._terms, errand, chance if is_varied else None)

    def _penalty(self, shortfalls: Iterable[Shortfall]) -> float:
        return sum(
            (SHORTFALL_COST + SHORTFALL_RISE * self._rounds_short[unit, task])
            * (1 if task else LEFT_OUT_WEIGHT * (2 if unit.track else 1))
            for unit, task in shortfalls
        )

    def _undone(self, units: Iterable[ShuntUnit], itineraries: Iterable[Itinerary]) -> list[Shortfall]:
        done = {(task.unit, task.name) for itinerary in itineraries for task in itinerary.tasks}
        return [(unit, name) for unit in units for name in self._tasks.get(unit, ()) if (unit, name) not in done]

    def _now_short(self) -> list[Shortfall]:
        missing = [(unit, None) for unit in self._units if unit not in self._chart.itinerary]
        return [*missing, *self._undone(self._tasks, self._chart.itineraries)]

    def _now_priced(self) -> float:
        chart = self._chart
        return sum(drive.cost for drive in chart.riders) + sum(map(self._terms.surcharge, chart.itineraries))

    def _now_merit(self) -> Merit:
        missing = [unit for unit, task in self._shortfalls if task is None]
        lost = sum(bool(unit.track) for unit in missing)
        return Merit(lost, len(missing), len(self._shortfalls) - len(missing), round(self._price, 6))

    def _note(self) -> None:
        if (merit := self._now_merit()) < self.merit:
            self._best, self.merit = self._chart.itineraries, merit

    def _restore_the_best(self) -> None:
        self._change(self._chart.itineraries, self._best)
        self._shortfalls, self._price = self._now_short(), self._now_priced()

    def _change(self, old: Iterable[Itinerary], new: Iterable[Itinerary]) -> None:
        for itinerary in old:
            self._chart.remove(itinerary)
        for itinerary in new:
            self._chart.add(itinerary)
