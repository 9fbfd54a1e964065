"""The rows of the trains that keep their times: those that have left or been fetched, and the blocks."""

from itertools import pairwise

from rsrp.flows.flow import GIVEN
from rsrp.revision.choice.model.columns import RunsBlock, StaysAboard
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import DepotGate, Leaves, Queue, Waits
from rsrp.revision.choice.offers.blocks import Block, ways_to_run
from rsrp.revision.runs import RevisedTrip


def trains_that_have_left(model: Model) -> None:
    """The trains that have left and that the choice cannot stop on their way arrive as they are."""
    on_the_way = {train.run for trip in model.candidates.trips.values() for train in trip.course.under_way}
    for run in model.setting.present.runs:
        if run.left and run.waiting and run not in on_the_way:
            gate = DepotGate(run.end, run.trip.destination, run.trip.arrival, model.fleet.of(run.waiting))
            model.arrive(GIVEN, gate, run.base, run.end in model.candidates.loose_ends)
            model.stations.arrivals[run.end].is_rest = run.waiting != run.units
            model.know_the_order(run.end, run)
            model.occupy(GIVEN, run)
            rates = (
                model.fleet.rate(model.fleet.of(units or ()), run.trip.demand) for units in (run.units, run.waiting)
            )
            model.flow.constant += run.trip.km * min(rates)


def trains_outside_the_part_keep_their_plan(model: Model) -> None:
    """Trains outside the part take units, room and platforms as facts. Call it once the part's own trains are in."""
    setting = model.setting
    watched = {station for station, free in model.platforms.free.items() if free.until >= setting.now}
    for run in (run for run in setting.outside if (run.waiting if run.left else run.units)):
        trip, following = run.trip, run.next
        if following is None or following.units != run.units:
            _goes_to_the_depot(model, run)
        if not run.left and not (run.previous and run.previous.units == run.units):
            _comes_from_the_depot(model, run)
        if trip.destination in watched and (onward := [each.trip.departure for each in run.after if each.units]):
            model.platforms.take(GIVEN, trip.destination, trip.arrival)
            model.platforms.clear(GIVEN, trip.destination, max(onward))
        model.occupy(GIVEN, run)


def _goes_to_the_depot(model: Model, run: RevisedTrip) -> None:
    station, aboard = run.trip.destination, run.waiting if run.left else run.units or []
    given = [unit for unit in aboard if not any(unit in (each.units or ()) for each in run.after)]
    if given and model.setting.has_depot(station) and (given == aboard or not model.fleet.is_coarse):
        time = max(model.setting.now, run.trip.arrival + model.setting.shunt(station))
        model.depots.give(GIVEN, station, time, model.fleet.of(given))


def _comes_from_the_depot(model: Model, run: RevisedTrip) -> None:
    station, there = run.trip.origin, {*run.riding, *(unit for each in run.before for unit in each.units or ())}
    taken = [unit for unit in run.units or () if unit not in there]
    if taken and model.setting.has_depot(station) and (taken == run.units or not model.fleet.is_coarse):
        model.depots.take(GIVEN, station, run.trip.departure - model.setting.shunt(station), model.fleet.like(taken))


def block_runs_whole_or_is_lost(model: Model, block: Block) -> None:
    setting, fleet, head, tail = model.setting, model.fleet, block[0], block[-1]
    is_loose = head.start in model.candidates.loose_starts
    if head.base.fixed is not None:
        menu = [fleet.like(head.base.fixed)] * bool(head.base.fixed)
    elif is_loose or model.setting.is_first_plan:
        menu = model.menu(head.trip, head.trip.origin, [head.units])
    else:
        planned = fleet.like(head.units or ())
        retired = filter(fleet.has_retired, model.likely.get(head.trip.origin, ()))
        menu = list(dict.fromkeys([planned, *((kind,) for kind in planned), *retired]))
    model.flow.constant += (loss := sum(_loss(model, run) for run in block))
    columns = []
    for trains in ways_to_run(setting, fleet, block, menu):
        pairs = list(zip(block, trains, strict=True))
        cost = sum(r.trip.km * fleet.rate(train, r.trip.demand) + model.change(r.units, train) for r, train in pairs)
        cost += sum(model.empty_run(run.base) for run in block)
        columns.append(column := model.flow.choice(cost - loss, RunsBlock(block, trains)))
        model.leave(column, DepotGate(head.start, head.trip.origin, head.trip.departure, trains[0]), is_loose)
        gate = DepotGate(tail.end, tail.trip.destination, tail.trip.arrival, trains[-1])
        model.arrive(column, gate, tail.base, tail.end in model.candidates.loose_ends)
        for (run, train), (following, onward) in pairwise(pairs):
            model.stations.turn_within_a_block(column, run, train, following, onward)
        for run in block:
            model.occupy(column, run)
    model.flow.row(((column, 1) for column in columns), most=1)


def _loss(model: Model, run: RevisedTrip) -> float:
    needed = model.terms.needed.get(run.base.id, 0.0) + model.forbidden * bool(run.base.fixed)
    per_km = model.costs.cancelled_trip / (run.base.km or 1) + model.costs.missing_seat_km * run.trip.demand
    return needed + (0.0 if run.trip.optional else run.trip.km * per_km or model.costs.cancelled_trip)


def fetched_units_leave_or_go_back(model: Model, run: RevisedTrip) -> None:
    """Units that were fetched run their trip or return to the depot. With no depot, they may wait for another trip."""
    flow, fleet, stations, station = model.flow, model.fleet, model.stations, run.trip.origin
    has_depot = model.setting.has_depot(station)
    sound = [unit for unit in run.riding if not (has_depot and unit in fleet.retired)]
    aboard, whole, brought = fleet.of(sound), fleet.of(run.units or ()), fleet.of(_brought_in(run))
    if sound != run.riding:
        model.depots.give(GIVEN, station, model.setting.now, fleet.of(u for u in run.riding if u not in sound))
    flow.at(run, GIVEN, 1)
    gates = stations.departures[run.start].gates if run.start in stations.departures else {}
    for gate in gates if sound else ():
        if not brought and gate.train == aboard:
            flow.at(run, stations.leaving(gate, 0, StaysAboard(run)), -1)
        elif brought and run.previous and gate.train == whole and not fleet.has_retired(whole):
            queue = Queue((run.previous.end, run.start), brought, True)
            if stations.has_a_train(queue, gate.time):
                column = stations.leaving(
                    gate, model.costs.shunt, StaysAboard(run, Leaves(run.start, queue, gate.time))
                )
                flow.at(run, column, -1)
                stations.draw(queue, gate.time, column)
                model.platforms.clear(column, station, gate.time)
    if has_depot:
        flow.at(run, column := flow.choice(1), -1)
        model.depots.give(column, station, model.setting.now, aboard)
        return
    waits = Waits((run.id, -1), Queue(station, aboard, False), model.setting.now)
    flow.at(run, column := flow.choice(1, waits), -1)
    stations.join(waits.queue, waits.time, column)
    model.platforms.take(column, station, waits.time)
    flow.at(run, flow.choice(4 * model.forbidden, StaysAboard(run)), -1)


def _brought_in(run: RevisedTrip) -> list[str]:
    """The units that the train is to come with, to which the fetched ones are coupled."""
    return [unit for unit in run.units or () if unit not in run.riding] if run.before else []
