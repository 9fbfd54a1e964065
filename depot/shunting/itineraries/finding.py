"""The cheapest itinerary for one group of units, given what all the others do.

It is a shortest path over the states in `labels.py`, and is guided by the moves that the units still need (A*).
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.drafting import LONGEST_REVERSAL_WAIT
from depot.shunting.candidates.move import UnitGroup, metres
from depot.shunting.candidates.occupation import TrackWait, place
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.estimates import DETOUR, DROPPED_TASK_COST
from depot.shunting.itineraries.itinerary import Drive, Itinerary, Ride, last_moment
from depot.shunting.itineraries.labels import FinishedLabel, Rolling, Served, Stopped, WayBack
from depot.shunting.itineraries.terms import ItineraryTerms
from depot.shunting.itineraries.times import Times
from depot.shunting.station.records import in_seconds, opposite
from depot.shunting.station.routes import MOST_REVERSALS
from shared.layout import Side

REVERSAL_WAIT_COST = 3
"""The minutes that a move is assumed to lose if it cannot reverse at once."""
SPARE_MOVES, THOROUGH_SPARE_MOVES = 1.4, 4.4
"""How much dearer than in an empty yard an itinerary may be, as a number of moves."""


@dataclass(frozen=True)
class Errand:
    """What is asked of an itinerary."""

    units: UnitGroup
    endings: Mapping[UnitGroup, float]
    """The slots that the units may fill, each with a price. No slots means that they stay to the end."""
    tasks: frozenset[str] = frozenset()
    """The names of the tasks to do if they can be, and perhaps `DETOUR`, which must be."""
    is_thorough: bool = True
    """If not, the search leaves out itineraries with many moves, many reversals or a wait to reverse."""
    tolls: Mapping[str, float] | None = None
    """A price for standing on each track, which varies the itineraries that are found."""


def find_itinerary(
    chart: OccupationChart, terms: ItineraryTerms, errand: Errand, chance: random.Random | None = None
) -> Itinerary | None:
    """An itinerary that can be added to the chart, or None if there is none. `chance` varies the times of its moves."""
    if (finished := _ItinerarySearch(chart, terms, errand).run()) is None:
        return None
    found = WayBack(chart, terms, errand.units, chance).itinerary(finished)
    if not errand.units[0].booking:
        return found
    track, *sides = found.last_track
    return replace(found, booked=terms.booked_stays(found.units, found.slots, track, sides, chart.itineraries) or ())


class _ItinerarySearch:
    def __init__(self, chart: OccupationChart, terms: ItineraryTerms, errand: Errand) -> None:
        self._chart, self._grid, self._terms, self._drafter = chart, chart.grid, terms, chart.drafter
        self._units, self._endings, self._tasks = errand.units, errand.endings, errand.tasks
        self._tolls = errand.tolls or {}
        self._metres, self._reversals = metres(errand.units), set(chart.drafter.station.layout.reversals)
        self._queue: list[tuple[float, int, Stopped | Rolling | FinishedLabel]] = []
        self._order = count()
        self._seen: dict[object, Times] = defaultdict(int)
        self._is_thorough, self._ceiling = errand.is_thorough, 0.0
        self._most_reversals = MOST_REVERSALS if errand.is_thorough else terms.usual_reversals
        self._in_time = self._grid.span(self._grid.first, max(last_moment(slots)[0] for slots in errand.endings))
        self._changed_order_cost = terms.changed_order_cost * len(errand.units)
        self._refused = {track for unit in errand.units for track in terms.refused_moves.get(unit.name, ())}
        self._rooms: dict[str, Times] = {}
        self._least = min(errand.endings.values())
        self._slots_at: dict[str, list[UnitGroup]] = defaultdict(list)
        for slots in filter(None, errand.endings):
            self._slots_at[slots[0].platform].append(slots)
        self._rest = terms.estimate(frozenset(self._slots_at), () in errand.endings)
        self._entries: dict[tuple[UnitGroup, Side], Times] = {}
        self._reversing: dict[tuple[str, Side], tuple[Times, Times]] = {}
        self._last_tracks: dict[str, bool] = {}
        self._fixed: dict[str, list[Drive]] = defaultdict(list)
        """By origin, the moves that the units might join, and those that were ordered for them."""
        family, names = errand.units[0].type.family, {unit.name for unit in errand.units}
        for drive, riders in chart.riders.items():
            if next(iter(riders)).units[0].type.family == family:
                self._fixed[drive.origin].append(drive)
        for drive, ordered_for in terms.ordered.items():
            if drive not in chart.riders and names <= ordered_for:
                self._fixed[drive.origin].append(drive)
        mates = (chart.itinerary.get(mate) for slots in errand.endings if slots for mate in slots[0].part)
        self._with_mates = {mate.last_track[0] for mate in mates if mate}
        """The tracks from which the units might share the last move of others in their departing train."""

    def run(self) -> FinishedLabel | None:
        first = self._units[0]
        start = Stopped(0.0, first.track or first.platform, self._tasks, 1, entry=(first.time, first.place_in_train))
        spare = THOROUGH_SPARE_MOVES if self._is_thorough else SPARE_MOVES
        least = self._rest.standing(start.track, self._tasks) + (MOVE_COST if first.call and not self._tasks else 0)
        self._ceiling = min(
            least
            + self._least
            + spare * (MOVE_COST + 3 * self._changed_order_cost)
            + max(self._tolls.values(), default=0),
            1e9,
        )
        self._stand(start)
        while self._queue:
            *_, label = heapq.heappop(self._queue)
            if isinstance(label, FinishedLabel):
                return label
            if isinstance(label, Stopped):
                if self._is_new(label, (label.track, label.side, label.entry, label.pending)):
                    self._stand(label)
                continue
            if label.last_leg:
                label.times = self._after_reversing(label)
            if self._is_new(label, _state(label)):
                self._roll(label)
        return None

    def _is_new(self, label: Stopped | Rolling, state: object) -> bool:
        """Keep only the times at which no cheaper label has reached the state."""
        seen = self._seen[state]
        label.times &= ~seen
        self._seen[state] = seen | label.times
        return bool(label.times)

    def _push(self, label: Stopped | Rolling | FinishedLabel, cost: float) -> None:
        """`cost` is that of the whole itinerary, as far as it can be foreseen."""
        if cost <= self._ceiling or isinstance(label, FinishedLabel):
            heapq.heappush(self._queue, (cost, next(self._order), label))

    def _stand(self, stay: Stopped) -> None:
        """Do tasks if there are any for this track, and then leave it or remain."""
        track, grid = self._chart.track(stay.track), self._grid
        if stay.entry:
            entries = [stay.entry]
        else:
            assert stay.side
            entries = [(time, place(stay.side, time, 0)) for time, _ in track.periods(stay.times)]
            # To enter later, while nothing else changes on the track, opens no other way out.
            self._seen[stay.track, stay.side, None, stay.pending] |= sum(track.rest_of_period(t) for t, _ in entries)
        for done in self._work_at(stay):
            served, pending = Served(stay, done), stay.pending.difference(done)
            ready = [(time, came, until) for time, came in entries if (until := self._ready(served, time)) is not None]
            by_a, by_b, may_stay = 0, 0, False
            for time, came, until in ready:
                exits, since = track.exits(time, came, self._metres), grid.since(until)
                by_a, by_b, may_stay = by_a | exits.a & since, by_b | exits.b & since, may_stay or exits.may_stay
            for side in self._terms.sides[stay.track]:
                self._set_off(served, pending, side, by_a if side == "a" else by_b)
            for drive in self._fixed[stay.track]:
                self._join(served, pending, drive, ready)
            if may_stay and () in self._endings and stay.track in self._drafter.park_tracks and self._may_be_last(stay):
                self._finish(served, (), stay.cost + self._track_change(stay), pending)
            if stay.track in self._drafter.platforms and self._terms.platform_parking and ready:
                self._wait_at_the_platform(served, pending, ready[0][2])

    def _work_at(self, stay: Stopped) -> Iterator[tuple[str, ...]]:
        """The sets of tasks that are tried during a stay. A running track takes units only for a task."""
        names = tuple(sorted(stay.pending & self._terms.offered[stay.track]))
        if names:
            yield names
            yield from ((name,) for name in names if len(names) > 1)
        if stay.track in self._drafter.park_tracks or stay.side is None:
            yield ()

    def _ready(self, served: Served, time: int) -> int | None:
        """When units that entered at `time` can leave again, or None if their tasks do not fit in the night."""
        ready = time + self._terms.shortest_stay if served.stay.side else time
        if not served.done:
            return ready
        tasks = self._chart.schedule(self._units, served.done, served.stay.track, time, {})
        return None if tasks is None else max(ready, *(task.end for task in tasks))

    def _set_off(self, served: Served, pending: frozenset[str], side: Side, times: Times) -> None:
        stay = served.stay
        from_platform = stay.track in self._drafter.platforms
        if from_platform:
            window = self._drafter.window(self._units, side)
            times &= self._grid.span(window.opens, window.closes)
        if times := times & self._in_time:
            cost = stay.cost + MOVE_COST + self._changed_order_cost
            may_finish = self._terms.platform_parking if from_platform else self._may_be_last(stay)
            for outward in (True,) if from_platform else (False, True):
                label = Rolling(cost, stay.track, pending, times, side, outward, from_platform, may_finish, served)
                if times & ~self._seen[_state(label)]:
                    self._push_rolling(label)

    def _push_rolling(self, label: Rolling) -> None:
        rest = self._rest.rolling(label.track, label.towards, label.pending, label.may_finish)
        must_reverse = label.outward and not label.from_platform
        self._push(label, label.cost + rest + self._least + must_reverse * self._chart.reversal / 60)

    def _roll(self, label: Rolling) -> None:
        """Run one leg, and then finish, stop or reverse."""
        chart, ticks = self._chart, self._chart.driving // self._grid.step
        cost, side = label.cost + chart.driving / 60, opposite(label.towards)
        may_end = label.from_platform or not label.outward
        # From a track, the last leg of a move counts as an arrival, so it takes two more legs to end after one.
        may_reverse = label.reversals + (1 if label.from_platform or label.outward else 2) <= self._most_reversals
        for track, starts in chart.free_legs(label.track, label.towards, label.outward):
            if not (times := (label.times & starts) << ticks & self._room(track)):
                continue
            if may_end:
                self._stop(label, track, cost, times)
            if may_reverse and track in self._reversals:
                onward = Rolling(
                    cost + chart.reversal / 60,
                    track,
                    label.pending,
                    times,
                    side,
                    not label.outward,
                    label.from_platform,
                    label.may_finish,
                    label.origin,
                    label.reversals + 1,
                    label,
                )
                self._push_rolling(onward)
                if self._is_thorough:
                    self._push_rolling(replace(onward, cost=onward.cost + REVERSAL_WAIT_COST, waits=True))

    def _room(self, track: str) -> Times:
        if track not in self._rooms:
            self._rooms[track] = self._grid.always & ~self._chart.track(track).full(self._metres)
        return self._rooms[track]

    def _stop(self, label: Rolling, track: str, cost: float, times: Times) -> None:
        chart, side, pending = self._chart, opposite(label.towards), label.pending
        if chart.walking:
            times &= ~self._grid.leading_to(chart.no_driver, chart.walking - 1)
        if track not in self._drafter.platforms:
            if self._terms.told_by > self._grid.first and not label.from_platform:
                seconds = chart.driving + label.reversals * (chart.reversal + chart.driving)
                times &= self._grid.since(self._terms.told_by + seconds)
            if times & ~self._seen[track, side, None, pending]:
                self._push_stopped(Stopped(cost, track, pending, times, side, label), label.from_platform)
        elif label.may_finish:
            for slots in self._slots_at[track]:
                if entries := times & self._entries_for(slots, side):
                    last = Stopped(cost, track, pending, entries, side, label)
                    self._finish(Served(last), slots, cost + self._track_change(label.origin.stay), pending)

    def _push_stopped(self, stay: Stopped, from_platform: bool) -> None:
        if stay.track in self._refused and not from_platform:
            return
        if stay.track in self._drafter.park_tracks or stay.pending & self._terms.offered[stay.track]:
            if DETOUR in stay.pending and not from_platform:
                stay.pending -= {DETOUR}
            stay.cost += self._tolls.get(stay.track, 0)
            saving = MOVE_COST if stay.track in self._with_mates else 0
            self._push(stay, stay.cost + self._least + self._rest.standing(stay.track, stay.pending) - saving)

    def _after_reversing(self, label: Rolling) -> Times:
        """When the next leg can start, for a label that still holds the times at which the last leg ends."""
        chart, grid = self._chart, self._grid
        if (key := (label.track, label.towards)) not in self._reversing:
            free = chart.free_to_reverse(*key, self._metres)
            self._reversing[key] = free, ~grid.leading_to(~free & grid.always, chart.reversal)
        free, may_enter = self._reversing[key]
        at_once = (label.times & may_enter) << chart.reversal // grid.step & self._in_time
        return grid.waiting(at_once, free, LONGEST_REVERSAL_WAIT) if label.waits and at_once else at_once

    def _join(self, served: Served, pending: frozenset[str], drive: Drive, ready: list[tuple[int, int, int]]) -> None:
        """Couple to either end of a move that is on the chart, or make a move that was ordered."""
        chart, stay, platforms = self._chart, served.stay, self._drafter.platforms
        if not (entries := [(time, came) for time, came, until in ready if until <= drive.start]):
            return
        ranks = chart.riders.get(drive, {}).values()
        cost = stay.cost + (0 if ranks else drive.cost)
        for rank in (min(ranks) - 1, max(ranks) + 1) if ranks else (0,):
            goes, track = place(drive.leaves_by, -drive.start, rank), chart.track(stay.track)
            waits = (TrackWait(time, drive.start, stay.track, came, goes) for time, came in entries)
            if not (any(track.admits(wait, self._metres) for wait in waits) and chart.is_free(drive, self._metres)):
                continue
            if drive.origin in platforms and not self._is_in_window(self._units, drive, rank):
                continue
            entry, ride = (drive.end, place(drive.enters_by, drive.end, rank)), (served, Ride(drive, rank))
            after = Stopped(cost, drive.destination, pending, 1, drive.enters_by, ride=ride, entry=entry)
            if drive.destination not in platforms:
                self._push_stopped(after, drive.origin in platforms)
            elif self._terms.platform_parking if drive.origin in platforms else self._may_be_last(stay):
                for slots in self._slots_at[drive.destination]:
                    if self._is_in_window(slots, drive, rank) and self._may_wait_for(slots, *entry):
                        self._finish(Served(after), slots, cost + self._track_change(stay), pending)

    def _is_in_window(self, group: UnitGroup, drive: Drive, rank: int) -> bool:
        """May the group, coupled to the units that the drive has already, leave or reach its platform by it?"""
        aboard = self._chart.aboard(drive)
        others = tuple(unit for rider in aboard for unit in (rider.units if group[0].way > 0 else rider.slots))
        is_first = not aboard or rank < self._chart.riders[drive][aboard[0]]
        return self._terms.is_in_window(group + others if is_first else others + group, drive)

    def _wait_at_the_platform(self, served: Served, pending: frozenset[str], ready: int) -> None:
        norms, first = self._drafter.norms, self._units[0]
        turned = first.time + in_seconds(max(norms.alighting, norms.boarding, norms.coupling, norms.uncoupling))
        for slots in self._slots_at[served.stay.track]:
            if max(ready, turned) <= -slots[0].time and self._may_wait_for(slots, first.time, first.place_in_train):
                self._finish(served, slots, served.stay.cost, pending)

    def _entries_for(self, slots: UnitGroup, side: Side) -> Times:
        """When the units may be brought to the platform of `slots` by a side."""
        if (slots, side) not in self._entries:
            window = self._drafter.window(slots, side)
            periods = self._chart.track(slots[0].platform).periods(self._grid.span(-window.closes, -window.opens))
            # A period may begin with another entry by this side. The units come a second later, and stand outside it.
            self._entries[slots, side] = sum(
                part for time, part in periods if self._may_wait_for(slots, time, place(side, time + 1, 0))
            )
        return self._entries[slots, side]

    def _may_wait_for(self, slots: UnitGroup, time: int, came: int) -> bool:
        (end, goes), platform = last_moment(slots), slots[0].platform
        return self._chart.track(platform).admits(TrackWait(time, end, platform, came, goes), self._metres)

    def _may_be_last(self, stay: Stopped) -> bool:
        """Can the rolling stock plan state the units' stay, if this is their last track? It gives them one ending."""
        if not self._units[0].booking:
            return True
        if stay.track not in self._last_tracks:
            slots, others = next(iter(self._endings)), self._chart.itineraries
            booked = self._terms.booked_stays(self._units, slots, stay.track, (None, None), others)
            self._last_tracks[stay.track] = booked is not None
        return self._last_tracks[stay.track]

    def _track_change(self, last: Stopped) -> float:
        return self._terms.track_change_cost(self._units, last.track)

    def _finish(self, last: Served, slots: UnitGroup, cost: float, pending: frozenset[str]) -> None:
        if DETOUR not in pending:
            dropped = sum(name in unit.tasks for name in pending for unit in self._units)
            # The estimates know of no shared moves, so a thorough search goes on among those that seem a move dearer.
            doubt = MOVE_COST if self._is_thorough else 0
            self._push(FinishedLabel(last, slots), cost + self._endings[slots] + DROPPED_TASK_COST * dropped + doubt)


def _state(label: Rolling) -> object:
    return label.track, label.towards, label.outward, label.from_platform, label.may_finish, label.pending
