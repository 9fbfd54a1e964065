"""The empty runs that the flow may use. There are too many to write down, so the duals pick them as they are needed.

A run goes from the end of a train straight to a depot, or from a depot or a platform just in time for a train's start.
In a tight attempt, a train may also clear a station with few platforms and wait at another.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rsrp.circulation import problem
from rsrp.circulation.journey import Journey
from rsrp.circulation.model import FlowModel, FlowStep, StepKind
from rsrp.circulation.places import LEAVING
from rsrp.flows.grid import Composition, PlaceTimeline
from shared.lp import Floats, Ints, Mask

_PER_SECOND = problem.WAITING_MINUTE / 60


@dataclass
class _Batch:
    """The runs of one composition between one timeline and the starts, or the ends, of trains."""

    kind: StepKind
    composition: Composition
    station: str
    timeline: PlaceTimeline
    trips: list[Journey]
    rows: Ints
    departures: Floats
    seconds: Floats
    nodes: Ints
    costs: Floats
    unused: Mask

    def reduced_costs(self, duals: Floats) -> Floats:
        """Each unused run's reduced cost. The price of room is left out, so it is never too high."""
        gain = self.timeline.worth(self.composition, self.nodes, duals) - duals[self.rows]
        return np.where(self.unused, self.costs + (-gain if self.kind.follows_its_trip else gain), np.inf)


class EmptyRunPricing:
    def __init__(self, model: FlowModel) -> None:
        self._model, self._batches = model, list[_Batch]()
        if not model.attempt.for_seats:
            for composition, rows in model.end_rows.items():
                self._batches += self._from_ends(composition, rows)
            for composition, rows in model.start_rows.items():
                self._batches += self._to_starts(composition, rows)
        self._batches = [batch for batch in self._batches if batch.unused.any()]
        for batch in self._batches:
            batch.timeline.open_to(batch.composition)

    def add_best(self, duals: Floats) -> int:
        """Add, for each start and end of a train, the run that would save most. Returns how many there were."""
        best, owner = np.full(len(duals), -1e-4), np.full((len(duals), 2), -1)
        for number, batch in enumerate(self._batches):
            costs = batch.reduced_costs(duals)
            places = np.flatnonzero(costs < best[batch.rows])
            rows = batch.rows[places]
            best[rows], owner[rows, 0], owner[rows, 1] = costs[places], number, places
        chosen = owner[owner[:, 0] >= 0].tolist()
        for number, place in chosen:
            self._add(self._batches[number], place)
        return len(chosen)

    def add_likeliest(self, duals: Floats, most: int) -> None:
        """Add the `most` runs with the least reduced costs. Whole units may need runs that fractions do not."""
        costs = [batch.reduced_costs(duals) for batch in self._batches]
        everything = np.concatenate([[np.inf], *costs])
        limit = np.sort(everything)[min(most, len(everything) - 1)]
        for batch, own in zip(self._batches, costs, strict=True):
            for place in np.flatnonzero(own < limit).tolist():
                self._add(batch, place)

    def _from_ends(self, composition: Composition, ends: Mapping[Journey, int]) -> Iterator[_Batch]:
        model, trips, rows = self._model, list(ends), np.array(list(ends.values()))
        turns = np.array([model.supply.turns[trip.destination] for trip in trips])
        departures = np.array([trip.arrival for trip in trips], dtype=np.float64) + turns
        cramped = np.array([model.attempt.tight and trip.destination in model.supply.platforms for trip in trips])
        for station, seconds in self._reach(composition, trips, after=True):
            if line := model.places.depots.get(station):
                ready = departures + seconds + model.places.ready_in_depot(station, 0) + model.attempt.margin
                costs = _price(composition, seconds) + _PER_SECOND * turns + model.depot_move
                where = StepKind.TO_DEPOT, composition, station, line
                yield _Batch(*where, trips, rows, departures, seconds, line.nodes_from(ready), costs, seconds > 0)
            if cramped.any() and (line := model.places.platforms.get(station)):
                nodes = line.nodes_from(departures + seconds + model.supply.turns[station])
                costs = _price(composition, seconds) + _PER_SECOND * (turns + line.times[nodes] - departures - seconds)
                where = StepKind.TO_PLATFORM, composition, station, line
                yield _Batch(*where, trips, rows, departures, seconds, nodes, costs, cramped & (seconds > 0))

    def _to_starts(self, composition: Composition, starts: Mapping[Journey, int]) -> Iterator[_Batch]:
        model, trips, rows = self._model, list(starts), np.array(list(starts.values()))
        margin, turning = model.attempt.margin, np.array([model.may_turn(trip) for trip in trips])
        turns = np.array([model.supply.turns[trip.origin] for trip in trips])
        leaving = np.array([trip.departure for trip in trips], dtype=np.float64)
        for station, seconds in self._reach(composition, trips, after=False):
            latest, costs = leaving - turns - seconds, _price(composition, seconds) + _PER_SECOND * turns
            if line := model.places.depots.get(station):
                shunt = model.supply.depots[station].shunt_seconds
                departures = np.maximum(latest, model.supply.earliest + shunt)
                nodes = line.nodes_until(departures - shunt + LEAVING - margin)
                usable = (seconds > 0) & (departures + seconds <= leaving)
                where = StepKind.FROM_DEPOT, composition, station, line
                yield _Batch(*where, trips, rows, departures, seconds, nodes, costs + model.depot_move, usable)
            if (line := model.places.platforms.get(station)) and composition in line.first_rows:
                nodes = line.nodes_until(latest - margin)
                costs, usable = costs + _PER_SECOND * (latest - line.times[nodes]), (seconds > 0) & (nodes > 0)
                where = StepKind.FROM_PLATFORM, composition, station, line
                yield _Batch(*where, trips, rows, latest, seconds, nodes, costs, usable & turning)

    def _reach(self, composition: Composition, trips: list[Journey], after: bool) -> Iterator[tuple[str, Floats]]:
        """Each place, with the time of a run between it and each trip's end or start. It is 0 where there is no run."""
        stations = [trip.destination if after else trip.origin for trip in trips]
        numbers = {trip: number for number, trip in enumerate(trips)}
        slower = [(place, lost) for place, lost in self._model.attempt.slower.items() if place.after == after]
        slower = [(place, lost) for place, lost in slower if place.trip in numbers]
        supply, places = self._model.supply, self._model.places
        avoid, (distinct, which) = supply.barred(composition), np.unique(stations, return_inverse=True)
        reach = [supply.ways.seconds_from(station, avoid) for station in distinct.tolist()]
        for station in sorted({*places.depots, *places.platforms}):
            if any(seconds := [each.get(station, 0) for each in reach]):
                running, more = np.array(seconds, dtype=np.float64)[which], np.zeros(len(trips))
                for place, lost in slower:
                    if place.station in (station, None):
                        more[numbers[place.trip]] = max(more[numbers[place.trip]], lost)
                yield station, np.where((running > 0) & (more < np.inf), running + more, 0)

    def _add(self, batch: _Batch, place: int) -> None:
        batch.unused[place] = False
        model, composition, trip, row = self._model, batch.composition, batch.trips[place], int(batch.rows[place])
        departure, margin = int(batch.departures[place]), model.attempt.margin
        arrival = departure + int(batch.seconds[place])
        if batch.kind.follows_its_trip:
            if batch.kind is StepKind.TO_DEPOT:
                arc = model.enter_depot(batch.station, composition, arrival, margin)
            else:
                arc = batch.timeline.enter(composition, arrival, arrival + model.supply.turns[batch.station])
            terms = [(row, -1.0), *model.places.platforms[trip.destination].stand(composition, trip.arrival, departure)]
        else:
            if batch.kind is StepKind.FROM_DEPOT:
                arc = model.leave_depot(batch.station, composition, departure, margin)
            else:
                arc = batch.timeline.leave(composition, departure, departure - margin)
            terms = [(row, 1.0), *model.places.platforms[trip.origin].stand(composition, arrival, trip.departure)]
        if arc:
            step = FlowStep(batch.kind, trip, composition, batch.station, departure)
            model.add_step(step, float(batch.costs[place]), terms + arc.terms)


def _price(composition: Composition, seconds: Floats) -> Floats:
    return problem.EMPTY_RUN + len(composition) * seconds / 60
