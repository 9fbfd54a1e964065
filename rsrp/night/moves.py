"""The empty runs and turns that take the units from where they stand, through a day's trips, to tonight's targets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rsrp.circulation.planning import PathedFlow, pathed_flow
from rsrp.circulation.problem import FlowAttempt
from rsrp.night.trains import links_of, supply_of, with_links, without_planned_runs, without_turns
from shared.railway import Trip
from shared.scenario import Scenario


def with_moves(
    day: Scenario, ready: Mapping[str, int], other_trains: Sequence[Trip], earliest: int, yesterday: Sequence[Trip] = ()
) -> tuple[Scenario, list[str]]:
    """The day with its moves, and notes on them. The timetable's turns are made anew only if that saves trips.

    `ready` has the time at which each unit that is still out reaches its depot. No run leaves before `earliest`, and
    each keeps clear of `other_trains`. It may also take a way that only the trips of `yesterday` show.
    """
    kept = without_planned_runs(day)
    if not (any(trip.fixed != [] for trip in kept.trips) and day.units and day.depots):
        return day, []
    supply = replace(supply_of(day, yesterday), ready=ready, other_trains=other_trains, earliest=earliest)
    best = pathed_flow(links_of(kept), supply, FlowAttempt())
    if best.flow.cancelled or best.without_a_path:
        opened = without_turns(without_planned_runs(day, between_trips=True))
        if (other := pathed_flow(links_of(opened, block=""), supply, FlowAttempt())).faults < best.faults:
            kept, best = opened, other
    moved = with_links(kept, day, best.links, supply)
    return moved, list(_notes(day, moved, best))


def _notes(before: Scenario, after: Scenario, pathed: PathedFlow) -> Iterator[str]:
    if runs := [trip for trip in after.trips if trip.optional and trip != before.trip.get(trip.id)]:
        km = sum(run.km for run in runs)
        yield f"empty runs bring units to their trains and depots: {len(runs)} new, of {km:,.0f} km in all"
    public = {trip.id for trip in after.trips if not trip.optional}
    if turns := [name for name in public if before.trip[name].next != after.trip[name].next in public]:
        yield f"turns are made anew for where the units stand: {len(turns)}, such as after {min(turns)}"
    if runs_in_the_way := [run.id for run in pathed.without_a_path]:
        yield f"warning: trips depend on empty runs that have no free path: {_some(runs_in_the_way)}"
    if trips := [trip.id for train in pathed.flow.cancelled for trip in train]:
        yield f"warning: no unit can be brought to {_some(trips)}; expect cancellations"


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
