"""Write the revised runs and the present state of the depots as a scenario."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass

from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.notice import within_the_notice
from rsrp.revision.state.setting import Setting
from shared.history import Piece
from shared.railway import Coupling, PlannedMove, Stay, Trip, Unit
from shared.rules.trains import Way


@dataclass
class Assembly:
    setting: Setting
    runs: list[RevisedTrip]
    """It is given the runs of the whole day, and keeps those that the new scenario holds."""

    def __post_init__(self) -> None:
        self.gone = [run for run in self.runs if run.left]
        self._drop_finished_trips()
        self.fixed: dict[RevisedTrip, list[str]] = {}
        self.entering_again: set[str] = set()
        self.most_units: dict[RevisedTrip, int] = {}
        for run in [run for run in self.runs if run.riding and not run.left]:
            self.fixed[run] = (run.units or []) if run.previous else run.riding
        for run in [run for run in self.runs if run.left]:
            self._keep(run)

    def _drop_finished_trips(self) -> None:
        """A past trip goes once its units are on tracks or on later trips, and so are those of the trips before it."""
        kept: set[RevisedTrip] = set()
        for run in sorted((run for run in self.runs if run.left and run.riding), key=lambda run: run.trip.departure):
            if run.waiting or not kept.isdisjoint(run.before):
                kept.update([run, *(run.before if not kept.isdisjoint(run.before) else ())])
        for run in (run for run in self.runs if run.left and run not in kept):
            run.trip = run.trip.replace(next=run.next.id) if run.next and run.trip.next != run.next.id else run.trip
            run.part()
        self.runs = [run for run in self.runs if not run.left or run in kept]

    def _keep(self, run: RevisedTrip) -> None:
        """A trip that has left keeps all its units, though some may be on a track while the rest wait for `next`.

        The format has such units enter at `now`. Where that would put them in another order than they stand in, the
        rest of the train is taken as made up for its next trip, or failing that, as all that is left of this one.
        """
        self.fixed[run] = run.riding
        following = run.next
        put_away = [unit for unit in run.units or () if unit not in run.riding]
        if not put_away or any(each.left for each in run.after):
            return
        if self.setting.present.may_enter_again(put_away, run):
            self.fixed[run] = run.units or []
            self.entering_again.update(put_away)
            if following:
                self.most_units[following] = len(run.riding)
        elif following and self._is_made_up(run, following):
            self.fixed[following] = following.units or []
            run.part()
            del self.fixed[run]
            self.runs.remove(run)

    def _is_made_up(self, run: RevisedTrip, following: RevisedTrip) -> bool:
        is_its_train = following.was_start is not None and following.was_start.previous is run.was_end
        as_planned = is_its_train and {*run.riding, *following.riding} == set(following.units or ())
        return as_planned and not run.before and self.setting.effects.failed.isdisjoint(run.riding)

    def trips(self, trains: Mapping[RevisedTrip, Sized]) -> list[Trip]:
        """`trains` has the runs that the choice means to run. It is empty where the plan in force is kept."""
        trains = trains or {run: run.units for run in self.runs if run.units}
        return [within_the_notice(self.setting, run, self._trip(run), trains) for run in self.runs]

    def _trip(self, run: RevisedTrip) -> Trip:
        trip, fixed = run.trip, self.fixed.get(run)
        if fixed is None and run.base.fixed is not None and not (run.base.fixed and run.starts_short):
            fixed = run.base.fixed if self.setting.effects.failed.isdisjoint(run.base.fixed) else None
        following, most = run.next, run.base.max_units
        onward, reverses = (following.trip.id, run.reverses) if following else (None, run.base.reverses)
        most, planned = min(most, self.most_units.get(run, most)), fixed if run.left else run.units
        is_linked_so = trip.next == onward and trip.reverses == reverses
        if is_linked_so and trip.max_units == most and trip.fixed == fixed and trip.planned == planned:
            return trip
        return trip.replace(next=onward, reverses=reverses, max_units=most, fixed=fixed, planned=planned)

    def couplings(self) -> list[Coupling]:
        sides = {tuple(run.after[0].before): run.after for run in self.runs if run.after and not run.next}
        return [
            Coupling(
                arriving=[run.id for run in arriving],
                leaving=[run.id for run in leaving],
                reversed=[
                    *(run.id for run in arriving if run.end in arriving[0].backwards),
                    *(run.id for run in leaving if run.start in arriving[0].backwards),
                ],
            )
            for arriving, leaving in sides.items()
        ]

    def planned_moves(self) -> list[PlannedMove]:
        """The orders of the plan in force, at the ends of trips that are still there."""
        orders, moves = self.setting.orders or {}, []
        moving = {name for name, _, _ in orders}
        for run in (run for run in self.runs if run.base.id in moving):
            if types := orders.get((run.base.id, run.trip.origin, Way.OUT)):
                moves.append(PlannedMove(trip=run.id, way="out", types=types))
            if types := orders.get((run.base.id, run.trip.destination, Way.IN)):
                moves.append(PlannedMove(trip=run.id, way="in", types=types))
        return self.setting.told.bound_moves(self.runs, moves)

    def units(self, km_left: Mapping[str, float | None]) -> list[Unit]:
        present = self.setting.present
        numbers: dict[str, int] = {}
        for row in present.rows.values():
            number = -1
            for name in row:
                number = numbers[name] = max(number + 1, present.numbers.get(name, 0))
        units = []
        for unit in self.setting.scenario.units:
            stay = None if unit.id in self.entering_again else present.standing.get(unit.id)
            track, station = (stay.track, None if stay.track else stay.station) if stay else (None, None)
            position = numbers[unit.id] if track else None
            units.append(unit.replace(track=track, station=station, position=position, km_left=km_left[unit.id]))
        return units

    def km_run(self, before: Mapping[str, RevisedTrip]) -> dict[str, float]:
        """The km of each unit on the trips that the old scenario counted and the new one does not."""
        kept = {run.id: units for run, units in self.fixed.items()}
        present = self.setting.present
        km = {unit: present.km_put_right.get(unit, 0.0) for unit in self.setting.scenario.unit}
        for run in present.undone.revived:  # Its km were counted, and the new scenario may count them again.
            for unit in kept.get(run.id, ()) if run.left else run.units or ():
                km[unit] -= run.trip.km
        for trip in self.setting.scenario.trips:
            if before[trip.id].left:
                for unit in present.trains[trip.id]:
                    if unit in (before[trip.id].units or ()) and unit not in kept.get(trip.id, ()):
                        km[unit] += trip.km
        return km

    def km_to_a_depot(self, unit: str) -> float:
        """The km that a unit must still run before it can leave its train at a depot."""
        km: dict[RevisedTrip, float] = {}
        ahead = [run for run, units in self.fixed.items() if unit in units]
        for run in ahead:
            ahead += [each for each in run.after if each not in ahead]
        for run in sorted(ahead, key=lambda run: run.trip.departure):
            carried = [km[each] for each in run.before if each in km]
            has_no_way_off = run not in self.fixed and not self.setting.has_depot(run.trip.origin)
            if unit in self.fixed.get(run, ()) or (carried and has_no_way_off):
                km[run] = max(carried, default=0.0) + run.trip.km
        return round(max(km.values(), default=0.0), 6)

    def planned_parking(self) -> list[Stay]:
        """The stays of the plan in force that are not over, under the new ids of their trips."""
        present = self.setting.present
        arriving = {run.was_end.trip.id: run.trip.id for run in self.runs if run.was_end}
        leaving = {run.was_start.trip.id: run.trip.id for run in self.runs if run.was_start}

        def carried(stay: Stay, from_trip: str | None) -> Stay:
            to_trip = leaving.get(stay.to_trip or "")
            return stay.replace(from_trip=from_trip, to_trip=to_trip, station=None, arrival=None, departure=None)

        begun = [
            carried(stay, stay.from_trip if unit in self.entering_again else None)
            for unit, stay in present.standing.items()
        ]
        ahead = (stay for stay in present.stays if stay.from_trip in arriving and (stay.arrival or 0) >= present.now)
        return [*begun, *(carried(stay, arriving[stay.from_trip or ""]) for stay in ahead)]

    def past_trips(self) -> Iterator[Trip]:
        for run in self.gone:
            if self.fixed.get(run) != run.units:
                trip = run.trip
                yield (
                    trip
                    if trip.fixed == run.units and trip.planned is None
                    else trip.replace(fixed=run.units, planned=None)
                )

    def past_stays(self) -> list[Stay]:
        present = self.setting.present
        begun = (stay.replace(to_trip=None, departure=None, leaves_at="a") for stay in present.standing.values())
        return [*present.ended, *begun]


def pieces_of(runs: Sequence[RevisedTrip]) -> list[Piece]:
    return [
        Piece(id=run.id, trip=run.base.id, first=run.first, last=run.last, delay=run.delay)
        for run in runs
        if run.first or run.delay or run.trip.id != run.base.id or run.ends_short
    ]
