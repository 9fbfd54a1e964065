"""A plain layout for any depot, so that scenarios written without one can be routed."""

from shared import Scenario, parse


def ladder(depot, platforms=3, **norms):
    """Through platforms, dead-end tracks beyond side b, and two-ended tracks in a loop with a neck at each end."""
    names = [f"platform {number}" for number in range(1, platforms + 1)]
    links = [["west", "w", name, "e", "east"] for name in names] + [["neck", "n", "w"], ["e", "ladder", "stub"]]
    for track in depot["tracks"]:
        links.append(["n", track["id"], "ladder"] if track.get("access") == "free" else ["ladder", track["id"]])
    return {
        "lines": [{"id": "west"}, {"id": "east"}],
        "platforms": [{"id": name, "length_m": 300} for name in names],
        "running_tracks": [{"id": "neck", "length_m": 300}, {"id": "stub", "length_m": 300}],
        "reversals": ["neck", "stub"],
        "switches": ["w", "e", "n", "ladder"],
        "links": links,
        "norms": norms,
    }


def with_ladders(document, platforms=3, **norms):
    depots = [depot | {"layout": ladder(depot, platforms, **norms)} for depot in document["depots"]]
    return parse(Scenario, document | {"depots": depots})
