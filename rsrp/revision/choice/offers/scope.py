"""Which trips are open to which choices. The scope begins round the disruption, and is widened where it must be."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from rsrp.revision.choice.line.timing import held_behind
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.effects import Effects
from rsrp.revision.events.restrictions import Occupation
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.disruption import LineEvent
from shared.rules.track_graph import Pair

FEW = 10
"""A disruption that upsets no more trips than this is small: their neighbours and the empty runs get more freedom."""


@dataclass(frozen=True)
class OpenChoices:
    """Which trips, by their timetabled ids, are open to which choices."""

    upset: frozenset[str] = frozenset()
    """The trips that may be held, and cut on either side of what is in their way."""
    free: frozenset[str] = frozenset()
    """The trips that may be held, and may begin and end anywhere."""
    held: frozenset[str] = frozenset()
    """The trips that may only be held where they begin."""
    is_whole: bool = False
    """Every trip is free, at every station and by every minute."""
    settled: list[RevisedTrip] = field(default_factory=list)
    """The runs of an earlier answer, which stay on offer."""
    crowded: frozenset[Pair] = frozenset()
    """Legs so full that an upset trip may be cut on either side of them, or wait for a later path."""
    full: frozenset[str] = frozenset()
    """Stations outside which a train that is on its way there may wait, since nothing else keeps to their platforms."""
    depots: frozenset[str] | None = None
    """If given, units are sent from depot to depot only to or from one of these."""

    is_first: bool = False
    """In a recovery's first choice, a trip that meets no obstacle is held only until a train is ready for it."""

    @property
    def is_small(self) -> bool:
        return self.is_whole or len(self.upset | self.free) <= 3 * FEW

    @property
    def trips(self) -> frozenset[str]:
        return self.upset | self.free | self.held


def scope_round(turns: Turns, upset: Collection[str]) -> OpenChoices:
    steps = 3 if len(upset) <= FEW else 1
    return OpenChoices(frozenset(upset), held=frozenset(_along(turns.trips_after, upset, steps)))


def whole_scope(turns: Turns) -> OpenChoices:
    setting = turns.setting
    ahead = {run.base.id for run in setting.present.runs} | {
        name for name, trip in setting.timetable.items() if trip.arrival >= setting.now or name in setting.effects.trips
    }
    return OpenChoices(free=frozenset(ahead), is_whole=True)


def freed(turns: Turns, scope: OpenChoices, troubled: Collection[str]) -> OpenChoices:
    free = {*troubled}
    if len(troubled) <= FEW:
        free.update(_along(turns.trips_before, troubled, 1), _along(turns.trips_after, troubled, 1))
    return replace(scope, free=scope.free | free, held=scope.held | _along(turns.trips_after, free, 2))


def _along(neighbours: Callable[[str], Iterable[str]], trips: Iterable[str], steps: int) -> set[str]:
    found: set[str] = set()
    for _ in range(steps):
        found |= (trips := {other for name in trips for other in neighbours(name)})
    return found


def upset_trips(turns: Turns, earlier: Effects, is_eased: bool, was_valid: bool) -> set[str]:
    """The trips that cannot run as the plan in force has them, or that might now run better.

    The day `is_eased` if something that may have held any trip back no longer does. If the plan in force `was_valid`,
    it has dealt with all `earlier` events, so those alone upset nothing.
    """
    setting, restrictions = turns.setting, turns.setting.restrictions
    names = {*earlier.trips, *setting.effects.trips} & setting.bases.keys()
    changed = {name for name in names if earlier.trips.get(name) != setting.effects.trips.get(name)}
    withdrawn = set(setting.scenario.history.withdrawals if setting.scenario.history else ())
    changed |= setting.timetable.keys() - setting.pieces.keys() - withdrawn
    is_settled = was_valid and not is_eased and earlier.dead == setting.effects.dead
    new = [event for event in restrictions.events if not is_settled or event not in earlier.restrictions]
    if is_settled and not (changed or new):
        return set()
    near = _running_during(setting, new) | turns.held_up
    behind = held_behind(turns, changed)
    may_gain = changed | behind | _along(turns.trips_after, changed | behind, 6)
    is_eased = is_eased or any(_was_further_in_the_way(turns.course(name), earlier) for name in changed)
    if is_eased:
        near |= {run.base.id for run in setting.present.runs if not run.is_as_timetabled}
        may_gain |= near | {run.base.id for run in setting.present.runs if not run.units} | withdrawn
    upset = {
        name for name in changed | near | behind if not _holds(turns.course(name), is_eased or name in changed | behind)
    }
    upset |= {name for name in may_gain & setting.timetable.keys() if _falls_short(turns.course(name))}
    return upset | set(_on_a_single_track(turns, _running_during(setting, restrictions.single_tracks)))


def _running_during(setting: Setting, events: Iterable[LineEvent]) -> set[str]:
    runs = ((run, event) for event in events for run in setting.present.runs)
    return {run.base.id for run, event in runs if event.start <= run.trip.arrival and run.trip.departure < event.until}


def _was_further_in_the_way(course: TrainCourse, earlier: Effects) -> bool:
    """Is the train now reported less late than before, when it was late enough to close legs to other trains?"""
    if course.trip.id not in earlier.trips or not course.under_way:
        return False
    was = max(map(max, earlier.trips[course.trip.id].lateness(course.trip)))
    return was > 60 * course.setting.scenario.max_hold_minutes and was > max(map(max, course.reported))


def _holds(course: TrainCourse, may_be_sooner: bool) -> bool:
    """Whether a trip's runs can be made just as they are planned. A train may be planned to lose time on a leg."""
    setting, under_way = course.setting, {train.run: train for train in course.under_way}
    for run in (run for run in course.runs if run in under_way or not run.left):
        first, times = course.at[run.first], course.times_of(run)
        ahead = under_way[run].ahead if run in under_way else first
        wait = times[ahead - first][0] - under_way[run].arrival if run in under_way else 0
        if wait < -1 or (wait > 1 and may_be_sooner):
            return False
        if run.trip.demand != course.demand(first) and run.trip.arrival > setting.now:
            return False
        for leg, ((_, left), (came, _)) in list(enumerate(pairwise(times), first))[ahead - first :]:
            section = course.section(leg, leg + 1, left, sets_out=leg == first)
            in_time = isinstance(section, TripSection) and -1 <= came - section.arrival <= (
                1 if may_be_sooner else came
            )
            if not (in_time and course.may_run[leg] and left + 1 >= course.earliest[leg][1]):
                return False
    return True


def _falls_short(course: TrainCourse) -> bool:
    """Whether a leg that could still run is left out, or is later than it need be."""
    leaves: dict[int, int] = {}
    for run in (run for run in course.runs if run.units):
        leaves |= {leg: left for leg, (_, left) in enumerate(course.times_of(run)[:-1], course.at[run.first])}
    now = course.setting.now
    return any(
        leaves[leg] > max(now, course.earliest[leg][1]) if leg in leaves else course.latest(leg) >= now
        for leg in range(course.last)
        if course.may_run[leg]
    )


def _on_a_single_track(turns: Turns, near: Iterable[str]) -> Iterator[str]:
    """All trips on a single track, if two of them would meet there."""
    there: list[tuple[Occupation, str]] = []
    for course in map(turns.course, near if turns.setting.restrictions.single_tracks else ()):
        for run in course.runs:
            there += [(each, course.trip.id) for each in course.occupations_of(run) if run.units]
    ahead = [(each, name) for each, name in there if each.until > turns.setting.now]
    for number in {each.number for each, _ in ahead}:
        ways = [[each for each, _ in ahead if (each.number, each.onward) == (number, way)] for way in (True, False)]
        pairs = ((a, b) for a in ways[0] for b in ways[1] if max(a.start, b.start) >= turns.setting.now)
        if any(a.start < b.until and b.start < a.until for a, b in pairs):
            yield from (name for each, name in ahead if each.number == number)
