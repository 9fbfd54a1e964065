"""Hold each version against the one before: is it valid, which confirmed orders does it take back, which return?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from benchmarks.live_morning.desks import DayVersion
from rsrp.reporting.pieces import DayPieces
from shared import Scenario, verify_recovery
from shared.clock import clock
from shared.disruption import Blockage, Disruption, Formation
from shared.orders import Order, in_full
from shared.rules.event_log import applied, events_in_force


@dataclass
class MorningAudit:
    versions: int = 0
    seconds: list[float] = field(default_factory=list)
    """For each version, the time from posting its news until it had been read back."""
    faults: list[str] = field(default_factory=list)
    confirmed: dict[str, Order] = field(default_factory=dict)
    refused: dict[str, Order] = field(default_factory=dict)
    impossible: list[str] = field(default_factory=list)
    """The confirmed orders that were taken back because they could no longer be carried out, each with the cause."""
    needless: list[str] = field(default_factory=list)
    """All other confirmed orders that were taken back."""
    returned: list[str] = field(default_factory=list)
    unavoidable_refusals: set[str] = field(default_factory=set)
    _listed: dict[str, Order] = field(default_factory=dict)
    _gone: set[str] = field(default_factory=set)
    _taken_back: set[str] = field(default_factory=set)

    def note(self, old: DayVersion, new: DayVersion, orders: Sequence[Order], refusal: Order | None) -> None:
        """`orders` is the new version's list, and `refusal` the refused order that it answers, if any."""
        now, self.versions = new.scenario.now or 0, self.versions + 1
        news = [*applied(new.scenario)[len(applied(old.scenario)) :], Disruption(now=now, events=[])]
        problems = [problem.message for problem in verify_recovery(*old, news, *new)]
        problems += ["the plan needs attention"] * (new.plan.status == "needs_attention" and not problems)
        self.faults += [f"at {clock(now)}: {message}" for message in problems]
        self.unavoidable_refusals |= {each.message for each in new.plan.problems if each.kind == "refused_order"}
        for name in (order.countermands for order in orders if order.countermands in self.confirmed):
            if name and name not in self._taken_back:
                self._taken_back.add(name)
                cause = _why_impossible(self.confirmed[name], old, new, news, refusal)
                line = f"at {clock(now)}: {in_full(self.confirmed[name], new.scenario)}"
                (self.impossible if cause else self.needless).append(f"{line} ({cause})" if cause else line)
        self._note_what_returns(new.scenario, orders)

    def _note_what_returns(self, scenario: Scenario, orders: Sequence[Order]) -> None:
        """An order counts as the same under the new id that it gets after a countermand."""
        now = scenario.now or 0
        asked = (order for order in orders if order.kind != "countermand" and order.state != "refused")
        listed = {order.id.rstrip("r"): order for order in asked if not order.overdue}
        self.returned += [
            f"at {clock(now)}: {in_full(listed[name], scenario)}" for name in listed if name in self._gone
        ]
        self._gone = {*self._gone, *(name for name, o in self._listed.items() if o.last_moment >= now)} - listed.keys()
        self._listed = listed


def _why_impossible(
    order: Order, old: DayVersion, new: DayVersion, news: Sequence[Disruption], refusal: Order | None
) -> str | None:
    """Only what the events alone show counts. An order that is taken back to make room for another is not excused."""
    before, after = DayPieces(*old), DayPieces(*new)
    pieces = [piece for name in (order.trip, order.next) if (piece := before.by_id.get(name or ""))]
    units, trips = {*order.units, *(u for piece in pieces for u in piece.units)}, {p.booked.id for p in pieces}
    if refusal and units & {*refusal.units}:
        return "an earlier order for its units was refused"
    formations = (event for disruption in news for event in disruption.events if isinstance(event, Formation))
    if any(event.trip in trips or units & {*event.units, *old.plan.trains.get(event.trip, ())} for event in formations):
        return "its units are elsewhere"
    if not pieces:
        return None
    arriving, leaving = pieces[0], pieces[-1]
    if order.next:
        ready = arriving.end.arrival + after.reported_delay(arriving.booked, arriving.end)
        latest = leaving.start.departure + after.reported_delay(leaving.booked, leaving.start)
        if ready + new.scenario.turn_seconds(order.station) > latest + new.scenario.max_hold_minutes * 60:
            return "its train is reported too late"
    for event in events_in_force(applied(new.scenario)) if order.leaves else ():
        if isinstance(event, Blockage):
            legs = after.graph.stretch(*event.between)
            calls = [made for made, _ in leaving.calls_made() if made.departure >= (order.leaves or 0)]
            entered = (a for a, b in pairwise(calls) if {a.station, b.station} in map(set, legs))
            if any(event.covers(call.departure) for call in entered):
                return "it would send its train into the blockage"
    return None
