"""The columns of trains that run empty, to and from platforms or between depots."""

from collections.abc import Sequence

from rsrp.revision.choice.model.columns import RunsEmpty
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import TIE_BREAK, DepotGate
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.choice.offers.empty_runs import EmptyRun
from rsrp.revision.choice.offers.fleet import Composition


def train_may_run_empty(model: Model, name: str, run: EmptyRun) -> None:
    section, way = run.section, run.section.course
    occupations = list(model.setting.restrictions.occupations(way.stations, section.times))
    columns = []
    for train in model.menu(way.trip, way.stations[0], ()) + _wanted_at(model, way):
        columns.append(column := _runs_empty(model, name, [section], train, model.empty_run()))
        model.leave(column, DepotGate((name, 0), way.stations[0], section.departure, train), run.starts_loose)
        model.arrive(column, DepotGate((name, 1), way.stations[-1], section.arrival, train), None, run.ends_loose)
        model.single_tracks.occupy(name, column, occupations)
    model.flow.row(((column, 1) for column in columns), most=1)


def _wanted_at(model: Model, way: TrainCourse) -> list[Composition]:
    offered = model.menu(way.trip, way.stations[0], ())
    likely = model.menu(way.trip, way.stations[-1], ())
    return [train for train in likely if train not in offered and not model.fleet.has_retired(train)]


def units_may_change_depots(model: Model, convoy: Sequence[TripSection]) -> None:
    way, setting = convoy[0].course, model.setting
    origin, destination = way.stations[0], way.stations[-1]
    leaves, enters = convoy[0].departure - setting.shunt(origin), convoy[-1].arrival + setting.shunt(destination)
    orders = model.stations.order_price * (1 + (leaves > setting.now))
    every, is_whole = model.fleet.every(way.trip), model.candidates.scope.is_whole
    for train in (each for each in every if is_whole or model.fleet.is_least(each)):
        coupled = 1 if is_whole or len(train) > 1 else model.fleet.longest(way.trip, train[0])
        # Each unit pays for a run, even where two are coupled. Sharing the price would make half trains look cheap.
        column = _runs_empty(model, "", convoy, train, orders + model.empty_run(), coupled)
        model.depots.take(column, origin, leaves, train)
        model.depots.give(column, destination, enters, train)


def _runs_empty(
    model: Model, name: str, convoy: Sequence[TripSection], train: Composition, price: float, coupled: int = 1
) -> int:
    cost = convoy[0].course.trip.km * model.fleet.rate(train, 0) + price + TIE_BREAK
    if not model.setting.has_depot(convoy[0].course.stations[0]):  # Of equal runs, the first to clear the line wins.
        cost += TIE_BREAK * (convoy[0].departure - model.setting.now) / 3600
    return model.flow.choice(cost, RunsEmpty(name, convoy, train, coupled), most=len(convoy) * coupled)
