"""Seeded random scenarios, small enough for an exhaustive search and cramped enough for the details to matter.

All times lie on a five-minute grid within two hours or so, which makes simultaneous moves common. Trip ids are
shuffled, so that the order of such moves is not that of the list.
"""

import random
from contextlib import suppress
from itertools import count, pairwise

from shared import InputError, Scenario, parse
from shared.clock import clock

TYPES = [
    {"id": "L", "length_m": 84, "seats": 336, "cost_per_km": 1.0},
    {"id": "S", "length_m": 42, "seats": 150, "cost_per_km": 0.6},
    {"id": "M", "length_m": 60.5, "seats": 220, "cost_per_km": 0.9},
]
TICK = 300
DAWN = 6 * 3600


def tiny_scenario(seed):
    """Three to six units and four to eight trips; each optional part of the format appears in some seeds."""
    dice = random.Random(seed)
    types = draw_types(dice)
    stations = ["P", "Q", "R"][: dice.choice([2, 2, 3])]
    depots = draw_depots(dice, stations, types)
    units = draw_units(dice, depots, types)
    trains = draw_trains(dice, stations, depots, types)
    day = {
        "format": 1,
        "name": f"random-{seed}",
        "unit_types": types,
        "costs": draw_costs(dice),
        "depots": depots,
        "units": units,
        "trips": [trip for train in trains for trip in train],
    }
    if dice.random() < 0.35:
        begin_under_way(dice, day, trains)
    if dice.random() < 0.25:
        fix_a_future_trip(dice, day)
    if dice.random() < 0.3:
        put_a_plan_in_force(dice, day)
    if dice.random() < 0.5:
        for unit in dice.sample(units, min(len(units), dice.randint(1, 3))):
            fixed_km = sum(trip["km"] for trip in day["trips"] if unit["id"] in trip.get("fixed", ()))
            unit["km_left"] = fixed_km + dice.choice([0, 10, 20, 30, 35, 40, 50, 60])
    for trip in day["trips"]:
        trip.update(departure=clock(trip["departure"]), arrival=clock(trip["arrival"]))
    dice.shuffle(day["trips"])
    dice.shuffle(units)
    return parse(Scenario, day, day["name"])


def coupled_scenario(seed):
    """A train divides, two join, or both; some stations have few platforms, and some units limits of their own."""
    dice = random.Random(f"coupled-{seed}")
    types = draw_types(dice)
    depots = draw_depots(dice, ["P", "Q", "R"], types)
    units = draw_units(dice, depots, types)[:4]
    junction = dice.choice("JJQ")

    def trip(name, origin, destination, start):
        times = {
            "departure": clock(DAWN + TICK * (start + dice.randint(0, 1))),
            "arrival": clock(DAWN + TICK * (start + 2)),
        }
        return {"id": name, "origin": origin, "destination": destination} | times | draw_needs(dice, types, 2)

    def coupling(arriving, leaving):
        backwards = [name for name in (*arriving, *leaving) if dice.random() < 0.4]
        return {
            "from": dice.sample(arriving, len(arriving)),
            "to": dice.sample(leaving, len(leaving)),
            "reversed": backwards,
        }

    shape = dice.choice(["divides", "joins", "both"])
    end = junction if shape == "both" else "Q"
    trips = [trip("a", "P" if shape == "joins" else junction, junction if shape == "joins" else end, 3)]
    trips.append(trip("b", "Q" if shape == "joins" else junction, junction if shape != "divides" else "P", 3))
    couplings = []
    if shape != "joins":
        trips.append(trip("out", "P", junction, 0))
        couplings.append(coupling(["out"], ["a", "b"]))
    if shape != "divides":
        trips.append(trip("back", junction, "P", 5))
        couplings.append(coupling(["a", "b"], ["back"]))
    trips += [trip("x", "P", junction, dice.randint(0, 3)) | {"next": "y"}, trip("y", junction, "Q", 6)][
        : dice.choice([0, 2])
    ]
    for unit in dice.sample(units, min(len(units), dice.randint(0, 2))):
        unit["km_left"] = dice.choice([20, 30, 40, 50, 60])
    if units and dice.random() < 0.3:
        dice.choice(units)["service"] = {"stations": [dice.choice(depots)["station"]]}
    stations = [{"id": junction, "platforms": dice.choice([None, None, 2, 1, 1])}]
    day = {"format": 1, "name": f"coupled-{seed}", "unit_types": types, "costs": draw_costs(dice), "depots": depots}
    return parse(Scenario, day | {"units": units, "trips": trips, "couplings": couplings, "stations": stations})


def hauled_scenario(seed):
    """A tiny or a coupled scenario in which one type is coaches. Its fixed trips all have a powered unit."""
    for attempt in count():
        scenario = (coupled_scenario if seed % 3 == 2 else tiny_scenario)(f"hauled-{seed}-{attempt}")
        coaches, *others = scenario.unit_types
        fixed = [{scenario.unit[unit].type for unit in trip.fixed or ()} for trip in scenario.trips]
        if {coaches.id} < {unit.type for unit in scenario.units} and {coaches.id} not in fixed:
            break
    return scenario.replace(unit_types=[coaches.replace(powered=False), *others])


def maintained_scenario(seed):
    """A tiny scenario with lines, and with services, orders and decisions in most seeds."""
    dice = random.Random(f"upkeep-{seed}")
    day = tiny_scenario(seed).model_dump(mode="json")
    for trip in day["trips"]:
        trip["line"] = dice.choice("XY")
    day["costs"] |= {
        "missed_service": dice.choice([10000, 10000, 200, 30]),
        "wasted_km": dice.choice([0, 0.5, 3]),
        "missed_request": dice.choice([1000, 25]),
    }
    if dice.random() < 0.8:
        add_maintenance(dice, day)
    for number in range(dice.choice([0, 0, 1, 1, 2, 3])):
        decided = day | {"decisions": [*day.get("decisions", ()), draw_decision(dice, day, f"d{number}")]}
        with suppress(InputError):  # It contradicts another.
            parse(Scenario, decided)
            day = decided
    return parse(Scenario, day, day["name"])


def add_maintenance(dice, day):
    homes = [depot["station"] for depot in day["depots"]]
    day["services"] = [
        {
            "id": name,
            "interval_km": 1000,
            "stations": dice.sample(homes, dice.choice([1, 1, 2])),
            "reserve_km": dice.choice([None, None, None, 25]),
            "due_within_km": dice.choice([None, 0, 45, 70]),
        }
        for name in ["inspection", "sand"][: dice.choice([1, 2])]
    ]
    for depot in day["depots"]:
        depot["workshop_capacity"] = dice.choice([None, None, 1, 1, 0])
    for unit in dice.sample(day["units"], min(len(day["units"]), dice.randint(1, 3))):
        fixed_km = sum(trip["km"] for trip in day["trips"] if unit["id"] in trip.get("fixed", ()))
        counted = [service for service in day["services"] if dice.random() < 0.75]
        unit["odometers"] = {each["id"]: 1000 - fixed_km - dice.choice([0, 20, 30, 40, 60, 90]) for each in counted}
        if dice.random() < 0.45:
            service = dice.choice(day["services"])
            unit["service"] = {
                "stations": dice.sample(service["stations"], 1) if dice.random() < 0.5 else service["stations"],
                "services": [service["id"]] * dice.randint(0, 1),
                "by": dice.choice([None, clock(DAWN + TICK * dice.randint(4, 20))]),
            }


def draw_decision(dice, day, name):
    trip = dice.choice(day["trips"])
    near = [unit for unit in day["units"] if unit.get("track", "").startswith(trip["origin"])]
    kind = dice.choice(["pin_unit", "pin_track", "pin_track", "avoid_line", "request_line", "hold_reserve"])
    tracks = [track["id"] for depot in day["depots"] for track in depot["tracks"]]
    there = [track for track in tracks if track.startswith(trip["destination"])]
    details = {
        "pin_unit": {"trip": trip["id"]},
        "pin_track": {"from_trip": trip["id"], "track": dice.choice(there or tracks)},
        "hold_reserve": {},
    }.get(kind, {"line": trip["line"]})
    unit = dice.choice(near if near and kind.startswith("pin") and dice.random() < 0.8 else day["units"])
    return {"id": name, "kind": kind, "unit": unit["id"], **details}


def draw_types(dice):
    types = [dict(kind) for kind in TYPES[: dice.choice([1, 2, 2, 2, 3])]]
    if dice.random() < 0.2:
        types[-1]["family"] = "other"
    return types


def draw_costs(dice):
    return {
        "cancelled_trip": dice.choice([100000, 100000, 2000, 150]),
        "missing_seat_km": dice.choice([0.05, 0.05, 0.02]),
        "shunt": dice.choice([100, 20, 20, 0]),
        "end_of_day": dice.choice([300, 300, 40]),
        "changed_composition": dice.choice([20, 150]),
    }


def draw_depots(dice, stations, types):
    if len(stations) == 3 and dice.random() < 0.5:
        stations = stations[:2]
    return [
        {
            "station": station,
            "shunt_minutes": dice.choice([0, 0, 5, 5, 5, 10, 2.5, 20]),
            "tracks": [draw_track(dice, f"{station}{number}") for number in range(1, dice.choice([1, 1, 2]) + 1)],
            "end_of_day": {kind["id"]: dice.choice([1, 1, 2]) for kind in types if dice.random() < 0.4},
        }
        for station in stations
    ]


def draw_track(dice, name):
    track = {"id": name, "length_m": dice.choice([90, 126, 130, 175, 215, 215, 260, 260])}
    if dice.random() < 0.25:
        track["access"] = "free"
    if dice.random() < 0.15:
        start = DAWN + TICK * dice.randint(-1, 20)
        track["closed"] = [{"from": clock(start), "until": clock(start + TICK * dice.randint(1, 8))}]
    return track


def draw_units(dice, depots, types):
    tracks = [track for depot in depots for track in depot["tracks"]]
    room = {track["id"]: track["length_m"] for track in tracks}
    units = []
    for number in range(1, dice.randint(4, 6) + 1):
        kind = dice.choice(types)
        unit = {"id": f"{kind['id']}{number}", "type": kind["id"]}
        fitting = [track for track, metres in room.items() if metres >= kind["length_m"]]
        if dice.random() < 0.04 or (not fitting and len(units) < 3):
            units.append(unit | {"station": dice.choice(depots)["station"]})
        elif fitting:
            track = dice.choice(fitting)
            room[track] -= kind["length_m"]
            units.append(unit | {"track": track, "position": sum(other.get("track") == track for other in units)})
    return units


def draw_trains(dice, stations, depots, types):
    """Runs of trips, each linked to the next."""
    names = dice.sample([f"{letter}{number}" for letter in "tT" for number in (1, 2, 9, 10, 11)], dice.randint(4, 8))
    homes = [depot["station"] for depot in depots]
    longest = dice.choice([2, 2, 3])
    if longest == 3:
        del names[6:]  # Or a rare seed takes the exhaustive search minutes.
    trains = []
    while names:
        size = min(len(names), dice.choice([1, 1, 2, 2, 3]))
        station, time, train = dice.choice(homes), DAWN + TICK * dice.randint(0, 16), []
        for left in reversed(range(size)):
            onward = stations if left or dice.random() < 0.05 else homes
            destination = dice.choice([other for other in onward if other != station or dice.random() < 0.1])
            trip = {"id": names.pop(), "origin": station, "destination": destination, "departure": time}
            trip["arrival"] = time + TICK * dice.randint(1, 4)
            train.append(trip | draw_needs(dice, types, longest))
            station, time = destination, trip["arrival"] + TICK * dice.choice([0, 1, 2, 2, 3])
        for trip, following in pairwise(train):
            trip["next"] = following["id"]
        trains.append(train)
    return trains


def draw_needs(dice, types, longest):
    needs = {
        "km": dice.choice([10, 20, 30, 12.5]),
        "demand": dice.choice([80, 140, 300, 450, 620, 800]),
        "max_units": longest if dice.random() < 0.9 else 1,
        "reverses": dice.random() < 0.5,
        "shunt_side": dice.choice(["rear", "rear", "front", "front", "none"]),
    }
    if dice.random() < 0.4:
        needs["max_length_m"] = dice.choice([126, 170, 215])
    if len(types) > 1 and dice.random() < 0.12:
        needs["allowed_types"] = [kind["id"] for kind in dice.sample(types, len(types) - 1)]
    if dice.random() < 0.12:
        needs.update(optional=True, demand=0)
    return needs


def begin_under_way(dice, day, trains):
    """Set `now`, and take units out of the depots to ride the trips that have left by then."""
    departures = sorted(trip["departure"] for trip in day["trips"])
    now = dice.choice(departures[:3]) + TICK * dice.choice([0, 1, 1, 2])
    day["now"] = clock(now)
    for train in trains:
        # A train that is past fetching for is usually at the platform already, as after a real disruption.
        at_platform = train[0]["departure"] < now + TICK and dice.random() < 0.7
        past = [trip for trip in train if trip["departure"] < now] or train[:at_platform]
        parked = [unit for unit in day["units"] if "track" in unit]
        riders = draw_train(dice, day, parked, past) if past and dice.random() < 0.9 else []
        for unit in riders:
            del unit["track"], unit["position"]
        for trip in past:
            trip["fixed"] = [unit["id"] for unit in riders]


def fix_a_future_trip(dice, day):
    free = [trip for trip in day["trips"] if "fixed" not in trip]
    for trip in dice.sample(free, min(len(free), dice.choice([1, 1, 2]))):
        # The units of the trip's own depot are the likeliest to get there; track ids begin with their station.
        near = [unit for unit in day["units"] if unit.get("track", unit.get("station", "")).startswith(trip["origin"])]
        candidates = near if dice.random() < 0.8 else day["units"]
        train = draw_train(dice, day, candidates, [trip]) if dice.random() < 0.75 else []
        trip["fixed"] = [unit["id"] for unit in train]


def put_a_plan_in_force(dice, day):
    for trip in day["trips"]:
        if dice.random() < 0.8:
            train = draw_train(dice, day, day["units"], [trip]) if dice.random() < 0.9 else []
            trip["planned"] = [unit["id"] for unit in train]


def draw_train(dice, day, candidates, trips):
    """One or two of the candidates that may run all of these trips together, or none."""
    types = {kind["id"]: kind for kind in day["unit_types"]}
    for _ in range(5):
        train = dice.sample(candidates, min(len(candidates), dice.choice([1, 1, 2])))
        kinds = [types[unit["type"]] for unit in train]
        if len({kind.get("family") for kind in kinds}) == 1 and all(fits(trip, kinds) for trip in trips):
            return train
    return []


def fits(trip, kinds):
    return (
        len(kinds) <= trip["max_units"]
        and sum(kind["length_m"] for kind in kinds) <= trip.get("max_length_m", 1000)
        and all(kind["id"] in trip.get("allowed_types", [kind["id"]]) for kind in kinds)
    )
