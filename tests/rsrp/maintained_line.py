"""The small railway of the revision tests, with a workshop at D and an odometer on every unit."""

from shared import Scenario, parse
from shared.files import dumps
from tests.rsrp.revision.small_line import Line, small_line
from tests.shared.small_day import bent


def maintained_line(changes=None, **options):
    """Units 0 to 2 are a1 to a3, and 3 to 5 are d1 to d3."""
    day = small_line(spares=1, **options).model_dump(mode="json")
    day["services"] = [{"id": "sand", "interval_km": 10_000, "stations": ["D"]}]
    day["units"] = [unit | {"odometers": {"sand": 1000}} for unit in day["units"]]
    return parse(Scenario, bent(day, changes or {}))


class MaintainedLine(Line):
    def __init__(self, changes=None, **options):
        super().__init__(maintained_line(changes, **options))

    def suffer(self, now, *events, name=None):
        changes = super().suffer(now, *events, name=name)
        assert dumps(parse(Scenario, self.scenario.model_dump(mode="json"))) == dumps(self.scenario)
        return changes

    def trips_of(self, unit):
        return [trip.id for trip in self.day.trips if unit in trip.units]

    def visit(self, unit):
        return next((visit for visit in self.plan.visits if visit.unit == unit), None)

    @property
    def states(self):
        return {outcome.decision.id: outcome.state for outcome in self.plan.decisions}


def fault(unit, kind):
    return {"kind": "unit_fault", "unit": unit, "class": kind}


def flag(unit, **fields):
    return {"kind": "unit_flag", "unit": unit, **fields}


def decide(name, kind, unit, **fields):
    return {"kind": "decide", "decision": {"id": name, "kind": kind, "unit": unit, **fields}}


def lift(name):
    return {"kind": "lift", "decision": name}


def withdraw(name):
    return {"kind": "withdraw", "disruption": name}
