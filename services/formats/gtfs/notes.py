"""What the import tells the planner about the trains that it made, and what it could not make."""

from collections import Counter
from collections.abc import Iterator

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.planning import PlannedCirculation
from rsrp.circulation.problem import LONGEST_TURN, Supply
from rsrp.circulation.stock import Fleet
from rsrp.circulation.turns import EMPTY_RUNS, TURNING
from services.formats import assumed
from services.formats.gtfs.resources.fleet import fits
from services.formats.gtfs.resources.stations import most_at_once
from services.formats.text import counted, some
from shared.clock import clock


def link_notes(links: TrainLinks, turn_minutes: float) -> Iterator[str]:
    for means, count in links.counts().items():
        how = f" at terminals, assuming at least {turn_minutes:g} minutes; see --min-turn" if means == TURNING else ""
        if means != EMPTY_RUNS:
            yield f"{counted(count, 'link')} between trips by {means}{how}"
    if couplings := links.couplings():
        stations = sorted({joint.leaving[0].origin for joint in couplings})
        yield f"{counted(len(couplings), 'coupling')}, where trains divide or join at {some(stations)}"
    for means, pairs in links.refused.items():
        if pairs:
            ignored = counted(len(pairs), "link")
            yield f"ignored {ignored} by {means} that no train could make: {some(pairs, 3)}"
    if runs := [journey for journey in links.journeys if journey.is_empty_run]:
        km = sum(run.km for run in runs)
        yield f"assumed {counted(len(runs), 'empty run')} of {km:,.0f} km in all, to bring units to trains and depots"


def fleet_note(fleet: Fleet, spares: int, links: TrainLinks) -> str:
    trains, time = most_at_once((trip.departure, trip.arrival) for trip in links.journeys if not trip.is_empty_run)
    return (
        f"assumed a fleet of {counted(len(fleet.units), 'unit')} ({spares} spare) for a peak of "
        f"{counted(trains, 'train')} running at {clock(time - time % 60)}, in {counted(len(fleet.types), 'type')}, "
        f"each {assumed.LENGTH_M} m with {assumed.SEATS} seats; give --fleet for your own"
    )


def shortage_notes(circulation: PlannedCirculation, supply: Supply) -> Iterator[str]:
    """Each says what is too small or out of reach, by name."""
    yield from _full_depots(circulation, supply)
    for station in circulation.small_depots:
        metres = sum(track.length_m for track in supply.depots[station].tracks)
        yield f"warning: the depot at {station} is too small, with {metres:g} m of track, and no other has room in time"
    for station in circulation.small_stations:
        platforms = counted(supply.platforms[station], "platform")
        yield f"warning: more trains must wait at {station} than its {platforms} can hold"
    if runs := [run.id for run in circulation.without_a_path]:
        yield f"warning: trips depend on {counted(len(runs), 'empty run')} with no free path: {some(runs)}"
    trips = [trip for train in circulation.cancelled for trip in train]
    if lines := sorted({trip.line for trip in trips if not supply.fleet.types_on(trip.line, *trip.other_lines)}):
        yield f"warning: no type of the fleet may run line {some(lines)}"
    for joint in circulation.links.couplings():
        trunk, (one, other) = (joint.arriving, joint.leaving) if joint.leaving[1:] else (joint.leaving, joint.arriving)
        if not supply.fleet.may_couple(one.line, other.line):
            yield f"warning: {trunk[0].id} carries two portions, but max_units or family lets no two units couple"
            break
    if stranded := [trip.id for trip in trips if _is_stranded(trip, supply)]:
        yield f"warning: no depot is within reach of {some(stranded)}"
    if trips:
        yield (
            f"warning: the fleet and depots leave {counted(len(trips), 'trip')} without a unit; "
            f"expect cancellations, such as {some([trip.id for trip in trips])}"
        )


def _is_stranded(trip: Journey, supply: Supply) -> bool:
    kinds = supply.fleet.types_on(trip.line)
    reach = (supply.ways.seconds_from(trip.origin, supply.barred((kind,))) for kind in kinds)
    return bool(kinds) and all(supply.depots.keys().isdisjoint(stations) for stations in reach)


def _full_depots(circulation: PlannedCirculation, supply: Supply) -> Iterator[str]:
    """A depot that fills up, and from which trains then go elsewhere or stay at the platform."""
    links, fleet, away, staying = circulation.links, supply.fleet, Counter[str](), Counter[str]()
    for (one, other), means in links.means.items():
        away[other.origin] += other.is_empty_run and not links.after[other]
        staying[other.origin] += means == TURNING and other.departure - one.arrival > 2 * LONGEST_TURN
    for station, depot in supply.depots.items():
        if depot.tracks and (away[station] or staying[station]) and station not in circulation.small_depots:
            longest = Counter([max(fleet.types, key=lambda kind: fleet.types[kind].length_m)])
            if not all(
                fits(level + longest, depot, fleet) for level in circulation.stock.levels(station, fleet.at(station))
            ):
                ways = [f"empty runs take {counted(away[station], 'train')} to other depots"] if away[station] else []
                ways += (
                    [f"{counted(staying[station], 'train')} must stand long at its platforms"]
                    if staying[station]
                    else []
                )
                yield f"the depot at {station} is too small for its trains, so {' and '.join(ways)}"
