"""Hand an assigned circulation to the depots, and read their answers back as a solution."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from depot.feasibility.traffic import FOR_GOOD, OUTSIDE, Parked, Step, TrackEnd, Traffic, TypedStay
from rsrp.routing.network.circulation import Circulation, StintMove
from rsrp.routing.parking.assignment import Assignment, routes_in
from shared.railway import Stay, Unit
from shared.rules.charges import charges
from shared.rules.unit_limits import UnitLimits

Moves = Sequence[tuple[str, TrackEnd]]
"""The moves at one depot, in order: each unit, and where it enters or leaves."""


class DepotProblem:
    """One depot's traffic under an assignment. `units` names the unit of each stay."""

    def __init__(
        self, circulation: Circulation, assignment: Assignment, depot: int, unit_limits: Mapping[str, UnitLimits]
    ) -> None:
        net = self.network = circulation.network
        self.index, self.depot, self.shunts = depot, net.region.depots[depot], circulation.shunts_at[depot]
        self._track_index = {track.id: index for index, track in enumerate(self.depot.tracks)}
        steps = [
            Step(net.events[shunt.event].time, circulation.entering(shunt), circulation.stints[shunt.stint].type)
            for shunt in self.shunts
        ]
        starts: list[tuple[str, int | None]] = [(unit.id, None) for unit in self._starters()]
        present, leaves = {unit: stay for stay, (unit, _) in enumerate(starts)}, {}
        for step, shunt in enumerate(self.shunts):
            if steps[step].entering:
                present[assignment[shunt.stint]] = len(starts)
                starts.append((assignment[shunt.stint], step))
            else:
                leaves[present.pop(assignment[shunt.stint])] = step
        self.units = [unit for unit, _ in starts]
        stays = [
            self._stay(unit_limits[unit], enters, leaves.get(at, FOR_GOOD)) for at, (unit, enters) in enumerate(starts)
        ]
        self.traffic = Traffic(self.depot.tracks, [kind.length_m for kind in net.scenario.unit_types], steps, stays)

    def stays_of(self, units: Collection[str]) -> list[int]:
        return [stay for stay, unit in enumerate(self.units) if unit in units]

    def stays_leaving_for(self, stints: Collection[int]) -> list[int]:
        leaves = (stay.leaves for stay in self.traffic.stays)
        return [stay for stay, step in enumerate(leaves) if step != FOR_GOOD and self.shunts[step].stint in stints]

    def trip_of(self, shunt: StintMove) -> str:
        return self.network.events[shunt.event].trip_id

    def parked_by(self, moves: Moves) -> Parked:
        steps, places = self.traffic.steps, [place for _, place in moves]
        stay_at = {step: index for index, stay in enumerate(self.traffic.stays) for step in (stay.enters, stay.leaves)}
        outside = sum(step.entering and place.track == OUTSIDE for step, place in zip(steps, places, strict=True))
        return Parked([stay_at[step] for step in range(len(moves))], places, outside)

    def _starters(self) -> list[Unit]:
        on_tracks = [unit for track in self.depot.tracks for unit in self.network.scenario.standing_on(track.id)]
        return on_tracks + [unit for unit in self.network.region.units if unit.station == self.depot.station]

    def _stay(self, limits: UnitLimits, enters: int | None, leaves: int) -> TypedStay:
        unit, kind = limits.unit, self.network.menus.type_index[limits.unit.type]
        from_trip = None if enters is None else self.trip_of(self.shunts[enters])
        planned = self.network.scenario.planned_stay(unit.id, from_trip)
        exit_end = planned.leaves_at if planned else "a"
        if enters is None:
            return TypedStay(
                kind, None, leaves, TrackEnd(self._track_index.get(unit.track or "", OUTSIDE)), exit=exit_end
            )
        pin = limits.must_park.get(from_trip or "")
        track = self._track_index.get(pin or (planned.track if planned else None) or "")
        place = None if track is None else TrackEnd(track, planned.enters_at if planned else "a")
        return TypedStay(kind, enters, leaves, place, pinned=pin is not None, exit=exit_end)


@dataclass(frozen=True)
class Solution:
    """A circulation with every stay parked. The depots may have swapped departures, so it assigns the units anew."""

    circulation: Circulation
    problems: Sequence[DepotProblem]
    parked: Sequence[Parked]
    unit_limits: Mapping[str, UnitLimits]

    @classmethod
    def of_moves(
        cls, circulation: Circulation, moves: Sequence[Moves], unit_limits: Mapping[str, UnitLimits]
    ) -> "Solution":
        """The solution in which each depot makes these moves."""
        assignment = [stint.aboard or "" for stint in circulation.stints]
        for shunts, made in zip(circulation.shunts_at, moves, strict=True):
            for shunt, (unit, _) in zip(shunts, made, strict=True):
                assignment[shunt.stint] = unit
        problems = [DepotProblem(circulation, assignment, depot, unit_limits) for depot in range(len(moves))]
        parked = [problem.parked_by(made) for problem, made in zip(problems, moves, strict=True)]
        return cls(circulation, problems, parked, unit_limits)

    @cached_property
    def assignment(self) -> Assignment:
        source: dict[int, int | str] = {}
        for problem, parked in zip(self.problems, self.parked, strict=True):
            for shunt, stay in zip(problem.shunts, parked.stays, strict=True):
                if not self.circulation.entering(shunt):
                    enters = problem.traffic.stays[stay].enters
                    source[shunt.stint] = problem.units[stay] if enters is None else problem.shunts[enters].stint
        assignment = [stint.aboard or "" for stint in self.circulation.stints]
        for shunt in self.circulation.shunts:
            if (before := source.get(shunt.stint)) is not None:
                assignment[shunt.stint] = before if isinstance(before, str) else assignment[before]
        return assignment

    @cached_property
    def cost(self) -> float:
        unit_limits = [self.unit_limits[unit.id] for unit in self.circulation.network.region.units]
        extra = charges(self.circulation.network.scenario, unit_limits, routes_in(self.circulation, self.assignment))
        return self.circulation.cost + sum(charge.cost for charge in extra)

    @property
    def unparked(self) -> int:
        return sum(parked.unparked for parked in self.parked)

    @property
    def swaps(self) -> int:
        return sum(
            not step.entering and problem.traffic.stays[stay].leaves != index
            for problem, parked in zip(self.problems, self.parked, strict=True)
            for index, (step, stay) in enumerate(zip(problem.traffic.steps, parked.stays, strict=True))
        )

    @cached_property
    def over_limits(self) -> set[str]:
        """The units whose routes break their limits."""
        routes, scenario = routes_in(self.circulation, self.assignment), self.circulation.network.scenario
        limits = {unit: self.unit_limits[unit] for unit in routes}
        track_after = defaultdict[str, dict[str, str | None]](dict)
        for stay in self.stays if any(each.must_park for each in limits.values()) else ():
            track_after[stay.unit][stay.from_trip or ""] = stay.track
        return {
            unit for unit in routes if not limits[unit].are_kept(scenario, routes[unit], self.trains, track_after[unit])
        }

    @cached_property
    def trains(self) -> dict[str, list[str]]:
        trips = self.circulation.network.trips
        trains: dict[str, list[str]] = {trip.id: [] for trip in trips}
        for (trip, _), stint in sorted(self.circulation.stint_at.items()):
            trains[trips[trip].id].append(self.assignment[stint])
        return trains

    @cached_property
    def stays(self) -> list[Stay]:
        return [
            stay
            for problem, parked in zip(self.problems, self.parked, strict=True)
            for stay in self._stays(problem, parked)
        ]

    def _stays(self, problem: DepotProblem, parked: Parked) -> Iterator[Stay]:
        steps = problem.traffic.steps
        leaving = {stay: step for step, stay in enumerate(parked.stays) if not steps[step].entering}
        for index, stay in enumerate(problem.traffic.stays):
            enters, leaves = stay.enters, leaving.get(index)
            place = (stay.place or TrackEnd(OUTSIDE)) if enters is None else parked.places[enters]
            yield Stay(
                unit=problem.units[index] if enters is None else self.assignment[problem.shunts[enters].stint],
                track=None if place.track == OUTSIDE else problem.depot.tracks[place.track].id,
                from_trip=None if enters is None else problem.trip_of(problem.shunts[enters]),
                to_trip=None if leaves is None else problem.trip_of(problem.shunts[leaves]),
                enters_at=place.end,
                leaves_at="a" if leaves is None else parked.places[leaves].end,
                station=problem.depot.station,
                arrival=None if enters is None else steps[enters].time,
                departure=None if leaves is None else max(0, steps[leaves].time),
            )
