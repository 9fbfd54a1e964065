"""Give a train the units that it really has, and put right what follows for the units that they displace.

A reported unit and the planned unit that it displaces change roles from the train's departure on. So if `b` left in
place of `a`, then `a` is where the plan has `b`: on `b`'s train, or in `b`'s depot. A unit that was never fetched
stays on its own track. A unit that is missing without a replacement stands in the last depot that its train left.
"""

from collections.abc import Iterator, Sequence

from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.present import Present
from shared.railway import Stay


class Formations:
    def __init__(self, present: Present, runs: dict[str, RevisedTrip]) -> None:
        """`runs` are those of the whole day. They and the `present` are changed in place."""
        self.present, self.runs, self.scenario, self.now = present, runs, present.scenario, present.now

    def give(self, run: RevisedTrip, units: Sequence[str]) -> None:
        """A run that has not left gets the units at the platform, or by way of the train that is to form it."""
        if list(units) == run.units:
            return
        if run.left:
            self._correct(run, list(units))
        elif all(unit in run.riding or self._stands_at(unit, run.trip.origin) for unit in units):
            self._make_up(run, list(units))
        elif (previous := run.previous) and previous.left and previous.waiting:
            self.give(previous, units[:: -1 if previous.reverses else 1])
        elif run.units and all(unit in run.riding or self._stands_at(unit, run.trip.origin) for unit in run.units):
            self._make_up(run, run.units)
            self._correct(run, list(units))

    def _stands_at(self, unit: str, station: str) -> bool:
        return unit in self.present.standing and self.present.standing[unit].station == station

    def _make_up(self, run: RevisedTrip, units: list[str]) -> None:
        """The units have been fetched for the run, so no arriving train forms it."""
        present, surplus = self.present, [unit for unit in run.riding if unit not in units]
        self.present.upset_the_next_trips([*units, *(run.units or ())])
        for unit in (unit for unit in units if unit not in run.riding):
            present.fetch(unit, run.id, self.now)
        for earlier in list(run.before):
            earlier.part()
        run.units, run.riding = list(units), list(units)
        present.upset.add(run.base.id)
        for unit in surplus:
            present.send_back(unit, run.trip.origin)

    def _correct(self, run: RevisedTrip, units: list[str]) -> None:
        planned, since = list(run.units or ()), min(run.trip.departure, self.now)
        train = list(self._train_from(run))
        following = train[-1].next
        onward = [following] if following and not following.riding and {*(following.units or ())} == {*planned} else []
        missing, new = [unit for unit in planned if unit not in units], [unit for unit in units if unit not in planned]
        self.present.upset_the_next_trips([*missing, *new, *planned])
        pairs = [(one, other) for one in missing for other in new]
        for one, other in sorted(pairs, key=lambda pair: not self._are_alike(*pair)):
            if one in missing and other in new:
                missing.remove(one)
                new.remove(other)
                self._exchange(one, other, run, since)
        for unit in missing:
            self._leave_behind(unit, run)
        for unit in new:
            self._add(unit, train, since)
        self._put_in_order([*train, *onward], units)
        self.present.upset.add(run.base.id)
        self.present.make_the_tracks_hold(())

    def _are_alike(self, one: str, other: str) -> bool:
        return self.scenario.unit[one].type == self.scenario.unit[other].type

    def _train_from(self, run: RevisedTrip) -> Iterator[RevisedTrip]:
        """The run, and those that its train has begun since."""
        yield run
        following = run.next or self.runs.get(run.trip.next or "")
        if following and following.left and not {*(run.units or ())}.isdisjoint(following.units or ()):
            yield from self._train_from(following)

    def _exchange(self, planned: str, reported: str, run: RevisedTrip, since: int) -> None:
        present, other = self.present, {planned: reported, reported: planned}
        is_alike = self._are_alike(planned, reported)
        for each in (each for each in self.runs.values() if not other.keys().isdisjoint(each.units or ())):
            is_bound = not other.keys().isdisjoint(each.waiting if each.left else each.riding)
            if is_bound or (each.trip.arrival > since if each.left else is_alike or _is_at_hand(each)):
                self._set_units(each, [other.get(unit, unit) for unit in each.units or ()], each.trip.arrival > since)
        for each in present.runs:
            each.riding = [other.get(unit, unit) for unit in each.riding]
        own = next((stay for stay in present.ended if (stay.unit, stay.to_trip) == (planned, run.id)), None)
        was_there = present.standing.get(reported)
        present.exchange(planned, reported, since, lambda stay: self._follows_from(stay, since))
        has_not_moved = was_there and not self._follows_from(was_there, since)
        if own and own.track and was_there and has_not_moved and was_there.station == own.station:
            present.was_not_fetched(own, in_favour_of=was_there)

    def _follows_from(self, stay: Stay, since: int) -> bool:
        """Did the stay begin with a run that was still under way at that time, or later?"""
        run = self.runs.get(stay.from_trip or "")
        return run.trip.arrival > since if run else (stay.arrival or 0) > since

    def _leave_behind(self, unit: str, run: RevisedTrip) -> None:
        present, depots = self.present, self.scenario.depot
        route = (each for each in self.runs.values() if unit in (each.units or ()) and (each.left or each is run))
        earlier = [each for each in route if each.trip.departure <= run.trip.departure and each.trip.origin in depots]
        first = max(earlier, key=lambda each: each.trip.departure, default=None)
        since = min((first or run).trip.departure, self.now)
        self._take_off(unit, since)
        run.units = [each for each in run.units or () if each != unit]
        present.send_back(unit, first.trip.origin if first else next(iter(depots)))

    def _take_off(self, unit: str, since: int) -> None:
        """The unit has made none of the runs and stays that the plan in force gives it from that time on."""
        for each in self.runs.values():
            if unit in (each.units or ()) and each.left and (each.trip.arrival > since or unit in each.waiting):
                self._set_units(each, [other for other in each.units or () if other != unit], each.trip.arrival > since)
        self.present.lose_sight_of(unit, since, lambda stay: self._follows_from(stay, since))

    def _add(self, unit: str, train: Sequence[RevisedTrip], since: int) -> None:
        present, last = self.present, train[-1]
        self._take_off(unit, since)
        for each in train:
            self._set_units(each, [*(each.units or ()), unit], True)
        is_over = last.left and last.trip.arrival < self.now and not last.waiting
        if is_over and last.trip.destination in self.scenario.depot:
            present.send_back(unit, last.trip.destination)
        else:
            present.keep(last)
            for each in train:
                each.riding = [*each.riding, unit] if each.riding or each is last else []

    def _put_in_order(self, train: Sequence[RevisedTrip], units: list[str]) -> None:
        for run in train:
            if run.left and {*units} != {*(run.units or ())}:
                return
            self._set_units(run, units, True)
            run.riding = [unit for unit in units if unit in run.riding]
            units = units[::-1] if (run.reverses if run.next else run.trip.reverses) else units

    def _set_units(self, run: RevisedTrip, units: list[str], is_its_km: bool) -> None:
        """The km of a run count when the scenario drops it. Those that have been counted move to the new units here.

        Without `is_its_km` the units only stand in for others at the end of the run, and the km stay with those.
        """
        present, old = self.present, run.units or []
        if run.left:
            uncounted = present.trains.get(run.id, [])
            counted = [unit for unit in old if unit not in uncounted]
            is_kept = run.id in self.scenario.trip and (bool(uncounted) or not old)
            present.trains[run.id] = [unit for unit in units if unit not in counted] if is_kept else []
            for sign, these, those in ((-1, old, units), (1, units, old)):
                for unit in (unit for unit in these if unit not in those):
                    counts_later = unit in (present.trains[run.id] if sign > 0 else uncounted)
                    present.km_put_right[unit] += sign * run.trip.km * (is_its_km - counts_later)
        run.units = list(units)


def _is_at_hand(run: RevisedTrip) -> bool:
    """Has a run that has not left got units already, or a train that is on its way to it?"""
    return bool(run.riding) or any(each.left for each in run.before)
