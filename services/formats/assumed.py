"""What an import assumes where its input is silent. Each import says which of these it used."""

COSTS = {
    "cancelled_trip": 100_000,
    "missing_seat_km": 0.05,
    "shunt": 100,
    "end_of_day": 2_000,
    "changed_composition": 20,
}
LENGTH_M = 100
SEATS = 300
COST_PER_KM = 1
MAX_UNITS = 3
SHUNT_MINUTES = 3
NOTICE_MINUTES = 3
SPARE_SHARE = 0.1
"""Of the units that a proposed fleet needs, at least one."""
