"""The choice model: trains flow over sections, blocks and empty runs, at the least whole cost."""

from rsrp.revision.choice.model import closed_trips, couplings, empty_trains, open_trips
from rsrp.revision.choice.model.columns import Conditions
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.told_orders import what_was_told_binds
from rsrp.revision.choice.offers.blocks import blocks_of
from rsrp.revision.choice.offers.candidates import Candidates
from rsrp.revision.choice.offers.fleet import TrainMenu


def build_model(candidates: Candidates, fleet: TrainMenu, terms: Conditions) -> Model:
    model = Model(candidates, fleet, terms)
    model.flow.constant += model.forbidden / 2 * len(terms.pins)  # A pin that is followed earns this back.
    _trains_run(model)
    _trains_go_on_or_are_put_away(model)
    closed_trips.trains_outside_the_part_keep_their_plan(model)
    model.single_tracks.keep_trains_apart(candidates.flights, list(model.turns.on_single_tracks()))
    what_was_told_binds(model)
    if fleet.is_coarse:
        model.depots.watch(max((s.arrival for trip in candidates.trips.values() for s in trip.sections), default=0))
    for cutback in terms.cutbacks:
        model.depots.cut_back(cutback)
    return model


def _trains_run(model: Model) -> None:
    candidates = model.candidates
    closed_trips.trains_that_have_left(model)
    for trip in candidates.trips.values():
        open_trips.each_leg_runs_once_or_is_lost(model, trip)
    for block in blocks_of(model.setting, candidates.trips, candidates.loose_ends):
        closed_trips.block_runs_whole_or_is_lost(model, block)
    for number, run in enumerate(candidates.empty_runs):
        empty_trains.train_may_run_empty(model, f"#{number}", run)
    for convoy in candidates.transfers:
        empty_trains.units_may_change_depots(model, convoy)


def _trains_go_on_or_are_put_away(model: Model) -> None:
    """All arrivals come first, since a departure draws only on the queues that some train may join."""
    model.stations.let_trains_arrive()
    for meeting in model.turns.meetings:
        couplings.let_trains_arrive(model.stations, meeting)
    for run in model.setting.present.runs:
        if run.riding and not run.left:
            closed_trips.fetched_units_leave_or_go_back(model, run)
    model.stations.let_trains_leave()
    for meeting in model.turns.meetings:
        couplings.let_trains_leave(model.stations, meeting)
