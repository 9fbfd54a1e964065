"""Checks of a layout that reach across fields, alone and against its depot."""

from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from shared.errors import Flaw
from shared.layout import Layout
from shared.railway import Depot, Track
from shared.scenario import Scenario
from shared.validation.ids import repeats, unknown


def depot_layout_flaws(depot: Depot, layout: Layout, field: str) -> Iterator[Flaw]:
    """A depot's layout must link each of the depot's tracks on as many sides as the track has open ends."""
    if layout.park_tracks:
        yield Flaw(f"{field}.park_tracks", "leave it out: the depot's own tracks are its park tracks")
        return
    if not layout.lines:
        yield Flaw(f"{field}.lines", "is missing: trips need a line to come and go by")
    yield from layout_flaws(layout, field, depot.tracks)
    offered = [facility.task for facility in layout.facilities]
    for index, task in enumerate(layout.tasks):
        if task.task not in offered:
            yield Flaw(f"{field}.tasks[{index}].task", f"no facility of the layout does {task.task!r}")
    for track in depot.tracks:
        if (sides := layout.open_sides(track.id)) and len(sides) != len(track.ends):
            linked = "on both sides" if len(sides) == 2 else f"only on side {sides[0]}"
            yield Flaw(f"{field}.links", f"track {track.id} is {track.access}, but is linked {linked}")


def yard_work_flaws(scenario: Scenario) -> Iterator[Flaw]:
    """The tasks of the depots, and what a recovery noted of their work, name only units and tracks that exist."""
    for index, depot in enumerate(scenario.depots):
        for number, task in enumerate(depot.layout.tasks if depot.layout else ()):
            field = f"depots[{index}] ({depot.station}).layout.tasks[{number}] ({task.task})"
            yield from unknown(f"{field}.units", "unit", task.units, scenario.unit)
            if not (task.units or task.overnight):
                yield Flaw(field, 'is for no unit: list its `units`, or give `"overnight": true`')
    for index, planned in enumerate(scenario.planned_shunting):
        field, home = f"planned_shunting[{index}] ({planned.station})", scenario.depot.get(planned.station)
        if home and home.layout:
            tracks = [track.id for track in home.tracks] + [
                t.id for t in home.layout.running_tracks + home.layout.platforms
            ]
            units = [unit for row in planned.standing.values() for unit in row]
            yield from unknown(f"{field}.standing", "track", planned.standing, tracks)
            yield from unknown(f"{field}.standing", "unit", units, scenario.unit)
            yield from repeats(f"{field}.standing", units)


def layout_flaws(layout: Layout, field: str, depot_tracks: Sequence[Track] = ()) -> Iterator[Flaw]:
    platforms = [platform.id for platform in layout.platforms]
    tracks = [track.id for track in depot_tracks] + [track.id for track in layout.park_tracks + layout.running_tracks]
    names = [*(line.id for line in layout.lines), *platforms, *tracks, *layout.switches]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield Flaw(field, f"duplicate: {name!r} names two of its lines, platforms, tracks and switches")
    for index, chain in enumerate(layout.links):
        yield from unknown(f"{field}.links[{index}]", "line, platform, track or switch", chain, names)
    for index, crossing in enumerate(layout.crossings):
        yield from unknown(f"{field}.crossings[{index}]", "switch", crossing, layout.switches)
    yield from unknown(f"{field}.reversals", "track or platform", layout.reversals, platforms + tracks)
    yield from unknown(f"{field}.trip_platforms", "platform", layout.trip_platforms.values(), platforms)
    yield from repeats(f"{field}.passages", (passage.id for passage in layout.passages))
    for index, passage in enumerate(layout.passages):
        yield from unknown(f"{field}.passages[{index}] ({passage.id})", "platform", [passage.platform], platforms)
    for name in names:
        if not layout.open_sides(name):
            yield Flaw(f"{field}.links", f"{name!r} is linked to nothing")
    yield from _links_run_one_way(layout, field)
    yield from _facilities_have_tracks(layout, field, platforms + tracks)


def _facilities_have_tracks(layout: Layout, field: str, tracks: Collection[str]) -> Iterator[Flaw]:
    for index, facility in enumerate(layout.facilities):
        where = f"{field}.facilities[{index}] ({facility.task}).tracks"
        yield from unknown(where, "track", facility.tracks, tracks)
        for track in facility.tracks:
            if layout.facility(facility.task, track) is not facility:
                yield Flaw(where, f"duplicate: an earlier facility has {facility.task} on {track!r} too")


def _links_run_one_way(layout: Layout, field: str) -> Iterator[Flaw]:
    order: TopologicalSorter[str] = TopologicalSorter()
    for chain in layout.links:
        for first, second in pairwise(chain):
            order.add(second, first)
    try:
        order.prepare()
    except CycleError as error:
        loop = " - ".join(error.args[1])
        yield Flaw(f"{field}.links", f"{loop} is a loop; write every chain from side a to side b")
