"""Which departures the choice may make before the notice is over (rule 11)."""

from collections import defaultdict
from collections.abc import Container, Hashable

from rsrp.flows.flow import Flow
from rsrp.revision.choice.offers.fleet import Composition, TrainMenu
from rsrp.revision.runs import End
from rsrp.revision.state.notice import fetched_first, fetched_for
from rsrp.revision.state.setting import Setting


class Notice:
    def __init__(self, setting: Setting, fleet: TrainMenu, waiting: Container[End]) -> None:
        self.setting, self.fleet, self.ends = setting, fleet, setting.notice_ends
        ahead = (run for run in setting.present.runs if run.units and not run.left and run.start not in waiting)
        self.planned = {
            run.start: run for run in ahead if run.trip.departure - setting.shunt(run.trip.origin) < self.ends
        }
        """The runs in force that may leave, or fetch units, within the notice."""
        self._fetches = defaultdict[End, list[tuple[int, int]]](list)

    def allows(self, start: End, departure: int, train: Composition, queue: Hashable, taken: Composition) -> bool:
        """May `train` leave then, made up of a train from `queue` and the units `taken` from the depot?

        `queue` is None if all its units come from the depot.
        """
        run = self.planned.get(start)
        if run is None or train != self.fleet.of(run.units or ()):
            return False
        fetched = fetched_for(run)
        if fetched == run.units:
            return queue is None and self._are_at_hand(fetched, departure - self.setting.shunt(run.trip.origin))
        is_own_train = queue == (run.previous.end, start) if run.previous else isinstance(queue, tuple)
        if not is_own_train or (taken != self.fleet.of(fetched) and not self.fleet.is_coarse):
            return False
        return self._are_at_hand(fetched, departure - self.setting.shunt(run.trip.origin))

    def _are_at_hand(self, units: list[str], time: int) -> bool:
        """A unit that has yet to reach its track counts only if no event bears on the train that brings it."""
        setting = self.setting
        for unit in units:
            if stay := setting.present.standing.get(unit):
                if stay.track and setting.scenario.track[stay.track].is_closed(time):
                    return False
            elif any(
                run.base.id in setting.effects.trips or run.trip.arrival > time or not run.left
                for run in setting.day.present.runs
                if unit in run.riding
            ):
                return False
        return True

    def fetch(self, start: End, column: int, time: int) -> None:
        if time < self.ends and start in self.planned:
            self._fetches[start].append((column, time))

    def outer_units_leave_first(self, flow: Flow) -> None:
        """Within the notice no other unit can take a planned one's place, so the order on its track binds."""
        starts = {run.id: run.start for run in self.planned.values()}
        outside = {run.id for run in self.setting.outside}
        for start, fetches in self._fetches.items():
            for first in set(fetched_first(self.setting, self.planned[start])) - outside:
                sooner = self._fetches.get(starts[first], ()) if first in starts else ()
                for time in {time for _, time in fetches}:
                    terms = [(column, 1) for column, at in fetches if at <= time]
                    flow.row([*terms, *((column, -1) for column, at in sooner if at <= time)], most=0)
