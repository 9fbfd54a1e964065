"""A choice of moves as itineraries, and itineraries as a choice, so that the stages of the search can hand over."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from depot.shunting.candidates.move import Berth, CandidateMove
from depot.shunting.candidates.supply import OUT, ShuntUnit
from depot.shunting.itineraries.chart import OccupationChart
from depot.shunting.itineraries.itinerary import Drive, Itinerary, Ride
from depot.shunting.itineraries.terms import ItineraryTerms
from depot.shunting.search.model import ShuntChoice
from depot.shunting.search.stays import TrackEvent, TrackStay


def chart_the_choice(choice: ShuntChoice, chart: OccupationChart, terms: ItineraryTerms) -> None:
    """Add an itinerary for each unit that the choice serves. The choice has no moves from track to track."""
    rides: dict[ShuntUnit, Ride] = {}
    for move in (move for move in choice.moves if move.legs):
        drive = Drive(move.legs, chart.drafter.platforms)
        rides |= {unit: Ride(drive, rank) for rank, unit in enumerate(move.group)}
    pairs = [(entry.unit, (leaving.unit,) if leaving else ()) for entry, leaving in choice.stays]
    pairs += [(unit, (slot,)) for move in choice.moves for unit, slot in zip(move.group, move.joins, strict=False)]
    for unit, slots in pairs:
        itinerary = Itinerary((unit,), slots, tuple(rides[each] for each in (unit, *slots) if each in rides))
        track, *sides = itinerary.last_track
        if not slots and track not in chart.drafter.park_tracks:
            continue  # It starts on a running track, where it cannot stay.
        if (booked := terms.booked_stays((unit,), slots, track, sides, chart.itineraries)) is not None:
            chart.add(replace(itinerary, booked=booked))


def choice_on(chart: OccupationChart, units: Sequence[ShuntUnit]) -> ShuntChoice:
    moves, last_stays, earlier_stays = [_move(chart, drive) for drive in chart.riders], [], []
    for itinerary in chart.itineraries:
        if itinerary.last_track[0] in chart.drafter.platforms:
            moves += [] if itinerary.rides else [chart.drafter.staying(itinerary.units, itinerary.slots)]
            continue
        for number, unit in enumerate(itinerary.units):
            *earlier, last = _stays(itinerary, unit, itinerary.slots[number] if itinerary.slots else None)
            last_stays.append(last)
            earlier_stays += earlier
    return ShuntChoice(
        tuple(moves),
        tuple(last_stays),
        tuple(unit for unit in units if unit not in chart.itinerary),
        tuple(earlier_stays),
        tuple(task for itinerary in chart.itineraries for task in itinerary.tasks),
        {unit: stay for each in chart.itineraries for unit, stay in zip(each.units, each.booked, strict=False)},
    )


def _move(chart: OccupationChart, drive: Drive) -> CandidateMove:
    riders, platforms = chart.aboard(drive), chart.drafter.platforms
    units = tuple(unit for rider in riders for unit in rider.units)
    slots = tuple(slot for rider in riders for slot in rider.slots) if drive.destination in platforms else ()
    route = tuple(leg.path for leg in drive.legs)
    move = CandidateMove(units, slots, route, drive.legs, runs=tuple(drive.runs))
    if slots and drive.origin not in platforms:
        move = replace(move, group=slots, joins=(), route=tuple(path.reversed() for path in route[::-1]))
    return chart.drafter.with_claims(move)


def _stays(itinerary: Itinerary, unit: ShuntUnit, slot: ShuntUnit | None) -> Iterator[TrackStay]:
    """One unit's stays on tracks, in order."""
    drives: list[Drive | None] = [drive for drive, _ in itinerary.rides]
    drives = [*([None] if unit.track else []), *drives, *([] if slot else [None])]
    for came, goes in pairwise(drives):
        entry = Berth(came.destination, came.enters_by, came.end) if came else Berth(unit.track or "", None, -1)
        leaving = slot if slot and goes is drives[-1] else replace(unit, way=OUT)
        exit_ = TrackEvent(leaving, Berth(goes.origin, goes.leaves_by, goes.start)) if goes else None
        yield TrackStay(TrackEvent(unit, entry), exit_)
