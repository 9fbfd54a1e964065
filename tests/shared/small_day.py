"""A small scenario and a valid plan of it, as JSON values that a test can bend.

A1 and E1 leave P together on `out`. At Q, E1 is uncoupled and parked, and A1 returns on `back`. A2 stays at Q.
"""

from copy import deepcopy

SCENARIO = {
    "format": 1,
    "name": "small",
    "unit_types": [
        {"id": "A", "length_m": 84, "seats": 300, "cost_per_km": 1},
        {"id": "E", "length_m": 42, "seats": 150, "cost_per_km": 0.5},
    ],
    "costs": {"cancelled_trip": 1000, "missing_seat_km": 0.1, "shunt": 7, "end_of_day": 300, "changed_composition": 20},
    "depots": [
        {"station": "P", "shunt_minutes": 5, "tracks": [{"id": "P1", "length_m": 126}], "end_of_day": {"A": 1}},
        {"station": "Q", "shunt_minutes": 5, "tracks": [{"id": "Q1", "length_m": 126}]},
    ],
    "units": [
        {"id": "E1", "type": "E", "track": "P1", "position": 0},
        {"id": "A1", "type": "A", "track": "P1", "position": 1},
        {"id": "A2", "type": "A", "track": "Q1", "position": 0},
    ],
    "trips": [
        {"id": "out", "origin": "P", "destination": "Q", "departure": "06:00", "arrival": "06:30", "km": 10},
        {"id": "back", "origin": "Q", "destination": "P", "departure": "06:40", "arrival": "07:10", "km": 10},
    ],
}
SCENARIO["trips"][0] |= {"demand": 450, "next": "back"}

PLAN = {
    "format": 1,
    "status": "feasible",
    "cost": 32,
    "trips": [{"id": "out", "units": ["A1", "E1"]}, {"id": "back", "units": ["A1"]}],
    "parking": [
        {"unit": "E1", "track": "P1", "to_trip": "out"},
        {"unit": "A1", "track": "P1", "to_trip": "out"},
        {"unit": "A2", "track": "Q1"},
        {"unit": "E1", "track": "Q1", "from_trip": "out"},
        {"unit": "A1", "track": "P1", "from_trip": "back"},
    ],
}


def bent(document, changes):
    """A copy with values set by path, as in {"trips.0.km": 5}; the index after a list's last appends to it."""
    document = deepcopy(document)
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
        place = document
        for step in parents:
            place = place[step]
        if isinstance(place, list):
            place[last : last + 1] = [deepcopy(value)]
        else:
            place[last] = deepcopy(value)
    return document
