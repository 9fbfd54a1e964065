"""What the trips that no event bears on must cost, given that it has a price to change their trains.

A trip gets another composition than its train brings in only by shunting, by a changed turn or by a changed order. So a
dynamic program along each planned train, which pays the least of those prices for each change, gives a bound. It takes
no heed of whether the units are there.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rsrp.revision.choice.offers.fleet import Composition, TrainMenu, limits_of
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.rules.trains import Way


def least_cost_of_trains(runs: Sequence[RevisedTrip], setting: Setting, fleet: TrainMenu) -> float:
    """`runs` are whole timetabled trips that are on time."""
    costs, orders = setting.scenario.costs, setting.orders or {}
    samples = {limits_of(run.trip): run.trip for run in runs}
    trains = list(dict.fromkeys(train for trip in samples.values() for train in fleet.every(trip)))
    barred = {key: [0 if fleet.admits(trip, each) else math.inf for each in trains] for key, trip in samples.items()}
    rates = np.array([barred[limits_of(run.trip)] for run in runs]).reshape(len(runs), len(trains))
    km, demand = (np.array([getattr(run.trip, name) for run in runs]).reshape(-1, 1) for name in ("km", "demand"))
    seats = np.array([sum(fleet.type_of(kind).seats for kind in train) for train in trains])
    rates = rates + [fleet.rate(train, 0) for train in trains] + costs.missing_seat_km * np.maximum(0, demand - seats)
    # The last state is that the trip is lost.
    running = np.hstack([km * rates, costs.cancelled_trip + costs.missing_seat_km * demand * km])
    change = min(costs.shunt, costs.per_changed_order, costs.per_changed_turn)
    if len(trains) == len(samples) or not change:
        return float(running.min(axis=1).sum())

    place = {train: at for at, train in enumerate(trains)}

    def moved(run: RevisedTrip, station: str, way: Way) -> Composition:
        return tuple(sorted(fleet.number[name] for name in orders.get((run.base.id, station, way), ())))

    rows = {run: row for run, row in zip(runs, running, strict=True) if _is_open_to_change(run, setting)}
    total = sum(row.min() for run, row in zip(runs, running, strict=True) if run not in rows)
    for head in (run for run in rows if run.previous not in rows):
        chain, best = [head], np.zeros(len(trains) + 1)
        while (following := chain[-1].next) and following in rows:
            chain.append(following)
        for before, run in pairwise([head, *chain]):
            fetched, least = moved(run, run.trip.origin, Way.OUT), best.min()
            is_shunted = fetched or (run is not head and moved(before, before.trip.destination, Way.IN))
            best = np.minimum(best + (math.inf if is_shunted else 0), least + change)
            best[[-1, place.get(fetched, -1)]] = least  # The planned fetch can form the whole train at no charge.
            best += rows[run]
        last = chain[-1]
        if not last.after and (given := place.get(moved(last, last.trip.destination, Way.IN))) is not None:
            total += min(best[given], best[-1], best.min() + change)
        else:
            total += best.min()
    return float(total)


def _is_open_to_change(run: RevisedTrip, setting: Setting) -> bool:
    """Whether the whole cost counts a change to the run's train. It counts no move that is made at `now` or before."""
    return bool(run.units) and run.trip.departure - setting.shunt(run.trip.origin) > setting.now
