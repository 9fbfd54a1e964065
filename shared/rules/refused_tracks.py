"""Keep a depot move off the tracks for which its order was refused."""

from collections import defaultdict

from shared.record import Window
from shared.rules.trains import entering_time, leaving_time
from shared.scenario import Scenario


def with_refused_tracks_closed(scenario: Scenario) -> Scenario:
    """The scenario with each of the `refused_tracks` closed for the one second in which its move is made.

    A plan that is valid for the result is also valid for the scenario itself.
    """
    closures = defaultdict[str, list[Window]](list)
    for move in scenario.planned_moves or ():
        for track in move.refused_tracks:
            time = max(0, (entering_time if move.way == "in" else leaving_time)(scenario, scenario.trip[move.trip]))
            closures[track].append(Window(start=time, until=time + 1))
    if not closures:
        return scenario
    depots = [
        depot.replace(tracks=[track.replace(closed=[*track.closed, *closures[track.id]]) for track in depot.tracks])
        for depot in scenario.depots
    ]
    return scenario.replace(depots=depots)
