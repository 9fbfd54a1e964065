"""The prices of the orders that people were told, have refused, or have seen dropped.

They are added to the finished model, by what its columns mean. Only the moves into and out of depots are priced as
they are built, in `Stations`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rsrp.reporting.orders.holds import SHORTEST_HOLD
from rsrp.reporting.orders.substance import is_same_hold
from rsrp.revision.choice.model.columns import GoesOn, RunsBlock, RunsEmpty, RunsSection, StaysAboard
from rsrp.revision.choice.model.couplings import Couples
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import Waits
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.claims import OrderClaim
from shared.rules.event_log import EMPTY_RUN_ID, empty_run_named


def what_was_told_binds(model: Model) -> None:
    told = model.setting.told
    if not told.has_prices:
        return
    columns, in_the_model = _Columns(model), {run.base.id for run in model.setting.present.runs}
    for name in sorted(told.claims.keys() & (in_the_model | model.candidates.trips.keys())):
        for claim in told.claims[name]:
            price, course = model.stations.price_of(claim.price), model.turns.course(name)
            if claim.action == "is_held":
                _no_hold(model, columns, course, claim, price)
                continue
            model.flow.constant += price * claim.is_wanted
            for column in columns.doing(claim, course):
                model.flow.costs[column] += -price if claim.is_wanted else price
    for name, within, price in told.unwanted_runs:
        way, time = empty_run_named(name)
        for column, departure in columns.empty_runs[way]:
            model.flow.costs[column] += model.stations.price_of(price) * (abs(departure - time) < within)


class _Columns:
    """The model's columns, by the trip that they concern."""

    def __init__(self, model: Model) -> None:
        self.sections = defaultdict[str, list[tuple[int, TripSection]]](list)
        self.in_blocks = defaultdict[str, list[tuple[int, RevisedTrip, bool]]](list)
        """Each with the run, and whether its train goes on within the block."""
        self.at_stations = defaultdict[str, list[tuple[int, object]]](list)
        self.empty_runs = defaultdict[str, list[tuple[int, int]]](list)
        """By the way that an empty run's id names, each with its minute of departure."""
        for column, meaning in enumerate(model.flow.meanings):
            match meaning:
                case RunsSection(section=section):
                    self.sections[section.course.trip.id].append((column, section))
                    if section.first == 0:
                        self._note_an_empty_run(column, section.course.trip.id)
                case RunsBlock(block=block):
                    for run in block:
                        self.in_blocks[run.base.id].append((column, run, run is not block[-1]))
                        self._note_an_empty_run(column, run.base.id)
                case RunsEmpty(convoy=(first, *_)):
                    way = f"empty-{first.course.stations[0]}-{first.course.stations[-1]}"
                    self.empty_runs[way].append((column, first.departure - first.departure % 60))
                case Waits(end=end) | GoesOn(end=end):
                    self.at_stations[end[0]].append((column, meaning))
                case StaysAboard(run=run):
                    self.at_stations[run.base.id].append((column, meaning))
                case Couples(meeting=meeting):
                    for end in meeting.arriving:
                        self.at_stations[end[0]].append((column, meaning))

    def _note_an_empty_run(self, column: int, name: str) -> None:
        if EMPTY_RUN_ID.fullmatch(name):
            way, time = empty_run_named(name)
            self.empty_runs[way].append((column, time))

    def doing(self, claim: OrderClaim, course: TrainCourse) -> Iterator[int]:
        """The columns by which the train does the claim's action. An answer uses at most one of them."""
        name, place = claim.end
        point, blocks = course.at[place], self.in_blocks[name]
        if claim.action in ("gives", "takes"):
            # Units that have been fetched as told keep the order by leaving with their trip.
            aboard = (c for c, each in self.at_stations[name] if _stays_aboard(each, claim))
            yield from aboard if claim.action == "takes" and claim.is_wanted else ()
        elif claim.action == "forms":
            yield from (c for c, run, inside in blocks if inside and (run.end, run.after[0].start) == _turn(claim))
            yield from (column for column, meaning in self.at_stations[name] if _makes_the_turn(meaning, claim))
        elif claim.action == "goes_on":
            yield from (column for column, run, _ in blocks if run.first < place < run.last)
            yield from (column for column, each in self.sections[name] if each.first < point < each.last)
            yield from (column for column, meaning in self.at_stations[name] if _goes_on(meaning, claim))
        else:
            for column, time, may_be_held in self.leaving(course, point):
                if claim.minute is None or _keeps_the_hold(course, point, claim.minute, time, may_be_held):
                    yield column

    def leaving(self, course: TrainCourse, point: int) -> Iterator[tuple[int, int, bool]]:
        """The columns that run the leg from a point, each with its departure, and whether it may have waited there."""
        for column, run, _ in self.in_blocks[course.trip.id]:
            if (first := course.at[run.first]) <= point < course.at[run.last]:
                yield column, course.times_of(run)[point - first][1], False
        for column, section in self.sections[course.trip.id]:
            if section.first <= point < section.last:
                yield column, section.times[point - section.first][1], section.first == point


def _turn(claim: OrderClaim) -> tuple[object, object]:
    return claim.end, claim.forms


def _goes_on(meaning: object, claim: OrderClaim) -> bool:
    return isinstance(meaning, GoesOn) and meaning.end == claim.end


def _stays_aboard(meaning: object, claim: OrderClaim) -> bool:
    return isinstance(meaning, StaysAboard) and meaning.run.start == claim.end


def _makes_the_turn(meaning: object, claim: OrderClaim) -> bool:
    if isinstance(meaning, Couples):
        return claim.end in meaning.meeting.arriving and claim.forms in meaning.meeting.leaving
    return isinstance(meaning, Waits) and meaning.queue.name == _turn(claim)


def _unheld(course: TrainCourse, point: int) -> int:
    """When the train leaves a point with the delays that are reported of it, or that it inherits."""
    late = course.unheld_arrival(point) - course.points[point].arrival
    return max(course.earliest[point][1], course.points[point].departure + late, course.setting.now)


def _keeps_the_hold(course: TrainCourse, point: int, minute: int, time: int, may_be_held: bool) -> bool:
    """A train that is later than its hold for reasons of its own still keeps it."""
    is_just_late = not may_be_held or time < _unheld(course, point) + SHORTEST_HOLD
    return is_same_hold(minute, time) or (time >= minute and is_just_late)


def _no_hold(model: Model, columns: _Columns, course: TrainCourse, claim: OrderClaim, price: float) -> None:
    """The price is due if the train leaves a minute or more after it was ready. It may be held elsewhere instead."""
    point, name = course.at[claim.end[1]], course.trip.id
    under_way = (course.ready(point, train.arrival) for train in course.under_way if train.ahead == point)
    # On its way, a train is late only as its `arrivals` are. At its origin it may inherit a delay.
    ready = max(course.earliest[point][1] if point else _unheld(course, point), claim.due, *under_way)
    arrivals = [(c, course.ready(point, each.arrival)) for c, each in columns.sections[name] if each.last == point]
    late = defaultdict[int, list[int]](list)
    for column, time, may_be_held in columns.leaving(course, point):
        if may_be_held and time >= ready + SHORTEST_HOLD and (not claim.minute or is_same_hold(claim.minute, time)):
            late[time].append(column)
    paid = model.flow.amount(price, most=1)
    for time, leaving in late.items():
        model.flow.row([(paid, 1), *((c, -1) for c in leaving), *_just_in(arrivals, time)], least=0)


def _just_in(arrivals: Sequence[tuple[int, int]], time: int) -> list[tuple[int, int]]:
    return [(column, 1) for column, ready in arrivals if ready > time - SHORTEST_HOLD]
