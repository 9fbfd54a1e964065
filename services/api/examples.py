"""The examples of the OpenAPI description. The disruptions fit the scenario, so they can be posted as they are."""

from typing import Any

_SCENARIO = {
    "format": 1,
    "name": "there and back",
    "unit_types": [{"id": "SA", "length_m": 84, "seats": 336, "cost_per_km": 1}],
    "costs": {
        "cancelled_trip": 100_000,
        "missing_seat_km": 0.05,
        "shunt": 100,
        "end_of_day": 2_000,
        "changed_composition": 20,
    },
    "depots": [
        {"station": "KH", "tracks": [{"id": "KH-1", "length_m": 260}]},
        {"station": "KK", "tracks": [{"id": "KK-1", "length_m": 175}]},
    ],
    "units": [{"id": "SA-1", "type": "SA", "track": "KH-1", "position": 0}],
    "trips": [
        {"id": "t1", "origin": "KH", "destination": "KK", "departure": "08:00", "arrival": "08:10", "km": 4},
        {"id": "t2", "origin": "KK", "destination": "KH", "departure": "10:00", "arrival": "10:10", "km": 4},
    ],
}
_BLOCKAGE = {
    "now": "07:30",
    "events": [{"kind": "blockage", "between": ["KH", "KK"], "from": "07:30", "until": "09:30"}],
}
_JOB_ID = "5f0c3a9e7b1d4c62a8e4d2b7c9f01a36"

REQUESTS: dict[str, dict[str, Any]] = {
    "Scenario": {"two trips": _SCENARIO},
    "Disruption": {
        "blockage": _BLOCKAGE,
        "delay": {"now": "07:55", "events": [{"kind": "delay", "trip": "t2", "minutes": 12}]},
        "failed unit": {"now": "08:05", "events": [{"kind": "unit_failure", "unit": "SA-1"}]},
    },
    "WhatIf": {
        "blockage": _BLOCKAGE,
        "preview": _BLOCKAGE | {"name": "turn", "max_hold_minutes": 0},
        "a better rest of the day": {"name": "improve", "improve": True},
        "dearer shunting": {"costs": {"shunt": 500}},
    },
    "NewDecision": {"pinned unit": {"id": "d1", "kind": "pin_unit", "unit": "SA-1", "trip": "t2"}},
    "Marking": {
        "sent": {"ids": ["5d41402abc-4b2a76"], "state": "sent"},
        "refused": {"ids": ["5d41402abc-4b2a76"], "state": "refused", "reason": "no driver"},
    },
    "DaySettings": {"approval": {"approval": True}},
}

ANSWERS: dict[str, Any] = {
    "Accepted": {"job_id": _JOB_ID, "disruption_id": _JOB_ID},
    "Job": {
        "id": _JOB_ID,
        "day": "2026-03-02",
        "kind": "disruption",
        "status": "running",
        "stage": "parking",
        "cost": 41_230.5,
        "lower_bound": 41_100.0,
        "gap": 0.0032,
        "solve_seconds": 1.5,
        "based_on": 1,
        "attempts": 1,
        "time_limit": 60,
        "target_gap": 0.001,
        "created_at": "2026-03-02T06:30:04Z",
        "started_at": "2026-03-02T06:30:04Z",
    },
    "ProblemDocument": {
        "type": "urn:rerail:problem:invalid-input",
        "title": "Invalid input",
        "status": 422,
        "detail": "events[0] (delay).trip: unknown trip 't9'",
        "errors": [{"field": "events[0] (delay).trip", "cause": "unknown trip 't9'"}],
    },
}
