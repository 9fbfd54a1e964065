"""What all rows of the choice model share: the flow, the resources, and the trains that a trip is offered."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from rsrp.flows.flow import Flow
from rsrp.revision.choice.model.capacity import Depots, Platforms, SingleTracks
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.notice import Notice
from rsrp.revision.choice.model.stations import TIE_BREAK, DepotGate, Stations
from rsrp.revision.choice.offers.candidates import Candidates
from rsrp.revision.choice.offers.fleet import Composition, TrainMenu
from rsrp.revision.runs import End, RevisedTrip
from shared.railway import Trip
from shared.rules.trains import Way

SETTLED_SHARE = 0.1
"""In a settled depot, a changed order costs this share of a countermand more."""
LIKELY = 4
"""Of many compositions, a trip is offered this many of those that come to its station most often."""


class Model:
    def __init__(self, candidates: Candidates, fleet: TrainMenu, terms: Conditions) -> None:
        self.candidates, self.fleet, self.terms = candidates, fleet, terms
        self.turns, self.setting, self.flow = candidates.turns, candidates.setting, Flow()
        self.costs = costs = self.setting.scenario.costs
        seat_km = max((trip.km * trip.demand for trip in self.setting.timetable.values()), default=0)
        self.forbidden = 20 * (costs.cancelled_trip + costs.missing_seat_km * seat_km + costs.end_of_day + 1000)
        """The price of breaking a rule, which is paid only where nothing else can be done."""
        self.depots = Depots(self.flow, self.setting, fleet, self.forbidden)
        self.platforms = Platforms(self.flow, self.setting, self.forbidden, not candidates.scope.is_whole)
        self.single_tracks = SingleTracks(self.flow, self.setting, self.forbidden)
        notice = Notice(self.setting, fleet, terms.waiting)
        self.stations = Stations(self.flow, self.turns, fleet, self.depots, self.platforms, terms.pins, notice)
        self.stations.surcharges = dict.fromkeys(terms.settled_depots, SETTLED_SHARE * costs.per_countermand)
        self.likely = self._likely_trains()

    def _likely_trains(self) -> dict[str, list[Composition]]:
        """By station. A train with a retired unit is likely wherever it may get to before a depot."""
        counts = defaultdict[str, Counter[Composition]](Counter)
        retired = defaultdict[str, dict[Composition, None]](dict)
        runs = sorted(self.setting.present.runs, key=lambda run: run.trip.departure)
        for run in (run for run in runs if run.units):
            trip = self.candidates.trips.get(run.base.id)
            ends = [trip.course.stations[at] for at in trip.ends] if trip else [run.trip.destination]
            aboard = self.fleet.of(run.waiting if run.left else run.riding)
            for station in ends if trip or run.end in self.candidates.loose_ends else ():
                counts[station][self.fleet.like(run.units or ())] += 1 + run.left
            if not run.left and aboard and not self.setting.has_depot(run.trip.origin):
                retired[run.trip.origin][aboard] = None
            carried = [aboard] if run.left else list(retired[run.trip.origin])
            for station in (station for station in ends if not self.setting.has_depot(station)):
                retired[station] |= dict.fromkeys(filter(self.fleet.has_retired, carried))
        return {s: [*(train for train, _ in counts[s].most_common(LIKELY)), *retired[s]] for s in {*counts, *retired}}

    def menu(self, trip: Trip, station: str, planned: Iterable[Sequence[str] | None]) -> list[Composition]:
        likely = [*(self.fleet.like(units or ()) for units in planned), *self.likely.get(station, ())]
        return self.fleet.menu(trip, likely + self.fleet.every(trip) * self.candidates.scope.is_whole)

    def arrive(self, column: int, gate: DepotGate, trip: Trip | None, is_loose: bool) -> None:
        self.flow.at((Way.IN, gate), column, 1)
        arrival = self.stations.arrivals[gate.end]
        arrival.gates[gate], arrival.is_loose = None, is_loose
        arrival.may_shunt = trip is None or trip.shunt_side != "none"

    def leave(self, column: int, gate: DepotGate, is_loose: bool, cost: float = 0.0) -> None:
        self.flow.at((Way.OUT, gate), column, -1)
        departure = self.stations.departures[gate.end]
        departure.gates[gate], departure.is_loose = cost, is_loose

    def change(self, planned: Sequence[str] | None, train: Composition) -> float:
        if planned is None or self.setting.is_first_plan or self.fleet.like(planned) == self.fleet.sound(train):
            return 0.0
        return self.costs.changed_composition + TIE_BREAK

    def empty_run(self, trip: Trip | None = None) -> float:
        """The price of a new empty run, or of this trip if it is an empty run that the plan in force leaves out."""
        is_made = trip and (not trip.optional or any(run.units for run in self.setting.pieces.get(trip.id, ())))
        return 0.0 if is_made or self.setting.is_first_plan else self.costs.per_empty_run

    def know_the_order(self, end: End, run: RevisedTrip) -> None:
        units = run.waiting if run.base.shunt_side == "rear" else run.waiting[::-1]
        rests = [self.fleet.of(units[:count]) for count in range(1, len(units))]
        if end in self.stations.arrivals:
            self.stations.arrivals[end].rests = {self.fleet.of(units): rests}

    def occupy(self, column: int, run: RevisedTrip) -> None:
        """A run that keeps its times takes the platforms at which it is held, and its single tracks."""
        for wait in () if run.is_as_timetabled else self.turns.course(run.base.id).holds_of(run):
            self.platforms.take(column, wait.station, wait.start)
            self.platforms.clear(column, wait.station, wait.until)
        if self.setting.restrictions.single_tracks:
            self.single_tracks.occupy(run.id, column, self.turns.course(run.base.id).occupations_of(run))
