"""Where every unit is at `now`, if the plan in force has been followed until then and no report says otherwise."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy

from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.rewinding import Rewinding
from shared.disruption import UnitPosition
from shared.plan import Plan
from shared.railway import Stay
from shared.rules.stays import joined_stays
from shared.rules.trains import TOLERANCE, entering_time
from shared.scenario import Scenario


class Present:
    """The tracks at `now`. Making one also fills in `riding` on the runs of the plan in force."""

    def __init__(
        self, scenario: Scenario, plan: Plan, runs: Mapping[str, RevisedTrip], now: int, undone: Rewinding | None = None
    ) -> None:
        self.scenario, self.now = scenario, now
        self.undone = undone or Rewinding(scenario, runs, now)
        """What the plan in force assumed, and has not happened."""
        self.runs = [*(runs[trip.id] for trip in scenario.trips), *self.undone.revived]
        self.upset = {run.base.id for run in self.undone.still_aboard}
        """The trips whose trains are not where, or not what, the plan in force has them."""
        self.as_planned = list(runs.values())
        """The runs of the whole day as the plan in force has them, before any report put them right."""
        self.trains = dict(plan.trains)
        """For each of the scenario's trips, the units whose km on it have yet to be counted."""
        self.km_put_right = defaultdict[str, float](float)
        """By unit, the km that it has really run and that `trains` leaves out. They may be negative."""
        self.stays = joined_stays(scenario, plan)
        """All stays of the plan in force, future ones too."""
        self.ended: list[Stay] = []
        self.standing: dict[str, Stay] = {}
        """The stay that each unit in a depot is in."""
        self.rows: dict[str, list[str]] = {track: [] for track in scenario.track}
        self.numbers: dict[str, int] = {}
        """The positions that reports gave."""
        self.corrected: set[str] = set()
        """The tracks whose units are not as planned."""
        self._sort_the_stays(plan)
        self._find_the_riders(plan)
        self.upset_the_next_trips([unit for run in self.undone.still_aboard for unit in run.units or ()])
        self.make_the_tracks_hold(())

    def _sort_the_stays(self, plan: Plan) -> None:
        history = self.scenario.history
        put_away = {(stay.unit, stay.from_trip) for stay in history.stays} if history else set()
        still_aboard = {run.id for run in self.undone.still_aboard}
        for stay in (stay for stay in self.stays if stay.from_trip not in still_aboard):
            has_begun = (
                stay.from_trip is None or (stay.arrival or 0) < self.now or (stay.unit, stay.from_trip) in put_away
            )
            # A train that the plan left at a station with no depot has not been put away: it is still at the platform.
            if stay.station in self.scenario.depot and has_begun:
                if stay.departure is not None and (stay.departure < self.now or stay.to_trip is None):
                    self.ended.append(stay)
                else:
                    self.standing[stay.unit] = stay
        self._line_up(plan)

    def _line_up(self, plan: Plan) -> None:
        """Order each track. Units that have stood since the scenario began keep their order, and others join an end."""
        scenario = self.scenario
        entered = []
        for stay in self.standing.values():
            trip = scenario.trip.get(stay.from_trip or "")
            if stay.track and trip and stay.unit in plan.trains[trip.id]:
                place = plan.trains[trip.id].index(stay.unit)
                entered.append((entering_time(scenario, trip), trip.id, place, stay.unit, stay.track, stay.enters_at))
        newcomers = {entry[3] for entry in entered}
        for track, row in self.rows.items():
            starters = (unit.id for unit in scenario.standing_on(track))
            row += (unit for unit in starters if unit in self.standing and unit not in newcomers)
        for *_, unit, track, end in sorted(entered):
            self.rows[track].insert(len(self.rows[track]) if end == "a" else 0, unit)

    def _find_the_riders(self, plan: Plan) -> None:
        put_away = {(stay.unit, stay.from_trip) for stay in (*self.ended, *self.standing.values())}
        for run in sorted(self.runs, key=lambda run: -run.trip.departure):
            if run.left:
                gone = {unit for each in run.after if each.left for unit in each.units or () if unit not in each.riding}
                is_undone = run in self.undone.revived or run in self.undone.still_aboard
                listed = run.units or [] if is_undone else plan.trains[run.id]
                run.riding = [
                    unit
                    for unit in run.units or ()
                    if (unit, run.id) not in put_away and unit not in gone and unit in listed
                ]
        placed = {*self.standing, *(unit for run in self.runs for unit in run.riding)}
        for run in sorted(self.runs, key=lambda run: run.trip.departure):
            if not run.left:
                run.riding = [unit for unit in run.units or () if unit not in placed]
                placed.update(run.riding)

    def is_over(self, run: RevisedTrip) -> bool:
        """Has a train that has left done anything since it arrived? If so, nothing about its trip can change."""
        return run.riding != run.units or not run.riding or any(each.left and each.units for each in run.after)

    def correct(self, reports: Iterable[tuple[int, UnitPosition]]) -> None:
        """Put units where position reports say that they are. A report is ignored if its unit was fetched after it."""
        latest = {event.unit: event for time, event in reports if not self._has_moved_since(event.unit, time)}
        before = {track: list(row) for track, row in self.rows.items()}
        for unit in latest:
            self._take_away(unit)
        for event in sorted(latest.values(), key=lambda event: event.position):
            self.rows[event.track].insert(event.position, event.unit)
            self.numbers[event.unit] = event.position
            self._stand(event.unit, self.scenario.station_of_track[event.track], event.track)
        self.corrected |= {track for track, row in self.rows.items() if row != before[track]}
        self.make_the_tracks_hold(latest)

    def upset_the_next_trips(self, units: Collection[str]) -> None:
        """The next trip of each of these units must be chosen anew."""
        ahead = sorted((run for run in self.runs if units and not run.left), key=lambda run: run.trip.departure)
        firsts = (next((run for run in ahead if unit in (run.units or ())), None) for unit in units)
        self.upset.update(run.base.id for run in firsts if run)

    def keep(self, run: RevisedTrip) -> None:
        """A run that the scenario no longer holds, or never did, turns out to be under way."""
        if run not in self.runs:
            self.runs.append(run)
            self.undone.revived[run] = None

    def fetch(self, unit: str, trip: str | None, time: int) -> None:
        """The unit has left its track."""
        stay = self.standing.pop(unit)
        self.ended.append(stay.replace(to_trip=trip, departure=max(time, stay.arrival or 0)))
        if stay.track:
            self.rows[stay.track].remove(unit)
            self.corrected.add(stay.track)

    def lose_sight_of(self, unit: str, since: int, is_later: Callable[[Stay], bool]) -> None:
        """The unit is on no train and no track from that time on, and has not made the stays that `is_later` picks."""
        if unit in self.standing:
            self.fetch(unit, None, since)
        kept = (stay for stay in self.ended if stay.unit != unit or not is_later(stay))
        self.ended = [_up_to(stay, since) if stay.unit == unit else stay for stay in kept]
        for run in self.runs:
            run.riding = [other for other in run.riding if other != unit]

    def exchange(self, one: str, other: str, since: int, is_later: Callable[[Stay], bool]) -> None:
        """Two units change places at that time, and each makes those of the other's stays that `is_later` picks."""
        names = {one: other, other: one}

        def shared(stay: Stay) -> list[Stay]:
            """A stay that is going on at that time is split in two. The second part is the other unit's."""
            if stay.unit not in names or _up_to(stay, since) is stay:
                return [stay]
            taken_over = stay.replace(unit=names[stay.unit])
            if is_later(stay):
                return [taken_over]
            return [_up_to(stay, since), taken_over.replace(from_trip=None, arrival=max(since, stay.arrival or 0))]

        self.ended = [part for stay in self.ended for part in shared(stay)]
        self.stays = [shared(stay)[-1] for stay in self.stays]
        for stay in [self.standing.pop(unit) for unit in names if unit in self.standing]:
            *over, self.standing[names[stay.unit]] = shared(stay.replace(departure=None))
            self.ended += over
        self.rows = {track: [names.get(unit, unit) for unit in row] for track, row in self.rows.items()}
        stays = (self.standing.get(unit) for unit in names)
        self.corrected.update(stay.track for stay in stays if stay and stay.track)

    def was_not_fetched(self, own: Stay, in_favour_of: Stay) -> None:
        """The unit of the stay `own` has remained on that track, and the unit of the other stay was fetched instead."""
        self.lose_sight_of(own.unit, self.now, lambda stay: (stay.arrival or 0) >= (own.departure or 0))
        instead = in_favour_of.replace(
            to_trip=own.to_trip, departure=max(own.departure or 0, in_favour_of.arrival or 0)
        )
        replaced = {(stay.unit, stay.from_trip, stay.arrival) for stay in (own, in_favour_of)}
        self.ended = [stay for stay in self.ended if (stay.unit, stay.from_trip, stay.arrival) not in replaced]
        self.ended.append(instead)
        self.standing[own.unit] = own.replace(to_trip=None, departure=None)
        row = self.rows[own.track or ""]
        later = [at for at, unit in enumerate(row) if (self.standing[unit].arrival or 0) >= (own.departure or 0)]
        by_its_end = min((at for at in later if self.standing[row[at]].enters_at == "a"), default=len(row))
        row.insert(by_its_end if own.leaves_at == "a" else sum(at < by_its_end for at in later), own.unit)
        self.corrected.add(own.track or "")

    def _has_moved_since(self, unit: str, time: int) -> bool:
        return any(stay.unit == unit and stay.to_trip and (stay.departure or 0) >= time for stay in self.ended)

    def _take_away(self, unit: str) -> None:
        if (stay := self.standing.get(unit)) and stay.track:
            self.rows[stay.track].remove(unit)
        for run in self.runs:
            if unit in run.riding:
                run.riding = [other for other in run.riding if other != unit]
                if run.left and run.trip.arrival > self.now:
                    run.units = [other for other in run.units or () if other != unit]

    def _stand(self, unit: str, station: str, track: str | None) -> None:
        """End the unit's stay and begin another, unless it is on that track already."""
        stay = self.standing.get(unit)
        if stay and (stay.station, stay.track) == (station, track):
            return
        if stay:
            self.ended.append(stay.replace(to_trip=None, departure=self.now))
        self.standing[unit] = Stay(unit=unit, track=track, station=station, arrival=self.now)

    def make_the_tracks_hold(self, reported: Iterable[str]) -> None:
        """Units for which a track has no room cannot be on it, so they count as unparked: the outermost first."""
        certain = set(reported)
        for track, row in self.rows.items():
            while self._room(track) < 0:
                unit = max(row, key=lambda unit: (unit not in certain, row.index(unit)))
                row.remove(unit)
                self.corrected.add(track)
                self._stand(unit, self.scenario.station_of_track[track], None)

    def _room(self, track: str) -> float:
        taken = sum(self.scenario.type_of(unit).length_m for unit in self.rows[track])
        return self.scenario.track[track].length_m + TOLERANCE - taken

    def with_units_back(self, units: Iterable[tuple[str, str]]) -> "Present":
        """A copy in which these units, each with its depot, are on tracks again."""
        other = copy(self)
        other.ended, other.standing, other.corrected = list(self.ended), dict(self.standing), set(self.corrected)
        other.rows = {track: list(row) for track, row in self.rows.items()}
        for unit, station in units:
            other.send_back(unit, station)
        return other

    def send_back(self, unit: str, station: str) -> None:
        """Put a unit that is on no train into a depot: on the track that it last stood on, or on another with room.

        It keeps off a track from which a unit is due out within the notice, since no other could take that one's place.
        """
        told = self.now + 60 * self.scenario.notice_minutes
        due = {stay.track for stay in self.standing.values() if stay.to_trip and (stay.departure or 0) < told}
        last = next((stay for stay in reversed(self.ended) if stay.unit == unit), None)
        own = last.track if last else None
        tracks = sorted(self.scenario.depot[station].tracks, key=lambda track: (track.id in due, track.id != own))
        length = self.scenario.type_of(unit).length_m
        track = next((t.id for t in tracks if not t.is_closed(self.now) and self._room(t.id) >= length), None)
        if track:
            by_end_b = last and track == own and last.leaves_at == "b"
            self.rows[track].insert(0 if by_end_b else len(self.rows[track]), unit)
            self.corrected.add(track)
        self._stand(unit, station, track)

    def may_enter_again(self, units: list[str], run: RevisedTrip) -> bool:
        """Would these units of `run` stand just as they do, if they entered their tracks at `now` instead?"""
        rows: dict[str, list[str]] = {}
        for unit in units:
            stay = self.standing.get(unit)
            if not stay or stay.from_trip != run.id or not stay.track or stay.track in self.corrected:
                return False
            if self.scenario.track[stay.track].is_closed(self.now):
                return False
            row = rows.setdefault(stay.track, [other for other in self.rows[stay.track] if other not in units])
            row.insert(len(row) if stay.enters_at == "a" else 0, unit)
        return all(row == self.rows[track] for track, row in rows.items())


def _up_to(stay: Stay, time: int) -> Stay:
    """The stay itself if it is over by that time, and otherwise a copy that ends then."""
    is_over = stay.departure is not None and stay.departure <= time
    return stay if is_over else stay.replace(to_trip=None, departure=max(time, stay.arrival or 0))
