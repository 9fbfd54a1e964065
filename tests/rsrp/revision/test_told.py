"""What people were told binds the next plan, what they refuse is done without, and a dropped order stays dropped."""

from hypothesis import given, settings
from hypothesis import strategies as st

import rsrp
from benchmarks.day_faults import recovery_faults
from shared.clock import seconds
from tests.rsrp.revision.small_line import EXACT, Line, blockage, cancel, delay, disruption, failure, small_line


class Desk(Line):
    """A day in progress whose orders can be marked."""

    def __init__(self, **options):
        super().__init__(**options)
        self.morning, self.marks = (self.scenario, self.plan), {}

    def suffer(self, now, *events, **options):
        before = self.scenario, self.plan, [disruption(now, *events)]
        self.scenario, self.plan = rsrp.recover(*before, EXACT, told=list(self.marks.values()), **options)
        if not options:
            assert list(recovery_faults(*before, self.scenario, self.plan)) == []
        assert self.plan.status != "needs_attention"

    def orders(self, *kinds):
        listed = rsrp.orders_between(*self.morning, self.scenario, self.plan, self.marks.values())
        return [order for order in listed if not kinds or order.kind in kinds]

    def mark(self, state, *orders):
        self.marks |= {order.id: order.replace(state=state) for order in orders}


def blocked():
    """B - C is blocked from 07:00, so the trains of 07:00 and 07:30 turn on either side of it."""
    desk = Desk()
    desk.suffer("06:50", blockage("BC", "07:00", "08:00", "x"))
    return desk


def with_a_failure():
    """The unit of the 06:00 from A fails, and a spare takes its place at D for the 07:00."""
    desk = Desk(spares=2)
    desk.suffer("06:10", failure(desk.units("e0600")[0]))
    return desk


def test_confirmed_orders_stand_when_taking_them_back_would_save_little():
    free, bound = blocked(), blocked()
    confirmed = [order for order in bound.orders("turn") if order.time < seconds("07:20")]
    bound.mark("confirmed", *confirmed)
    for desk in (free, bound):
        desk.suffer("06:55", blockage("BC", "07:00", "07:00", "x"))
    assert (free.orders("turn"), free.plan.recovery.lost_km) == ([], 0)
    assert [(order.id, order.state) for order in bound.orders("turn")] == [(o.id, "confirmed") for o in confirmed]
    assert (bound.plan.recovery.lost_km, bound.plan.recovery.countermands) == (20, 0)


def test_a_plan_says_how_many_orders_it_takes_back_and_pays_for_them():
    free, bound = blocked(), blocked()
    confirmed = [order for order in bound.orders("turn") if order.time < seconds("07:20")]
    bound.mark("sent", *confirmed)
    for desk in (free, bound):
        desk.suffer("06:55", blockage("BC", "07:00", "07:00", "x"), costs={"countermand": 500})
    assert bound.plan.recovery.countermands == len(confirmed) == 2
    assert bound.plan.recovery.whole_cost == free.plan.recovery.whole_cost + 1000
    assert {order.countermands for order in bound.plan.orders if order.replaced_by} == {o.id for o in confirmed}


def test_an_order_that_can_no_longer_be_carried_out_is_taken_back():
    desk = with_a_failure()
    [fetch] = desk.orders("fetch")[:1]
    desk.mark("confirmed", fetch)
    desk.suffer("06:20", cancel(fetch.trip))
    [countermand] = desk.orders("countermand")
    assert (countermand.countermands, desk.plan.recovery.countermands) == (fetch.id, 1)
    desk.suffer("06:21", delay("e0930", 1))
    assert (desk.plan.orders, desk.plan.recovery.countermands) == ([], 0), "it is taken back only once"


def test_units_that_were_fetched_as_told_still_bind_until_their_trip_leaves():
    desk = with_a_failure()
    [fetch] = desk.orders("fetch")[:1]
    desk.mark("confirmed", fetch)
    desk.suffer("06:57", delay(fetch.trip, 1))
    assert (desk.units(fetch.trip), desk.plan.recovery.countermands) == (fetch.units, 0)
    desk.suffer("06:58", cancel(fetch.trip))
    assert desk.plan.recovery.countermands == 1


def test_a_refusal_alone_brings_a_plan_without_the_order():
    desk = blocked()
    turn = desk.orders("turn")[0]
    desk.mark("refused", turn)
    for events in ([], [delay("e0930", 2)]):
        desk.suffer("06:50", *events)
        assert (turn.trip, turn.next) not in [(order.trip, order.next) for order in desk.orders()]
    assert "refused_order" not in [problem.kind for problem in desk.plan.problems]


def test_a_refused_fetch_is_not_asked_for_from_another_track_until_the_refusal_is_lifted():
    desk = with_a_failure()
    [fetch] = desk.orders("fetch")[:1]
    desk.mark("refused", fetch)
    desk.suffer("06:12")
    assert not [stay for stay in desk.plan.parking if stay.to_trip == fetch.trip]
    cost = desk.plan.recovery.whole_cost
    desk.mark("open", fetch)
    desk.suffer("06:12")
    assert fetch.id in [order.id for order in desk.orders("fetch", "reinstate")]
    assert desk.plan.recovery.whole_cost < cost


def test_a_refused_track_gives_the_move_another():
    desk = Desk(spares=1)
    stay = next(stay for stay in desk.plan.parking if stay.from_trip)
    desk.suffer("06:00", {"kind": "track_closure", "track": stay.track, "from": "09:00", "until": "12:00"})
    order = next(order for order in desk.orders("track") if order.trip == stay.from_trip)
    desk.mark("refused", order)
    desk.suffer("06:05")
    [after] = [each.track for each in desk.plan.parking if each.from_trip == stay.from_trip]
    assert after not in (stay.track, order.track)


def test_a_refused_empty_run_is_not_offered_again_a_few_minutes_later():
    day = small_line(spares=1)
    desk = Desk(scenario=day.replace(units=[unit for unit in day.units if unit.id != "a3"]))
    desk.suffer("06:10", failure(desk.units("w0600")[0]))
    assert desk.empty_runs() == ["D 06:25 A 06:55"]
    desk.mark("refused", *desk.orders("run_empty"))
    desk.suffer("06:11")
    assert not [run for run in desk.empty_runs() if run.startswith("D") and run[8] == "A" and run[2:7] < "06:55"]


def test_a_refused_hold_is_made_elsewhere():
    desk = Desk()
    desk.suffer("06:50", blockage("BC", "07:00", "07:15"))
    hold = desk.orders("hold")[0]
    desk.mark("refused", hold)
    desk.suffer("06:51")
    held_at = [order.station for order in desk.orders("hold") if order.trip == hold.trip]
    assert (len(held_at), hold.station in held_at, desk.plan.recovery.lost_km) == (1, False, 0)


def test_a_refusal_that_no_plan_can_follow_is_named_in_a_warning():
    desk = Desk()
    desk.suffer("06:00", cancel("e0930"))
    [order] = desk.orders("cancel")
    desk.mark("refused", order)
    desk.suffer("06:05")
    [warning] = desk.plan.problems
    assert (warning.kind, order.text in warning.message) == ("refused_order", True)
    assert [each.state for each in desk.orders("cancel")] == ["refused"]


def test_a_fetch_that_was_not_done_leaves_the_unit_on_its_track():
    desk = with_a_failure()
    [fetch] = desk.orders("fetch")[:1]
    desk.suffer("07:02")
    assert desk.scenario.unit[fetch.units[0]].track is None
    desk.mark("refused", fetch)
    desk.suffer("07:03")
    assert desk.scenario.unit[fetch.units[0]].track == fetch.track
    assert not [trip for trip in desk.day.trips if trip.id == fetch.trip and trip.units and trip.departure < 25380]


def test_a_turn_that_was_not_done_leaves_the_train_at_the_platform():
    desk = blocked()
    turn = desk.orders("turn")[0]
    desk.suffer("07:22")
    assert turn.trip not in desk.scenario.trip
    desk.mark("refused", turn)
    desk.suffer("07:23")
    onward = desk.scenario.trip[desk.next(turn.trip)]
    assert (desk.units(turn.trip), onward.origin) == (turn.units, turn.station)
    assert onward.id != turn.next and onward.departure >= seconds("07:23")


def test_a_hold_that_was_not_done_asks_for_a_report():
    desk = Desk()
    desk.suffer("06:50", blockage("BC", "07:00", "07:15"))
    desk.mark("refused", desk.orders("hold")[0])
    desk.suffer("07:20")
    assert [problem.message.partition("; ")[2] for problem in desk.plan.problems] == [
        "report where its train and its units are now"
    ]


def test_a_hold_stays_in_the_list_while_its_train_is_reported_later_and_earlier():
    desk = Desk()
    desk.suffer("06:50", blockage("BC", "07:00", "07:15"))
    hold = next(order for order in desk.orders("hold") if order.trip == "e0700")
    desk.mark("confirmed", hold)
    for now, minutes in (("06:52", 7), ("06:54", 2), ("06:56", 6), ("06:58", 0)):
        desk.suffer(now, delay("e0700", minutes))
        assert [(o.id, o.state) for o in desk.orders("hold") if o.trip == "e0700"] == [(hold.id, "confirmed")]
        assert [order for order in desk.plan.orders if order.trip == "e0700"] == []


@settings(max_examples=3, deadline=None)
@given(st.lists(st.sampled_from([0, 28, 45]), min_size=4, max_size=4, unique=False))
def test_no_order_comes_goes_and_comes_again_under_a_wavering_forecast(forecasts):
    desk = Desk(spares=2)
    desk.suffer("06:00", cancel("w0930"))
    desk.mark("confirmed", *desk.orders("cancel"))
    listed, gone = set(), set()
    for minute, late in enumerate([45, 0, *forecasts]):
        desk.suffer(f"06:0{minute + 1}", delay("e0700", min(late, 33)))
        now_listed = {order.id for order in desk.orders() if order.kind != "track"}
        assert not now_listed & gone
        listed, gone = now_listed, gone | (listed - now_listed)
