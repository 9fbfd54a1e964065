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
        runs = setting.pieces.get(name, ())
        if len(runs) != 1 or name in named or not (run := runs[0]).is_as_timetabled:
            total += least_cost_of(turns.course(name), fleet)
        elif run.left and not run.riding and trip.arrival < setting.now:
            continue
        elif any(each.start <= trip.arrival and trip.departure < each.until for each in reported) or (
            run.left and not _runs_on_as_it_left(run, setting, fleet)
        ):
            total += least_cost_of(turns.course(name), fleet)
        elif trip.km and not trip.optional:
            clear.append(run)
    return total + least_cost_of_trains(clear, setting, fleet) + least_cost_of_crossing(turns, fleet)


def _runs_on_as_it_left(run: RevisedTrip, setting: Setting, fleet: TrainMenu) -> bool:
    """Whether a train is still on its way with all its units, none of which has to leave service."""
    is_on_its_way = run.trip.arrival > setting.now and not setting.present.is_over(run)
    return is_on_its_way and fleet.retired.isdisjoint(run.riding) and fleet.admits(run.trip, fleet.of(run.riding))
