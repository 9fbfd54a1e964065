"""What an itinerary must keep to besides the chart: shunt windows, the rolling stock plan and earlier orders."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product

from depot.shunting.answer import MOVE_COST, ShuntOptions
from depot.shunting.candidates.drafting import Drafter
from depot.shunting.candidates.move import TRACK_CHANGE_COST, TimedLeg, UnitGroup
from depot.shunting.candidates.occupation import NEVER_LEAVES, TrackWait, place
from depot.shunting.candidates.pools import groups_of
from depot.shunting.candidates.supply import PlanInForce, ShuntUnit
from depot.shunting.itineraries.estimates import RestEstimate, least_minutes
from depot.shunting.itineraries.itinerary import Drive, Itinerary
from depot.shunting.search.stays import shortest_stay
from depot.shunting.station.records import in_seconds, opposite
from shared.layout import Side
from shared.rules.trains import TOLERANCE
from shared.shunt_moves import ShuntMove

CHANGED_ORDER_COST = 20
"""In a recovery, for each move or task that the plan in force did not order so."""
RUNNING_TRACK_COST = 1.3 * MOVE_COST
"""In a depot, for each unit that waits for its train on a running track. It rather makes one more move, if it can."""


class ItineraryTerms:
    def __init__(
        self, drafter: Drafter, units: Sequence[ShuntUnit], options: ShuntOptions, in_force: PlanInForce
    ) -> None:
        self.drafter, self.platform_parking = drafter, options.platform_parking
        layout, norms, planned = drafter.station.layout, drafter.norms, in_force.shunting
        self.told_by = (drafter.station.now or 0) + in_force.notice
        """No move from track to track starts before this time, unless it was ordered."""
        self.refused_moves = planned.refused_moves if planned else {}
        walking = in_seconds(norms.walking) if layout.drivers else 0
        self.shortest_stay = max(shortest_stay(norms), drafter.timetable.headways.between_own_moves, walking)
        """Seconds between two moves of a unit."""
        self.sides = {name: layout.open_sides(name) for name in drafter.station.section}
        self.offered: dict[str, frozenset[str]] = defaultdict(frozenset)
        """The tasks that can be done on each track."""
        for facility in layout.facilities:
            for track in facility.tracks:
                self.offered[track] |= {facility.task}
        self.places = sorted(drafter.park_tracks | set(self.offered) - drafter.platforms)
        """The tracks on which units can stop."""
        routes = (drafter.network.routes(name, side) for name in drafter.platforms for side in self.sides[name])
        self.usual_reversals = max([1, *(len(route) - 1 for each in routes for route in each)])
        """So many reversals take a unit from any platform to any track that it can reach at all."""
        self._minutes = least_minutes(drafter)
        self._estimates: dict[tuple[frozenset[str], bool], RestEstimate] = {}
        self._groups = set(groups_of(units, options.joint_moves))
        self.ordered: dict[Drive, frozenset[str]] = {}
        """The moves of the plan in force that are still to start, each with the names of its units."""
        for move in planned.moves if planned else ():
            if move.start >= (drafter.station.now or 0) and (drive := self._drive_of(move)):
                self.ordered[drive] = frozenset(move.units)
        self._ordered_keys = {drive.key: names for drive, names in self.ordered.items()}
        self.ordered_starts: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)
        """By track, and then by unit and task: when the plan in force has the task start, or go on."""
        for task in planned.tasks if planned else ():
            self.ordered_starts[task.track][task.unit, task.task] = max(task.start, drafter.station.now or 0)
        self.ordered_times = [leg.start for drive in self.ordered for leg in drive.legs]
        self.ordered_times += [time for starts in self.ordered_starts.values() for time in starts.values()]
        self.changed_order_cost = CHANGED_ORDER_COST if self.ordered or self.ordered_starts else 0

    def estimate(self, platforms: frozenset[str], may_stay: bool) -> RestEstimate:
        if (key := (platforms, may_stay)) not in self._estimates:
            self._estimates[key] = RestEstimate(self.drafter, self._minutes, self.offered, *key)
        return self._estimates[key]

    def can_reach(self, origin: str, tracks: Collection[str]) -> bool:
        """Could a unit get from `origin` to one of the tracks, in as many moves as it takes?"""
        reached, ends = set[str](), {origin}
        while ends - reached:
            reached |= ends
            starts = (track for track in reached if track == origin or track in self.places)
            ends = {end for track in starts for side in self.sides[track] for end in self._minutes[track, side]}
        return not reached.isdisjoint(tracks)

    def is_in_window(self, group: UnitGroup, drive: Drive) -> bool:
        """May these units leave their platform together by this drive, or these slots be brought to theirs by it?"""
        if group not in self._groups:
            return False
        side, time = (drive.leaves_by, drive.start) if group[0].way > 0 else (drive.enters_by, -drive.end)
        window = self.drafter.window(group, side)
        return window.opens <= time <= window.closes

    def surcharge(self, itinerary: Itinerary) -> float:
        """The charges for what an itinerary changes in the plan in force. They only steer the search."""
        price = self.track_change_cost(itinerary.units, itinerary.last_track[0])
        if self.changed_order_cost:
            names = {unit.name for unit in itinerary.units}
            changed = sum(not names <= self._ordered_keys.get(drive.key, set()) for drive, _ in itinerary.rides)
            for unit, name, track, start, _ in itinerary.tasks:
                changed += self.ordered_starts[track].get((unit.name, name)) != start
            price += self.changed_order_cost * changed * len(names)
        return price

    def track_change_cost(self, units: UnitGroup, track: str) -> float:
        """The charge for `track` as the last of these units, if the rolling stock plan has another for them."""
        price = TRACK_CHANGE_COST if track in self.drafter.park_tracks else RUNNING_TRACK_COST
        return price * sum(unit.booking is not None and unit.booking.track != track for unit in units)

    def booked_stays(
        self, units: UnitGroup, slots: UnitGroup, track: str, sides: Sequence[Side | None], others: Sequence[Itinerary]
    ) -> tuple[TrackWait, ...] | None:
        """The stays that the rolling stock plan will state for units whose last track is `track`, or None if that
        plan would then break a rule. `sides` are those by which they enter and leave it. The times of the result are
        places in the plan's order of moves.

        That plan knows one track for a stay. For a unit that arrives it is the last one, if that is a park track.
        Any other unit keeps the track that the plan gave it, wherever it is moved to.
        """
        if not (booking := units[0].booking):
            return ()
        if track != booking.track and (booking.is_from_the_start or track not in self.drafter.park_tracks):
            track, sides = booking.track, (None, None)
        if not (booking.is_from_the_start or self.drafter.may_park(units + slots, track)):
            return None
        there = [
            (stay, unit.type.length_m)
            for other in others
            for stay, unit in zip(other.booked, other.units, strict=False)
            if stay.track == track
        ]
        for enters, leaves in product(*(sorted(self.sides[track], key=lambda each: each != side) for side in sides)):
            stays = tuple(_booked(units, slots, track, enters, leaves))
            lengths = [*there, *((stay, unit.type.length_m) for stay, unit in zip(stays, units, strict=True))]
            if self._can_share(track, lengths):
                return stays
        return None

    def _can_share(self, track: str, stays: list[tuple[TrackWait, float]]) -> bool:
        room = self.drafter.station.section[track].length_m + TOLERANCE
        loads = (sum(m for other, m in stays if other.start <= stay.start <= other.end) for stay, _ in stays)
        return max(loads) <= room and not any(one.crosses(other) for (one, _), (other, _) in combinations(stays, 2))

    def _drive_of(self, move: ShuntMove) -> Drive | None:
        """None if the layout or its norms no longer allow the move."""
        legs, station, norms = list[TimedLeg](), self.drafter.station, self.drafter.norms
        for leg in move.legs:
            if not {leg.origin, leg.destination} <= station.section.keys():
                return None
            paths = self.drafter.network.paths(leg.origin, leg.towards).get(leg.destination, ())
            path = next((path for path in paths if list(path.via) == leg.via), None)
            if path is None or leg.end - leg.start != in_seconds(norms.driving):
                return None
            if legs and (leg.origin not in station.layout.reversals or leg.towards != opposite(legs[-1].path.towards)):
                return None
            legs.append(TimedLeg(path, leg.start, leg.end))
        return Drive(legs, self.drafter.platforms)


def _booked(units: UnitGroup, slots: UnitGroup, track: str, enters: Side, leaves: Side) -> Iterator[TrackWait]:
    for number, unit in enumerate(units):
        assert unit.booking
        start, leaving = unit.booking.order, slots[number].booking if slots else None
        came = unit.booking.position if unit.booking.is_from_the_start else place(enters, start, 0)
        end, goes = (leaving.order, place(leaves, -leaving.order, 0)) if leaving else (NEVER_LEAVES, 0)
        yield TrackWait(start, end, track, came, goes)
