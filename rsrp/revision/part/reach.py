"""Which changes the news has reached. The others improve on the plan in force for reasons of their own, and are undone.

The news reaches the trips that it upsets and the trains of units that must leave service. From a changed run it
reaches the changed runs that are or were linked to it, and those that change something at the same depot or platforms.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Hashable, Iterator, Sequence

from rsrp.revision.choice.model.reading import Choices
from rsrp.revision.choice.offers.fleet import Composition, TrainMenu
from rsrp.revision.part.day_part import keeps_its_trip
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting


class Differences:
    """How a set of choices differs from the plan in force. Only the runs in force that are in `part` may differ."""

    def __init__(self, setting: Setting, fleet: TrainMenu, choices: Choices, part: Container[RevisedTrip]) -> None:
        self.setting, self.fleet, self.choices = setting, fleet, choices
        chosen = [run for run in choices.runs if run.was_start in part or not keeps_its_trip(run)]
        self._again = {run.was_start: run for run in chosen if keeps_its_trip(run)}
        self._ends_kept = {end for run in chosen for end in ((run.was_start, False), (run.was_end, True))}
        self.changed = [run for run in chosen if _is_ahead(run) and self._differs(run)]
        self.dropped = [
            run for run in setting.present.runs if run in part and _is_ahead(run) and run not in self._again
        ]
        """The runs in force that are retimed, cut or left out."""

    def stations(self) -> set[str]:
        """Where trains turn, or use the depot, otherwise than in the plan in force."""
        return {each for run in (*self.changed, *self.dropped) for each in self._ties(run) if isinstance(each, str)}

    def undo_the_unreached(self, trips: Container[str], stations: Collection[str]) -> None:
        """Change the choices back wherever no chain of changes leads from these trips or stations."""
        runs = [*self.changed, *self.dropped]
        tied = defaultdict[Hashable, list[Hashable]](list)
        differing = {*runs, *(run.was_start for run in self.changed)}
        for run in runs:
            for other in (each for each in self._ties(run) if each in differing or not isinstance(each, RevisedTrip)):
                tied[run].append(other)
                tied[other].append(run)
        reached: set[Hashable] = set()
        waiting: list[Hashable] = [*stations, *(run for run in runs if self._is_news(run, trips))]
        while waiting:
            if (each := waiting.pop()) not in reached:
                reached.add(each)
                waiting += tied[each]
        self._undo([run for run in self.changed if run not in reached], [r for r in self.dropped if r not in reached])
        self.changed = [run for run in self.changed if run in reached]
        self.dropped = [run for run in self.dropped if run in reached]

    def _differs(self, run: RevisedTrip) -> bool:
        old = run.was_start
        if old is None or not keeps_its_trip(run) or run.riding != old.riding:
            return True
        return self._train(run) != self._planned(old) or self._is_relinked(run, True) or self._is_relinked(run, False)

    def _is_relinked(self, run: RevisedTrip, at_its_end: bool) -> bool:
        if at_its_end:
            return run.was_end is None or [e.was_start for e in _ahead(run.after)] != _ahead(run.was_end.after)
        if run.left:
            return False
        return run.was_start is None or [e.was_end for e in _ahead(run.before)] != _ahead(run.was_start.before)

    def _train(self, run: RevisedTrip) -> Composition:
        """The composition of a chosen run, or of a run in force."""
        return self._planned(run) if run.left or self._is_in_force(run) else self.choices.trains.get(run, ())

    def _planned(self, run: RevisedTrip) -> Composition:
        return self.fleet.of(run.units or ())

    def _is_in_force(self, run: RevisedTrip) -> bool:
        return any(run is each for each in self.setting.pieces.get(run.base.id, ()))

    def _is_news(self, run: RevisedTrip, trips: Container[str]) -> bool:
        """Other times are always needed for something, since they cost delay. So are other uses of fetched units."""
        is_retimed = run.base.id in self.setting.bases and not self._is_in_force(run) and not keeps_its_trip(run)
        was_fetched = not run.left and bool((run.was_start or run).riding)
        return run.base.id in trips or is_retimed or was_fetched or not self.fleet.retired.isdisjoint(run.units or ())

    def _ties(self, run: RevisedTrip) -> Iterator[Hashable]:
        """The runs and the stations through which a change to this run may cause another."""
        olds = [] if self._is_in_force(run) else self.setting.pieces.get(run.base.id, [])
        yield from olds
        for each in (run, *olds):
            yield from (*each.after, *each.before)
        for station, at_its_end in ((run.trip.origin, False), (run.trip.destination, True)):
            if self._is_in_force(run):
                is_relinked = changes_the_depot = (run, at_its_end) not in self._ends_kept
            else:
                is_relinked = self._is_relinked(run, at_its_end)
                changes_the_depot = is_relinked or self._moves_other_units(run, station, at_its_end)
            if at_its_end or not run.left:
                yield from [station] * changes_the_depot
                yield from [("platforms", station)] * is_relinked
        if not keeps_its_trip(run):
            calls = (run.trip.origin, *(stop.station for stop in run.trip.stops), run.trip.destination)
            yield from (("platforms", each) for each in calls if self.setting.platforms(each) is not None)

    def _moves_other_units(self, run: RevisedTrip, station: str, at_its_end: bool) -> bool:
        """Whether a chosen run gives or takes other types than planned, or does so in another order with other trains.

        A late train that still leaves the depot before the next move there changes nothing for anybody else.
        """
        old = run.was_end if at_its_end else run.was_start
        if old is None:
            return False
        now, before = ([self._train(e) for e in (r, *(r.after if at_its_end else r.before))] for r in (run, old))
        if all(len(trains) == 2 and trains[0] == trains[1] for trains in (now, before)):
            return False
        shunt = self.setting.shunt(station)
        start, until = sorted(r.trip.arrival + shunt if at_its_end else r.trip.departure - shunt for r in (run, old))
        stays = (stay for stay in self.setting.present.stays if start < until and stay.station == station)
        moves = (move for stay in stays for move in ((stay.from_trip, stay.arrival), (stay.to_trip, stay.departure)))
        return now != before or any(trip != old.id and start <= (time or -1) <= until for trip, time in moves)

    def _undo(self, changed: Sequence[RevisedTrip], dropped: Sequence[RevisedTrip]) -> None:
        choices = self.choices
        if new := {run for run in changed if run.was_start is None}:
            choices.runs = [run for run in choices.runs if run not in new]
        back = [old.again() for old in dropped]
        choices.runs += back
        self._again |= {run.was_start: run for run in back}
        for run in (*changed, *back):
            choices.trains.pop(run, None)
            if old := run.was_start:
                run.after = [self._again[each] for each in _ahead(old.after)]
                run.before = run.before if run.left else [self._again[each] for each in _ahead(old.before)]
                run.reverses, run.backwards = old.reverses, old.backwards
                if old.units and not old.left:
                    choices.trains[run] = self._planned(old)


def _is_ahead(run: RevisedTrip) -> bool:
    """Whether the run has yet to leave, or still has units aboard that have not gone on."""
    return not run.left or bool(run.waiting)


def _ahead(runs: Sequence[RevisedTrip]) -> list[RevisedTrip]:
    return [run for run in runs if not run.left or run.riding]
