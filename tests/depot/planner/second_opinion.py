"""Random small depots, and a replay and an exhaustive search of them that share no code with the planner."""

import math
from itertools import permutations, product
from random import Random

from depot.planner.depot_file import DepotFile
from shared import parse, read
from shared.clock import clock
from tests.running import ROOT

DEPOTS = ROOT / "examples" / "depots"
LENGTHS = {"short": 40, "long": 70}


def example(name):
    return read(DepotFile, DEPOTS / f"{name}.json")


def depot_of(tracks, stays, **fields):
    """Tracks are lengths and stays are (arrival, departure), in hours, unless they are given in full."""
    tracks = [{"id": f"T{n}"} | (t if isinstance(t, dict) else {"length_m": t}) for n, t in enumerate(tracks, 1)]
    stays = [s if isinstance(s, dict) else stay(*s) for s in stays]
    stays = [{"id": chr(ord("A") + n)} | s for n, s in enumerate(stays)]
    return parse(DepotFile, {"format": 1, "name": "test", "tracks": tracks, "stays": stays, **fields})


def stay(arrival, departure, length=50, **fields):
    times = {"arrival": arrival, "departure": departure}
    times = {name: clock(round(hour * 3600)) for name, hour in times.items() if hour is not None}
    return {"type": f"L{length}", "length_m": length, **times, **fields}


def random_depot(seed, count=6, free=False, priced=False):
    """Crowded, with many equal times, closures, barred tracks and sometimes a unit that is already parked."""
    random = Random(seed)
    tracks = [{"length_m": random.choice([70, 110, 150, 220])} for _ in range(2)]
    if free:
        tracks[0]["access"] = "free"
    if random.random() < 0.3:
        tracks[1]["closed"] = [{"from": "03:00", "until": "05:00"}]
    stays = []
    for _ in range(count):
        arrival = random.randint(1, 5)
        stays.append(stay(arrival, arrival + random.randint(0, 5), random.choice(list(LENGTHS.values()))))
        if random.random() < 0.15:
            stays[-1]["allowed_tracks"] = [random.choice(["T1", "T2"])]
        if priced:
            stays[-1] |= {"arrival_leg": "in", "departure_leg": "out", "detached": random.random() < 0.3}
    if random.random() < 0.3:
        stays[0] = stay(None, random.choice([None, 2, 6]), 40, track="T1")
    costs = {"track_used": 3, "mixed_types": 25, "broken_arrival": 7, "broken_departure": 4, "unparked_detached": 30}
    tracks[1]["cost_per_stay"] = 2 * priced
    return depot_of(tracks, stays, costs=costs if priced else {})


def works(depot, visits):
    """Whether visits (stay, place, from, until, enters_at, leaves_at) can be made. None is no time."""
    places = {place.id: place for place in (*depot.tracks, *depot.platforms)}
    return all(
        _track_works(depot, places[name], [v for v in visits if v[1] == name]) for name in {v[1] for v in visits}
    )


def _track_works(depot, track, visits):
    listed = {stay.id: index for index, stay in enumerate(depot.stays)}

    def entering(visit):
        given, _, start, end = visit[:4]
        if start is None:
            return (-1, 0, given.position or 0)
        return (start, 0, listed[given.id]) if start == given.arrival else (start, 1, -(end or math.inf))

    row = []
    for time in sorted({-1, *(time for visit in visits for time in visit[2:4] if time is not None)}):
        coming = sorted((visit for visit in visits if entering(visit)[0] == time), key=entering)
        for visit in coming:
            row.insert(len(row) if visit[4] == "a" else 0, visit)
        if sum(visit[0].length_m for visit in row) > (track.length_m or 0) + 1e-6:
            return False
        if any(window.covers(time) for window in getattr(track, "closed", ())):
            return False
        while row and any(row[at][3] == time and row[at][5] == end for at, end in ((-1, "a"), (0, "b"))):
            row.pop(-1 if row[-1][3] == time and row[-1][5] == "a" else 0)
        if any(visit[3] == time for visit in row):
            return False
    return getattr(track, "access", "") == "free" or all(visit[4:] == ("a", "a") for visit in visits)


def assert_valid(depot, stays):
    """Replay an answer's stays, and return how many are unparked."""
    given = {stay.id: stay for stay in depot.stays}
    reach = {platform.id: {platform.id, *platform.tracks} for platform in depot.platforms}
    assert [stay.id for stay in stays] == list(given)
    assert sorted(stay.departure_of or stay.id for stay in stays) == sorted(given)
    visits = []
    for answered in stays:
        own, leaving = given[answered.id], given[answered.departure_of or answered.id]
        assert (own.type, answered.departure) == (leaving.type, leaving.departure)
        assert answered.departure is None or answered.departure >= (own.arrival or 0)
        if answered.track is not None:
            steps = [answered, *answered.moves]
            times = [own.arrival, *(move.at for move in answered.moves), answered.departure]
            assert own.track in (None, answered.track)
            assert steps[0].track in reach.get(own.arrival_platform, [steps[0].track])
            assert steps[-1].track in reach.get(leaving.departure_platform, [steps[-1].track])
            for step, start, end in zip(steps, times, times[1:], strict=False):
                assert own.allowed_tracks is None or step.track in (*own.allowed_tracks, *reach)
                visits.append((own, step.track, start, end, step.enters_at or "a", step.leaves_at or "a"))
    assert works(depot, visits)
    return sum(stay.track is None for stay in stays)


def parkings(depot):
    """Every valid choice of a track or None for each stay."""
    on_track = {}

    def shares(track, stays):
        key = (track.id, *(stay.id for stay in stays))
        if key not in on_track:
            parts_do = len(stays) < 2 or (shares(track, stays[1:]) and shares(track, stays[:-1]))
            ends = [[(e, x) for e in ("a" if s.track else track.ends) for x in track.ends] for s in stays]
            on_track[key] = parts_do and any(
                works(depot, [(s, track.id, s.arrival, s.departure, *e) for s, e in zip(stays, chosen, strict=True)])
                for chosen in product(*ends)
            )
        return on_track[key]

    every = [track.id for track in depot.tracks]
    for tracks in product(*([None, *([s.track] if s.track else s.allowed_tracks or every)] for s in depot.stays)):
        chosen = list(zip(depot.stays, tracks, strict=True))
        if all(shares(track, [stay for stay, name in chosen if name == track.id]) for track in depot.tracks):
            yield tracks


def price(depot, tracks):
    costs, chosen = depot.costs, list(zip(depot.stays, tracks, strict=True))
    total = 0
    for given, track in chosen:
        if track is None:
            detached = given.detached and costs.unparked_detached
            total += costs.unparked * len(chosen) if given.track else detached or costs.unparked
    for track in depot.tracks:
        types = [given.type for given, name in chosen if name == track.id]
        total += costs.track_used * bool(types) + costs.mixed_types * (len(set(types)) > 1)
        total += track.cost_per_stay * len(types)
    for (one, here), (other, there) in permutations(chosen, 2):
        if one.id < other.id and here and there and here != there:
            came = one.arrival_leg and (one.arrival_leg, one.arrival) == (other.arrival_leg, other.arrival)
            go = one.departure_leg and (one.departure_leg, one.departure) == (other.departure_leg, other.departure)
            total += costs.broken_arrival * bool(came and not go) + costs.broken_departure * bool(go and not came)
    return total


def least_cost(depot):
    return min(price(depot, tracks) for tracks in parkings(depot))


def best_rematching(depot):
    """The least (cost, departures given to another unit) over every matching."""
    found = []
    for order in permutations(depot.stays):
        pairs = list(zip(depot.stays, order, strict=True))
        if all(a.type == b.type and (b.departure is None or b.departure >= (a.arrival or 0)) for a, b in pairs):
            swapped = depot.replace(stays=[a.replace(departure=b.departure) for a, b in pairs])
            found.append((least_cost(swapped), sum(a is not b for a, b in pairs)))
    return min(found)
