"""Rule 11: until people can have been told of a change, only what the plan in force has may start."""

from collections.abc import Iterator, Mapping, Sized

from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.railway import Trip


def fetched_for(run: RevisedTrip) -> list[str]:
    """The units that the plan in force takes from a depot for one of its runs."""
    brought = {unit for before in run.before for unit in before.units or ()}
    return [unit for unit in run.units or () if unit not in brought]


def fetched_first(setting: Setting, run: RevisedTrip) -> Iterator[str | None]:
    """The trips whose units stand in the way of those that are planned for `run`.

    None stands for a unit that no trip takes away, which shuts the planned units in.
    """
    present, own = setting.present, fetched_for(run)
    for stay in (present.standing[unit] for unit in own if unit in present.standing):
        if stay.track:
            row = present.rows[stay.track]
            place = row.index(stay.unit)
            outside = row[place + 1 :] if stay.leaves_at == "a" else row[:place]
            yield from (present.standing[unit].to_trip for unit in outside if unit not in own)


def within_the_notice(setting: Setting, run: RevisedTrip, trip: Trip, trains: Mapping[RevisedTrip, Sized]) -> Trip:
    """The trip of a revised scenario, with the limits that keep the routing from changing what nobody can be told.

    `trains` has the runs that are meant to run. One that leaves within the notice gets its planned units as `fixed`.
    So does one whose planned units are fetched within it. Any other that would have to fetch so soon gains no unit.
    """
    fetches = trip.departure - setting.shunt(trip.origin)
    if run.left or trip.fixed is not None or fetches >= setting.notice_ends or setting.notice_ends == setting.now:
        return trip
    if run not in trains:
        return trip.replace(fixed=[])
    planned = run.was_start
    brought = sum(len(before.waiting if before.left else trains.get(before, ())) for before in run.before)
    is_linked_as_planned = planned and [each.end for each in run.before] == [each.end for each in planned.before]
    gains_as_planned = is_linked_as_planned and planned and fetched_for(planned) and len(trains[run]) > brought
    if planned and planned.units and (trip.departure < setting.notice_ends or gains_as_planned or not brought):
        return trip.replace(fixed=planned.units)
    return trip.replace(max_units=min(trip.max_units, brought)) if brought and fetches >= setting.now else trip
