"""The order of units in a train whose types the choice has settled."""

from rsrp.revision.following.order import TrainOrders, UnitKind, kinds_of_units
from rsrp.revision.following.units import followed
from shared import Scenario, parse
from tests.rsrp.revision.small_line import depot, trip

X, Y = UnitKind("X"), UnitKind("Y")


def two_trips(linked=True):
    """A train leaves A with an X in front of a Y. At D it can lose only its rear unit."""
    costs = {"cancelled_trip": 1e5, "missing_seat_km": 0, "shunt": 10, "end_of_day": 0, "changed_composition": 20}
    out = trip("out", "AD", 6 * 3600, fixed=["x", "y"], next="back" if linked else None)
    day = {"format": 1, "name": "two trips", "now": "06:05", "costs": costs, "trips": [out, trip("back", "DA", 25200)]}
    day["unit_types"] = [{"id": name, "length_m": 100, "seats": 100, "cost_per_km": 1} for name in "XY"]
    day["units"] = [{"id": "x", "type": "X"}, {"id": "y", "type": "Y"}]
    return parse(Scenario, day | {"depots": [depot("A", 200), depot("D", 200)]})


def test_the_front_unit_goes_on_and_the_rear_one_is_parked():
    trains, stays = followed(two_trips(), {"back": (X,)}, set())
    assert trains == {"out": ["x", "y"], "back": ["x"]}
    assert [(stay.unit, stay.track) for stay in stays] == [("y", "D1"), ("x", "A1")]


def test_a_train_whose_rear_unit_must_go_on_goes_through_the_depot():
    day, wanted = two_trips(), {"back": (Y,)}
    assert followed(day, wanted, set()) is None
    assert TrainOrders(day, wanted, kinds_of_units(day, set())).links_to_part() == ["out"]
    trains, _ = followed(two_trips(linked=False), wanted, set())
    assert trains["back"] == ["y"]
