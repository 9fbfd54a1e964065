"""The whole cost of a recovery, from `now` on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from rsrp.revision.bound.trips import shortfalls
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import RevisedTrip, runs_of
from rsrp.revision.state.setting import ShuntOrders
from shared.plan import Plan, RecoveryFigures
from shared.rules.costing import trip_cost
from shared.rules.trains import depot_moves
from shared.scenario import Scenario


def shunt_orders(scenario: Scenario, plan: Plan, timetabled: Mapping[str, str], now: int) -> ShuntOrders:
    """`timetabled` says which trip each one is a piece of."""
    orders = defaultdict(list)
    for move in depot_moves(scenario, plan.trains):
        if move.time > now and move.station in scenario.depot:
            orders[timetabled[move.trip], move.station, move.way].append(scenario.unit[move.unit].type)
    return dict(orders)


def figures_of(turns: Turns, scenario: Scenario, plan: Plan) -> RecoveryFigures:
    """For a scenario that was revised from the setting of `turns`, and its plan."""
    setting, costs = turns.setting, scenario.costs
    runs = runs_of(scenario, plan, setting.timetable, setting.now)
    for run in runs.values():
        run.riding = plan.trains.get(run.id, [])
    lost = lost_km = seconds = 0.0
    for course, legs, late in shortfalls(turns, (run for run in runs.values() if run.units)):
        lost += sum(course.losses[leg] for leg in legs)
        lost_km += sum(course.km(leg, leg + 1) for leg in legs)
        seconds += late
    before = setting.orders or {}
    after = shunt_orders(scenario, plan, {name: run.base.id for name, run in runs.items()}, setting.now)
    changed = sum(before.get(place) != after.get(place) for place in {*before, *after})
    idle = sum(trip_cost(scenario, trip, []) for trip in scenario.trips if not plan.trains[trip.id])
    extra = sum(charge.cost for charge in plan.charges if charge.kind != "changed_orders")
    operating = plan.cost - plan.extra_cost - idle + extra
    turned = len(_turns(runs.values(), setting.now) - _turns(setting.present.as_planned, setting.now))
    made = {run.base.id for run in setting.present.as_planned if run.units}
    empty = sum(bool(run.units) and run.base.optional and run.base.id not in made for run in runs.values())
    whole = operating + lost + seconds / 60 * costs.per_delay_minute + changed * costs.per_changed_order
    whole += turned * costs.per_changed_turn + empty * costs.per_empty_run
    return RecoveryFigures(
        whole_cost=round(whole, 2),
        lost_km=round(lost_km, 3),
        delay_minutes=round(seconds / 60, 2),
        changed_orders=changed,
        changed_turns=turned,
        empty_runs=empty,
    )


def _turns(runs: Iterable[RevisedTrip], now: int) -> set[tuple[str, str, str]]:
    """Each train that forms another trip from `now` on: its own trip, the station, and the trip that it forms."""
    links = ((run, following) for run in runs if (following := run.next) and following.trip.departure >= now)
    return {
        (run.base.id, run.trip.destination, following.base.id)
        for run, following in links
        if run.base.id != following.base.id and not set(run.units or ()).isdisjoint(following.units or ())
    }
