"""The bound for the day: the sum over its trips and trains, and what a single track adds."""

from rsrp.revision.bound.single_tracks import least_cost_of_crossing
from rsrp.revision.bound.trains import least_cost_of_trains
from rsrp.revision.bound.trips import least_cost_of
from rsrp.revision.choice.offers.fleet import TrainMenu
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting


def least_whole_cost(turns: Turns, fleet: TrainMenu) -> float:
    """A trip that some event bears on is priced on its own. The others are priced with their planned trains."""
    setting, total, clear = turns.setting, 0.0, list[RevisedTrip]()
    reported, named = setting.effects.restrictions, turns.held_up | setting.effects.trips.keys()
    for name, trip in setting.timetable.items():
        runs = setting.pieces.get(name, [])
        is_plain = len(runs) == 1 and name not in named and runs[0].is_as_timetabled
        if is_plain and runs[0].left and not runs[0].riding and trip.arrival < setting.now:
            continue
        is_clear = is_plain and not any(each.start <= trip.arrival and trip.departure < each.until for each in reported)
        if not is_clear or (runs[0].left and not _runs_on_as_it_left(runs[0], setting, fleet)):
            total += least_cost_of(turns.course(name), fleet)
        elif trip.km and not trip.optional:
            clear.append(runs[0])
    return total + least_cost_of_trains(clear, setting, fleet) + least_cost_of_crossing(turns, fleet)


def _runs_on_as_it_left(run: RevisedTrip, setting: Setting, fleet: TrainMenu) -> bool:
    """Whether a train is still on its way with all its units, none of which has to leave service."""
    is_on_its_way = run.trip.arrival > setting.now and not setting.present.is_over(run)
    return is_on_its_way and fleet.retired.isdisjoint(run.riding) and fleet.admits(run.trip, fleet.of(run.riding))
