"""The rows of a trip that may be held and cut: each leg runs once or is lost, and its greatest delay is paid."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from rsrp.flows.flow import GIVEN, Timeline
from rsrp.revision.choice.model.columns import GoesOn, RunsSection, WaitsOutside
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import TIE_BREAK, DepotGate
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection, UnderWay
from rsrp.revision.choice.offers.fleet import Composition
from rsrp.revision.choice.offers.sections import OpenTrip
from shared.rules.trains import Way


@dataclass
class _Points:
    """The gates and columns that the model has so far, for each timing point of one trip."""

    arriving: defaultdict[int, dict[DepotGate, int]] = field(default_factory=lambda: defaultdict(dict))
    """The arrivals at each point, each with the time from which a train that goes on counts as held."""
    following: defaultdict[int, dict[DepotGate, None]] = field(default_factory=lambda: defaultdict(dict))
    """The departures that a train on the trip may take."""
    leaving: defaultdict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """The columns that run the next section, each with its lateness."""


KEEPING = 100 * TIE_BREAK
"""Where it costs no more delay, a train goes on losing time as it was planned to. That keeps it behind another."""
RETIMED_HOLD = 4
"""A minute by which a retimed trip is held further counts as this many more."""


def each_leg_runs_once_or_is_lost(model: Model, trip: OpenTrip) -> None:
    """All legs are paid as lost, and a section that runs earns its legs back."""
    course, fleet, points = trip.course, model.fleet, _Points()
    needed = model.terms.needed.get(course.trip.id, 0.0) + model.forbidden * bool(course.trip.fixed)
    is_needed_from = min(trip.starts, default=0) if not any(run.left for run in course.runs) else -1
    model.flow.constant += sum(course.losses) + needed * (is_needed_from >= 0)
    outside = [_under_way(model, trip, ways, points.arriving[ways[0].ahead]) for ways in trip.under_way]
    menus = {at: _menu_at(model, course, at) for at in trip.starts}
    for section in trip.sections:
        worth = _worth(model, course, section.first, section.last) + needed * (section.first == is_needed_from)
        _section_may_run(model, trip, points, section, menus[section.first] if section.may_begin else {}, worth)
    for at, gates in points.following.items():
        _train_goes_on(model, trip, at, points.arriving[at], gates)
    for columns in points.leaving.values():
        model.flow.row(((column, 1) for column, _ in columns), most=1)
    _greatest_delay_is_paid(model, course, [*points.leaving.values(), *outside])
    for gone, at in product(course.under_way, trip.ends):
        if fleet.has_retired(fleet.of(gone.run.riding)):
            model.know_the_order(course.end(at), gone.run)


def _section_may_run(
    model: Model, trip: OpenTrip, points: _Points, section: TripSection, menu: Mapping[Composition, float], worth: float
) -> None:
    """Add a column for each train that may run the section: one on the trip already, or one of the `menu`."""
    course, first, last, departure = trip.course, section.first, section.last, section.departure
    aboard = dict.fromkeys((gate.train for gate in points.arriving[first]), 0.0) if section.may_follow else {}
    if model.fleet.dead:
        aboard = {train: 0.0 for train in aboard if _may_go_on(model, section, train)}
    hold = _hold_price(model, course) * abs(departure - _preferred_departure(course, first)) / 60
    hold -= KEEPING * section.is_known
    late, km, demand = course.lateness(first, section.times), course.km(first, last), course.demand(first)
    occupations = list(model.setting.restrictions.occupations(course.stations[first : last + 1], section.times))
    for train in {**aboard, **menu}:
        column = model.flow.choice(km * model.fleet.rate(train, demand) + hold - worth, RunsSection(section, train))
        points.leaving[first].append((column, late))
        gate = DepotGate(course.end(first), course.stations[first], departure, train, not section.may_follow)
        if train in menu:
            model.leave(column, gate, True, menu[train])
        else:
            model.flow.at((Way.OUT, gate), column, -1)
        if train in aboard:
            points.following[first][gate] = None
        _reach(model, trip, column, last, section.arrival, train, points.arriving[last])
        model.single_tracks.occupy(course.trip.id, column, occupations)


def _may_go_on(model: Model, section: TripSection, train: Composition) -> bool:
    """A train with a dead unit goes on only after it has stood, and takes passengers no further than its next call."""
    course = section.course
    is_before_a_call = not course.is_a_call(section.first) and section.last <= course.next_call(section.first)
    may_move = section.departure >= model.fleet.stands_until(train) and (course.trip.optional or is_before_a_call)
    return may_move or not model.fleet.has_dead(train)


def _preferred_departure(course: TrainCourse, point: int) -> int:
    """The earliest, but an empty run keeps a hold that it was given, since lifting that gains nobody anything."""
    for run in course.runs if course.trip.optional else ():
        if run.units and course.at[run.first] <= point < course.at[run.last]:
            return course.times_of(run)[point - course.at[run.first]][1]
    return course.earliest[point][1]


def _hold_price(model: Model, course: TrainCourse) -> float:
    """The price of a minute's hold. It keeps a train from waiting where that would not raise its greatest delay.

    A retimed trip keeps to its new times if it can, unless the model is to give a bound.
    """
    keeps_its_times = course.is_retimed and not model.candidates.scope.is_whole
    return TIE_BREAK / 10 + RETIMED_HOLD * model.costs.per_delay_minute * keeps_its_times


def _worth(model: Model, course: TrainCourse, first: int, last: int) -> float:
    """What running these legs saves. A train that has left finishes a cancelled trip, so such legs count too."""
    spared = [leg for leg in range(first, last) if not course.wanted[leg] and not course.trip.optional]
    kept = sum(course.km(leg, leg + 1) for leg in spared if course.effects.forbids(course.points[leg].place))
    worth = kept * model.costs.cancelled_trip / (course.trip.km or 1)
    return sum(course.losses[first:last]) + worth


def _menu_at(model: Model, course: TrainCourse, point: int) -> dict[Composition, float]:
    """The compositions with which a piece may begin at a point, each with the cost of choosing it."""
    trip, place = course.trip, course.points[point].place
    if trip.fixed and point == 0 and model.fleet.retired.isdisjoint(trip.fixed):
        return {model.fleet.like(trip.fixed): 0.0}
    planned = next((run.units for run in course.runs if not run.left and run.last > place), None)
    menu = model.menu(trip, course.stations[point], [planned])
    return {train: model.change(planned, train) + model.empty_run(trip) + TIE_BREAK * (point > 0) for train in menu}


def _under_way(
    model: Model, trip: OpenTrip, ways: Sequence[UnderWay], arriving: dict[DepotGate, int]
) -> list[tuple[int, int]]:
    """A train that has left comes to its next station as soon as it can, or waits outside if the station is full.

    Returns the columns for such waits, each with the delay in seconds that it gives.
    """
    soonest, course, flow = ways[0], trip.course, model.flow
    first, ahead, units = course.at[soonest.run.first], soonest.ahead, model.fleet.of(soonest.run.riding)
    flow.constant += course.km(first, ahead) * model.fleet.rate(units, course.demand(first))
    columns = [GIVEN]
    if len(ways) > 1:
        columns = [flow.choice(TIE_BREAK * (way.arrival - soonest.arrival) / 60, WaitsOutside(way)) for way in ways]
        flow.row(((column, 1) for column in columns), 1, 1)
    for column, train in zip(columns, ways, strict=True):
        gate = _reach(model, trip, column, ahead, train.arrival, units, arriving)
        if ahead not in trip.ends:
            model.stations.strand(gate)
        # Where a train loses the time that is reported of it is not known, so it counts as at its next stop.
        late = train.times[-2][1] - course.points[ahead - 1].departure
        if course.reported[ahead][1] > late and not course.is_forecast and train is soonest:
            arriving[gate] = min(arriving[gate], course.points[ahead].departure + late)
        occupations = model.setting.restrictions.occupations(course.stations[first : ahead + 1], train.times)
        model.single_tracks.occupy(course.trip.id, column, occupations)
    return [(column, course.lateness(first, train.times)) for column, train in zip(columns[1:], ways[1:], strict=True)]


def _reach(
    model: Model, trip: OpenTrip, column: int, at: int, time: int, train: Composition, arriving: dict[DepotGate, int]
) -> DepotGate:
    course = trip.course
    gate = DepotGate(course.end(at), course.stations[at], time, train)
    arriving[gate] = course.held_from(at, time)
    if at in trip.ends:
        model.arrive(column, gate, course.trip, True)
    else:
        model.flow.at((Way.IN, gate), column, 1)
    return gate


def _train_goes_on(
    model: Model, trip: OpenTrip, at: int, arriving: Mapping[DepotGate, int], leaving: Mapping[DepotGate, None]
) -> None:
    """Let a train stay on its trip at a point. It leaves at once, or takes a platform while it is held."""
    course, flow, station = trip.course, model.flow, trip.course.stations[at]
    tracks = model.setting.restrictions.single_tracks_through(*course.stations[at - 1 : at + 2])
    holds = {gate.train: Timeline(ends_empty=True) for gate in leaving} if at in trip.holds else {}
    flow.timelines |= {("hold", course.end(at), train): timeline for train, timeline in holds.items()}
    for gate, held_from in arriving.items():
        onward = gate._replace(time=course.ready(at, gate.time))
        if gate.train in holds or onward in leaving:
            column = model.stations.arriving(
                gate, 0, GoesOn(gate.end, gate.train, station, gate.time, held_from, onward.time)
            )
            model.single_tracks.change(course.trip.id, column, tracks, gate.time, 1)
            if holds:
                holds[gate.train].add(onward.time, column, 1)
                model.platforms.take(column, station, held_from)
            else:
                flow.at((Way.OUT, onward), column, 1)
                model.single_tracks.change(course.trip.id, column, tracks, onward.time, -1)
    for gate in leaving if holds else ():
        flow.at((Way.OUT, gate), column := flow.choice(0), 1)
        holds[gate.train].add(gate.time, column, -1)
        model.platforms.clear(column, station, gate.time)
        model.platforms.watch(station, gate.time)
        model.single_tracks.change(course.trip.id, column, tracks, gate.time, -1)


def _greatest_delay_is_paid(model: Model, course: TrainCourse, legs: Iterable[Sequence[tuple[int, int]]]) -> None:
    price = TIE_BREAK + model.costs.per_delay_minute * (course.trip.id in model.setting.timetable)
    so_far = max((course.lateness(course.at[t.run.first], t.times) for t in course.under_way), default=0)
    model.flow.constant += price * so_far / 60
    if late_legs := [terms for leg in legs if (terms := [(c, (so_far - s) / 60) for c, s in leg if s > so_far])]:
        more = model.flow.amount(price)
        for terms in late_legs:
            model.flow.row([(more, 1), *terms], least=0)
