"""Take back what the plan in force only assumed: that a train has left, has come in, or has been put away.

A report can say that it has not. For example, at 08:06 a `delay` of 25 minutes `at` the origin of the 08:00 says that
the train is still there. An order that is refused after its time says the same of the move that it asked for.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from rsrp.revision.calls import TimingPoint, find_trip, points_of
from rsrp.revision.events.effects import Effects
from rsrp.revision.runs import RevisedTrip
from shared.disruption import Delay
from shared.rules.event_log import RECENT_PAST
from shared.rules.track_graph import TrackGraph
from shared.scenario import Scenario


@dataclass
class Rewinding:
    """What has not happened after all. Taking something back clears `left` on the runs that follow from it."""

    scenario: Scenario
    runs: Mapping[str, RevisedTrip]
    now: int
    still_at: dict[RevisedTrip, float] = field(default_factory=dict)
    """For a run that has left, the place of the call beyond which its train has not gone."""
    still_aboard: dict[RevisedTrip, None] = field(default_factory=dict)
    """The runs whose units have neither gone to a track nor on to another trip."""
    revived: dict[RevisedTrip, None] = field(default_factory=dict)
    """The runs that the scenario had dropped as over, and needs again."""

    def follow_reports(self, delays: Iterable[Delay], effects: Effects, graph: TrackGraph) -> None:
        """Only a delay that names a call can say that a train has not passed it. Any other takes effect from `now`."""
        for delay in (delay for delay in delays if delay.at or delay.steps):
            bases = {run.base.id: run.base for run in self.runs.values() if delay.trip.startswith(run.base.id)}
            if not (found := find_trip(delay.trip, bases, graph)) or found[0].id not in effects.trips:
                continue
            trip, points = found[0], points_of(found[0], graph)
            late = dict(zip(points, effects.trips[trip.id].lateness(trip, points), strict=True))
            named = [point for point in _calls_named(delay, points) if point.place >= found[1]]
            for run in [run for run in self.runs.values() if run.base.id == trip.id and run.left and run.units]:
                for point, planned in _planned_times(run, points):
                    reported = point.departure + late[point][1]
                    if point.place == run.last:
                        reported = point.arrival + late[point][0]
                    if point in named and self.now - RECENT_PAST <= planned < self.now <= reported:
                        self.has_not_passed(run, point.place)
                        break

    def has_not_passed(self, run: RevisedTrip, place: float) -> None:
        if place == run.first:
            self.has_not_left(run)
        else:
            self.still_at[run] = place
            self.has_not_ended(run)

    def has_not_left(self, run: RevisedTrip) -> None:
        """The train that was to form the run is still at the platform."""
        if not run.left:
            return
        run.left = False
        self.still_at.pop(run, None)
        self.has_not_ended(run)
        for earlier in () if run.before else self.runs.values():
            if earlier.trip.next == run.id and not {*(earlier.units or ())}.isdisjoint(run.units or ()):
                self._revive(earlier)
                earlier.lead_to(run, earlier.trip.reverses)

    def has_not_ended(self, run: RevisedTrip) -> None:
        """The run's units are still on its train, so nothing that they were to do afterwards has begun."""
        self.still_aboard[run] = None
        self._revive(run)
        units = set(run.units or ())
        later = (each for each in self.runs.values() if each.left and each.trip.departure > run.trip.departure)
        for each in sorted(later, key=lambda each: each.trip.departure):
            if not units.isdisjoint(each.units or ()):
                self.has_not_left(each)

    def _revive(self, run: RevisedTrip) -> None:
        if run.id not in self.scenario.trip:
            self.revived[run] = None
            following = self.runs.get(run.trip.next or "")
            if following and not (following.left or following.before or run.after):
                run.lead_to(following, run.trip.reverses)


def _calls_named(delay: Delay, points: list[TimingPoint]) -> list[TimingPoint]:
    if delay.steps:
        return [point for point in points if any(step.call == point.place for step in delay.steps)]
    return [point for point in points if point.station == delay.at][:1]


def _planned_times(run: RevisedTrip, points: list[TimingPoint]) -> Iterator[tuple[TimingPoint, int]]:
    """When the plan in force has the run leave each station that it lists, and reach its last."""
    trip, ahead = run.trip, (point for point in points if run.first <= point.place <= run.last)
    calls = [(trip.origin, trip.departure), *((stop.station, stop.time) for stop in trip.stops)]
    for station, time in (*calls, (trip.destination, trip.arrival)):
        if point := next((point for point in ahead if point.station == station), None):
            yield point, time
