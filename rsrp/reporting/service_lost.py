"""The service that a day has lost against its timetable."""

from collections import defaultdict

from rsrp.reporting.pieces import DayPieces, first_call, last_call
from shared.figures import ServiceLost
from shared.plan import Plan
from shared.railway import Trip
from shared.rules.event_log import extra_trips, standing
from shared.scenario import Scenario


def service_lost(scenario: Scenario, plan: Plan) -> ServiceLost:
    """The trips that are cancelled, cut or late, from the start of the day to its end."""
    return lost_by(DayPieces(scenario, plan))


def lost_by(pieces: DayPieces) -> ServiceLost:
    called_off = pieces.extra - {trip.id for trip in extra_trips(standing(pieces.history.disruptions))}
    trips = [trip for trip in pieces.timetable.values() if not (trip.optional or trip.id in called_off)]
    irregular = {piece.booked.id for piece in pieces.irregular}
    short = [trip for trip in trips if trip.id in irregular or not pieces.of(trip.id)]
    # A trip of a feed that the import split, where its train divides or joins, counts once.
    parts_of = defaultdict[str, list[Trip]](list)
    for trip in trips:
        for name in trip.part_of or (trip.id,):
            parts_of[name].append(trip)
    names = dict.fromkeys(name for trip in short for name in trip.part_of or (trip.id,))
    runs = {name: [piece for part in parts_of[name] for piece in pieces.running(part.id)] for name in names}
    running = [name for name, run in runs.items() if run]
    delays = [max(piece.greatest_delay for piece in runs[name]) for name in running]
    km_run = sum(piece.end.km - piece.start.km for trip in short for piece in pieces.running(trip.id))
    return ServiceLost(
        trips=len(parts_of),
        cancelled=len(runs) - len(running),
        cut=sum(any(is_cut(pieces, part) for part in parts_of[name]) for name in running),
        late=sum(delay >= 60 for delay in delays),
        km=round(sum(trip.km for trip in trips), 1),
        lost_km=round(max(0.0, sum(trip.km for trip in short) - km_run), 1),
        delay_minutes=round(sum(delays) / 60, 1),
        greatest_delay_minutes=round(max(delays, default=0) / 60, 1),
    )


def is_cut(pieces: DayPieces, trip: Trip) -> bool:
    """Is there a gap in the trip? One that only changes its train on the way has none."""
    run = pieces.running(trip.id)
    return [first_call(trip), *(piece.end for piece in run)] != [*(piece.start for piece in run), last_call(trip)]
