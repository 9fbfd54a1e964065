"""The rows of the choice model for rules 9 and 10. Each is added only once a solution breaks it.

A headway is a row over the columns that enter a leg within one window (Veelenturf et al. 2016). At first the rows are
lenient, because retiming settles most conflicts more cheaply than the model's few times can: a train that keeps its
times may be bought out of the way, at about the delay that this would cost. For a trip that retiming could not fit in,
they are strict, and also cover the far end of each leg, overtaking and single lines.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from rsrp.flows.flow import GIVEN
from rsrp.revision.choice.line.timing import LineUse
from rsrp.revision.choice.model.columns import GoesOn, RunsBlock, RunsEmpty, RunsSection, WaitsOutside
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import Waits
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.events.restrictions import Times
from rsrp.revision.runs import RevisedTrip
from shared.lp import Floats
from shared.rules.line import LONGEST_STAND, LegRoom
from shared.rules.track_graph import Pair

BROKEN = 0.05
"""A row counts as broken if it is exceeded by this share of a train."""
LEAST_KNOCK_ON = 3 * 60
"""Breaking a lenient row among open trips costs at least as much as this many seconds of delay."""


class Path(NamedTuple):
    """The columns by which one train is on a leg, or goes through a station, from `enters` until `leaves`."""

    enters: int
    leaves: int
    trip: str
    """A new empty run has the empty name."""
    columns: Sequence[int]
    is_booked: bool = False
    is_listed: bool = False
    """The trip calls at both ends of the leg."""
    closed: RevisedTrip | None = None
    """The run of the plan in force, if the model cannot hold it."""


class Offer(NamedTuple):
    course: TrainCourse
    first: int
    times: Times
    columns: list[int]


class LineRows:
    def __init__(self, model: Model) -> None:
        self.model, self.flow, self.setting, self.line = model, model.flow, model.setting, model.setting.line
        self.strict: set[str] = set()
        """The trips whose rows are strict."""
        self.slack_columns: list[int] = []
        """The columns by which rows are broken. Retiming finds what that really costs."""
        self._added: set[tuple[frozenset[tuple[int, float]], float, bool]] = set()
        self._covered: set[Pair] = set()
        self._giving_way: dict[RevisedTrip, int] = {}
        self._values: Sequence[float] = ()
        self._columns = defaultdict[RevisedTrip, list[int]](list)
        self._stands = defaultdict[tuple[str, object], list[tuple[int, int]]](list)
        self._going_on = defaultdict[str, list[Path]](list)
        self._offers = self._read_the_columns()
        self._open = defaultdict[Pair, list[Path]](list)
        for offer in self._offers:
            for leg, path in self._paths(offer) if offer.course.trip.id else ():
                self._open[leg].append(path)
        for paths in self._open.values():
            paths.sort(key=lambda path: path.enters)
        for run in self.setting.day.in_force:
            is_open = run.base.id in model.candidates.trips and not self.setting.present.is_over(run)
            if run.units and run.left and not is_open:
                self._columns[run] = [GIVEN]
        self._columns |= {run: [GIVEN] for run in self.setting.outside if run.units}
        self.use = LineUse(model.turns, self._columns)

    def _read_the_columns(self) -> list[Offer]:
        sections = defaultdict[TripSection, list[int]](list)
        trains = (ways[0] for trip in self.model.candidates.trips.values() for ways in trip.under_way if len(ways) == 1)
        under_way = [(train, GIVEN) for train in trains]
        for column, meaning in enumerate(self.flow.meanings):
            match meaning:
                case None:
                    pass
                case RunsSection(section, _) | RunsEmpty(_, [section, *_], _, _):
                    sections[section].append(column)
                case WaitsOutside(train):
                    under_way.append((train, column))
                case RunsBlock(block, _):
                    self._note_a_block(block, column)
                case Waits(_, queue, _, station, since) if station and self.line.is_plain(station):
                    self._stands[station, queue].append((since, column))
                case GoesOn(end, train, station, arrival, held_from, ready) if self.line.is_plain(station):
                    self._going_on[station].append(Path(arrival, ready, end[0], [column]))
                    self._stands[station, ("hold", end, train)].append((held_from, column))
        offers = [Offer(each.course, each.first, each.times, columns) for each, columns in sections.items()]
        for train, column in under_way:
            course = self.model.turns.course(train.run.base.id)
            offers.append(Offer(course, course.at[train.run.first], train.times, [column]))
        return offers

    def _note_a_block(self, block: Sequence[RevisedTrip], column: int) -> None:
        for run in block:
            self._columns[run].append(column)
            if run is not block[-1] and self.line.is_plain(run.trip.destination):
                self._stands[run.trip.destination, run].append((run.trip.arrival, column))

    def _paths(self, offer: Offer) -> Iterator[tuple[Pair, Path]]:
        course, first, times, columns = offer
        name, is_booked = course.trip.id, course.trip.id in self.line.trips
        for at in range(len(times) - 1):
            start, end, enters, leaves = *course.points[first + at : first + at + 2], times[at][1], times[at + 1][0]
            if leaves >= self.setting.now:
                on_time = is_booked and enters == start.departure and leaves == end.arrival
                is_listed = not (start.place % 1 or end.place % 1)
                yield (start.station, end.station), Path(enters, leaves, name, columns, on_time, is_listed)

    def tighten(self, trips: Collection[str]) -> None:
        """Make the rows of these trips strict. The empty name stands for all new empty runs."""
        if "" in trips and "" not in self.strict:
            for leg, path in (
                each for offer in self._offers if not offer.course.trip.id for each in self._paths(offer)
            ):
                self._open[leg].append(path)
            for paths in self._open.values():
                paths.sort(key=lambda path: path.enters)
        self.strict.update(trips)

    def add_broken(self, values: Floats) -> bool:
        """Add the rows that this solution breaks, and say whether there were any."""
        count, self._values = len(self._added), [*values.tolist(), 1.0]  # So `GIVEN`, which is -1, has the value 1.
        for offer in self._offers if self.line.has_rules else ():
            name = offer.course.trip.id
            if self._value(offer.columns) > BROKEN:
                for leg, path in self._paths(offer):
                    if not path.is_booked and leg not in self._covered and self.line.is_crowded(leg, path.enters):
                        self._cover(leg)
                for leg, path in self._paths(offer) if name or name in self.strict else ():
                    self._keep_the_headway(leg, path)
                    if name in self.strict:
                        self._keep_off_single_lines(leg, path)
        for (station, key), stands in self._stands.items():
            self._keep_out_of_the_way(station, key, stands)
        return len(self._added) > count

    def _value(self, columns: Iterable[int]) -> float:
        return sum(map(self._values.__getitem__, columns))

    def _near(self, leg: Pair, start: int, until: int) -> list[Path]:
        """The paths that are on the leg at some time in between."""
        paths = self._open.get(leg, [])
        found = [
            path for path in paths[: bisect_left(paths, until, key=lambda path: path.enters)] if path.leaves > start
        ]
        for timed, at in self.use.during(leg, start, until):
            is_listed = timed.is_listed(at) and timed.is_listed(at + 1)
            run, is_booked = timed.run, timed.keeps_its_times(at, at + 1)
            found.append(Path(*timed.on(at, at + 1), run.base.id, self._columns[run], is_booked, is_listed, run))
        return found

    def _keep_the_headway(self, leg: Pair, own: Path) -> None:
        is_strict = own.trip in self.strict or (leg in self._covered and self.line.is_crowded(leg, own.enters))
        for listed in (False, True)[: 1 + (own.is_listed and self.line.is_passed(leg))]:
            if not (room := self.line.room(leg, listed)).headway:
                continue
            near = self._near(leg, own.enters - room.headway, (own.leaves if is_strict else own.enters) + room.headway)
            near = [path for path in near if path.is_listed or not listed]
            used = [path for path in near if self._value(path.columns) > BROKEN]
            if len(used) <= room.tracks:
                continue
            for end in (0, 1)[: 1 + is_strict]:
                for start in {path[end] for path in used if 0 <= own[end] - path[end] < room.headway}:  # type: ignore[operator]
                    window = [path for path in near if start <= path[end] < start + room.headway]  # type: ignore[operator]
                    self._at_most(leg, room, window, is_strict)
            for other in used if is_strict and room.tracks == 1 else ():
                if _cross(own, other):
                    rivals = [path for path in near if path.trip == other.trip and _cross(own, path)]
                    self._at_most(leg, room, [own, *(rivals if other.trip else [other])], is_strict)

    def _cover(self, leg: Pair) -> None:
        """Add all the rows of a crowded leg at once. One by one, each would only move the trains to the next window."""
        self._covered.add(leg)
        self.tighten([""])
        room, paths, hopeless = self.line.room(leg), self._open[leg], list[int]()
        times = {path.enters for path in paths if path.trip and not path.is_booked}
        near = (path for time in times for path in self._near(leg, time - room.headway, time + 1))
        for start in sorted({*times, *(path.enters for path in near)}):
            window = [path for path in self._near(leg, start, start + room.headway) if path.enters >= start]
            if len({path.trip or path.columns[0] for path in window}) > room.tracks:
                self._at_most(leg, room, window, is_strict=False, at_once=True)
        for path in (path for path in paths if not path.trip and self.line.is_crowded(leg, path.enters)):
            closed = self.use.during(leg, path.enters - room.headway, path.enters + room.headway)
            if sum(abs(each.times[2 * at + 1] - path.enters) < room.headway for each, at in closed) >= room.tracks:
                hopeless += path.columns
        self._row([(column, 1.0) for column in hopeless], 0, leg, at_once=True)

    def _keep_off_single_lines(self, leg: Pair, own: Path) -> None:
        for _, legs in self.line.single_lines:
            against = [(b, a) for a, b in legs] if leg in legs else legs if leg[::-1] in legs else ()
            for other in (path for each in sorted(against) for path in self._near(each, own.enters, own.leaves)):
                self._at_most(leg, LegRoom(1, 0), [own, other], is_strict=True)

    def _at_most(self, leg: Pair, room: LegRoom, paths: Sequence[Path], is_strict: bool, at_once: bool = False) -> None:
        """No more of these paths are used than there are tracks, unless all are booked or all are past."""
        if not at_once and sum(self._value(path.columns) for path in paths) <= room.tracks + BROKEN:
            return
        booked = {path.trip for path in paths if path.is_booked}
        past = {path.trip for path in paths if path.enters < self.setting.now}
        terms = [(column, 1.0) for path in paths for column in path.columns]
        slack = None if is_strict else paths
        if (exempt := max(len(booked), len(past)) - room.tracks) <= 0:
            self._row(terms, room.tracks, leg, slack, at_once)
            return
        for path in (path for path in paths if path.enters >= self.setting.now and not path.is_booked):
            if self._value(path.columns) > BROKEN:
                more = [(column, float(exempt)) for column in path.columns]
                self._row([*terms, *more], room.tracks + exempt, leg, slack)

    def _row(
        self,
        terms: list[tuple[int, float]],
        most: float,
        leg: Pair,
        lenient: Sequence[Path] | None = None,
        at_once: bool = False,
    ) -> None:
        """Add a row if it is new, and is broken or wanted `at_once`.

        A row that is not `lenient` can be broken too, but only at a price above that of any lost trip.
        """
        key = frozenset(terms), most - sum(amount for column, amount in terms if column == GIVEN), not lenient
        excess = sum(self._values[column] * amount for column, amount in terms) - most
        if key in self._added or (excess <= BROKEN and not at_once) or all(column == GIVEN for column, _ in terms):
            return
        self._added.add(key)
        slack = [
            self._gives_way(leg, path) for path in lenient or () if path.closed and path.enters >= self.setting.now
        ]
        if lenient and not slack:
            slack.append(self._slack(max(LEAST_KNOCK_ON, self.line.knock_on(leg, lenient[0].enters))))
        else:
            slack.append(self._slack(math.inf))
        self.flow.row([*terms, *((column, -1) for column in slack)], most=most)

    def _gives_way(self, leg: Pair, path: Path) -> int:
        """A column that holds a closed run by a headway, at the delay that this causes to it and the trains behind."""
        assert path.closed
        if path.closed not in self._giving_way:
            seconds = max(self.line.room(leg).headway, self.line.knock_on(leg, path.enters))
            self._giving_way[path.closed] = self._slack(seconds, most=1)
        return self._giving_way[path.closed]

    def _slack(self, seconds: float, most: float = math.inf) -> int:
        price = self.model.forbidden / 10
        if seconds < math.inf:
            price = min(price, seconds / 60 * self.model.costs.per_delay_minute)
        self.slack_columns.append(self.flow.amount(price, most=most))
        return self.slack_columns[-1]

    def _keep_out_of_the_way(self, station: str, key: object, stands: Sequence[tuple[int, int]]) -> None:
        """Rule 10, for the trains of one queue. When a train passes, all that came long before must have left."""
        if not (used := [since for since, column in stands if self._values[column] > BROKEN]):
            return
        if isinstance(key, RevisedTrip):
            leaving = [(float(key.after[0].trip.departure), column) for _, column in stands]
        else:
            changes = self.flow.timelines[key].changes if key in self.flow.timelines else ()
            leaving = [(time, column) for time, is_leaving, column, _ in changes if is_leaving]
        start = max(min(used), self.setting.now) + LONGEST_STAND
        until = max((time for time, column in leaving if self._values[column] > BROKEN), default=0)
        most = min(len({since for since, _ in stands}), self.setting.platforms(station) or 2)
        for paths in self._passing(station, start, int(until)) if start < until else ():
            arrival, departure = min(path.enters for path in paths), max(path.leaves for path in paths)
            came = [(column, 1.0) for since, column in stands if max(since, self.setting.now) + LONGEST_STAND < arrival]
            gone = [(column, -1.0) for time, column in leaving if time <= departure]
            passes = [(column, float(most)) for path in paths for column in path.columns]
            self._row([*came, *gone, *passes], most, (station, station))

    def _passing(self, station: str, start: int, until: int) -> Iterator[list[Path]]:
        """For each train that is chosen to go through the station in between: that path, and then all of its own."""
        self.use.look_during(self.line.legs_from(station), start, until)
        found = [
            Path(each.times[2 * at], each.times[2 * at + 1], each.run.base.id, self._columns[each.run])
            for each, at in self.use.passing.get(station, ())
        ]
        for course, first, times, columns in self._offers:
            if station in (inner := course.stations[first + 1 : first + len(times) - 1]):
                found.append(Path(*times[inner.index(station) + 1], course.trip.id, columns))
        found = [path for path in (*found, *self._going_on[station]) if start < path.enters and path.leaves < until]
        for used in (path for path in found if self._value(path.columns) > BROKEN):
            yield [used]
            if used.trip:
                yield [path for path in found if path.trip == used.trip]


def _cross(one: Path, other: Path) -> bool:
    return (one.enters - other.enters) * (one.leaves - other.leaves) < 0
