"""What people were told and what they refused, as a recovery must respect it. docs/orders.md has the rules."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.marks import LONG_PAST, doing_the_refused, empty_run_of, said_of, stands
from rsrp.reporting.orders.substance import SHIFT, TAKEN_BACK, Instruction
from rsrp.reporting.pieces import DayPieces
from rsrp.revision.runs import End, RevisedTrip
from rsrp.revision.state.claims import OrderClaim, claim_of
from shared.orders import EarlierOrders, Order
from shared.plan import Plan, RecoveryFigures
from shared.railway import PlannedMove
from shared.rules.event_log import RECENT_PAST, SAME_EMPTY_RUN
from shared.scenario import Scenario

REPEAT_SHARE = 0.2
"""The choice avoids giving a dropped order again as if that cost this share of `countermand`."""
REFUSED = math.inf
"""The price of a refused order. Each model puts its own prohibitive price in its place."""
REFUSED_TRIPS = 20
"""In the routing, a refused move costs as much as this many cancelled trips."""


class Told:
    """The marked orders, held against the plan in force at `now`. Without arguments, nobody was told anything."""

    def __init__(
        self, scenario: Scenario | None = None, plan: Plan | None = None, orders: Sequence[Order] = (), now: int = 0
    ) -> None:
        self.orders, self.now = [order for order in orders if order.state != "open"], now
        self.binding: list[Order] = []
        """The sent and confirmed orders that the plan in force keeps, and that have yet to be carried out."""
        self.dropped: list[Order] = []
        """The orders that an earlier plan gave and the plan in force does without. They count only if any is marked."""
        self.not_done: list[tuple[Order, Instruction]] = []
        """The orders that were newly refused after their time, each with what the plan in force assumed was done."""
        self.claims = defaultdict[str, list[OrderClaim]](list)
        """By timetabled trip or empty run."""
        self.unwanted_runs: list[tuple[str, int, float]] = []
        """Empty runs to do without: an id, the seconds within which another run is the same thing, and the price."""
        self.upset: set[str] = set()
        """The trips that must be chosen anew, because an order for them has been refused or no longer is."""
        self.is_eased = False
        """A refusal has been lifted, so service that it cost may be restored."""
        self._refused_tracks = defaultdict[tuple[End, str], list[str]](list)
        was_refused = plan.earlier_orders.refused if plan and plan.earlier_orders else []
        if scenario and plan:
            self._version, self._costs, self._price = (scenario, plan), scenario.costs, scenario.costs.per_countermand
            self._take_in(was_refused)

    @cached_property
    def _day(self) -> Instructions:
        return Instructions(DayPieces(*self._version))

    def _take_in(self, was_refused: Iterable[Order]) -> None:
        marked = {order.id: order for order in self.orders}
        for order in self.orders:
            if order.kind == "countermand" or order.last_moment < self.now - LONG_PAST:
                continue
            if order.state == "refused":
                self._refuse(order)
            elif order.id + TAKEN_BACK not in marked:
                self._bind(order)
        for order in self._day.earlier.dropped if self.orders else ():
            self._keep_dropped(order)
        for order in was_refused:
            if order.last_moment >= self.now and (order.id not in marked or marked[order.id].state != "refused"):
                self.is_eased = True
                self._open(order)

    def _bind(self, order: Order) -> None:
        said = said_of(order, self._day)
        # A plan knows only the booked time of a trip that it does not run, and the trip may have been late.
        until = order.last_moment if order.kind == "cancel" else said.until if said else 0
        if said and said.piece and said.subject.topic == "takes":
            until = said.piece.trip.departure  # To send fetched units back is a countermand too.
        if said and until >= self.now and stands(order, said, self._day):
            self.binding.append(order)
            self._claim(claim_of(order, said.booked, said.subject, self._day, self._price))

    def _refuse(self, order: Order) -> None:
        if (said := doing_the_refused(order, self._day)) and said.until >= self.now:
            self._open(order)
            self.upset.add(said.booked.id)
        elif said and said.until >= self.now - RECENT_PAST and all(order.id != o.id for o in self._day.earlier.refused):
            own = said_of(order, self._day)
            self.not_done.append((order, own if own and stands(order, own, self._day) else said))
        if run := empty_run_of(order):
            self._do_without(run, SAME_EMPTY_RUN, REFUSED)
        elif found := self._day.subject_of(order):
            claim = claim_of(order, *found, self._day, 0)
            if order.kind == "track" and order.track:
                self._refused_tracks[claim.end, claim.action].append(order.track)
            else:
                self._claim(claim.against(REFUSED)._replace(types=(), minute=None))

    def _keep_dropped(self, order: Order) -> None:
        """A move that is still made, on another track, is not one to do without."""
        self.dropped.append(order)
        price, said = self._price * REPEAT_SHARE, said_of(order, self._day)
        if run := empty_run_of(order):
            if not self._day.pieces.running(run):
                self._do_without(run, SHIFT, price)
        elif found := self._day.subject_of(order):
            claim = claim_of(order, *found, self._day, 0)
            moved = sorted(self._day.scenario.unit[stay.unit].type for stay in said.stays) if said else []
            if not (claim.types and list(claim.types) == moved):
                self._claim(claim.against(price))

    def _do_without(self, run: str, within: int, price: float) -> None:
        """An empty run that the choice leaves without a train may stay on offer, so the routing must not fetch one."""
        self.unwanted_runs.append((run, within, price))
        if booked := self._day.pieces.booked(run):
            self._claim(OrderClaim("takes", False, price, (booked.id, 0), booked.origin, booked.departure))

    def _claim(self, claim: OrderClaim) -> None:
        if claim.price and (claim.forms or claim.action != "forms"):
            self.claims[claim.end[0]].append(claim)

    def _open(self, order: Order) -> None:
        pieces = self._day.pieces
        trips = (pieces.booked(name) for name in (order.trip, order.next) if name)
        self.upset.update(trip.id for trip in trips if trip and (trip.id in pieces.timetable or pieces.of(trip.id)))

    def is_made_up(self, run: RevisedTrip) -> None:
        """A formation reports the units of a run that has yet to leave, so it is not to fetch others."""
        self._claim(OrderClaim("takes", False, REFUSED, run.start, run.trip.origin, self.now))

    def noted_on(self, plan: Plan) -> Plan:
        """The plan with the refusals that it answers. They tell the verifier which moves may not have been made."""
        return (
            plan.replace(earlier_orders=EarlierOrders(refused=[o for o, _ in self.not_done])) if self.not_done else plan
        )

    @property
    def has_prices(self) -> bool:
        return bool(self.claims or self.unwanted_runs)

    def at(self, end: End, action: str) -> list[OrderClaim]:
        """The claims on one action at one place of a trip."""
        return [claim for claim in self.claims.get(end[0], ()) if claim.end == end and claim.action == action]

    def bound_moves(self, runs: Iterable[RevisedTrip], planned: Iterable[PlannedMove]) -> list[PlannedMove]:
        """The planned moves with what the routing must know of the orders, so that it does not undo the choice."""
        moves: dict[tuple[str, str], PlannedMove] = {(move.trip, move.way): move for move in planned}
        for run in runs if self.claims or self._refused_tracks else ():
            for way, end, action in (("in", run.end, "gives"), ("out", run.start, "takes")):
                move = moves.get((run.id, way)) or PlannedMove(trip=run.id, way=way, types=[])
                for claim in self._on_the_move(run, end, action):
                    move = self._with_claim(move, claim)
                if tracks := self._refused_tracks.get((end, action)):
                    move = move.replace(refused_tracks=tracks)
                if move.types or move.surcharge or move.refused_tracks:
                    moves[run.id, way] = move
        return list(moves.values())

    def _on_the_move(self, run: RevisedTrip, end: End, action: str) -> Iterator[OrderClaim]:
        """A trip that is to be cancelled must take no units, and a train that is to go on empty must give none."""
        yield from self.at(end, action)
        if action == "takes":
            yield from (claim for claim in self.at(end, "leaves") if not claim.is_wanted and claim.price != REFUSED)
        elif run.next and run.next.trip.optional:
            yield from (claim for claim in self.at(end, "forms") if claim.is_wanted and claim.forms == run.next.start)

    def _with_claim(self, move: PlannedMove, claim: OrderClaim) -> PlannedMove:
        costs = self._costs
        price = min(claim.price, REFUSED_TRIPS * (costs.cancelled_trip + costs.end_of_day + 1), 1e8)
        if claim.is_wanted and not move.types and claim.action != "forms":
            return move  # The planned moves leave out one that is made at `now`, or that only a refusal asks for.
        if claim.types and not claim.is_wanted:
            return move  # The routing knows only one move at each end, so it cannot be kept from just these types.
        is_forbidden = claim.price == REFUSED and not claim.is_wanted
        return move.replace(types=[] if is_forbidden else move.types, surcharge=min(1e9, move.surcharge + price))

    @property
    def earlier(self) -> EarlierOrders:
        """What the plan in force remembers of the day's orders."""
        return self._day.earlier

    def taken_back(self, day: Instructions) -> list[tuple[Order, Instruction | None]]:
        """The binding orders that a new version does not keep, each with what it says instead."""
        return [(order, said) for order in self.binding if not stands(order, said := said_of(order, day), day)]

    def charged(self, figures: RecoveryFigures, scenario: Scenario, plan: Plan) -> RecoveryFigures:
        """The figures of a new plan, with the orders that it gives again, and those that it takes back at a price."""
        if not (self.binding or self.dropped):
            return figures
        day = Instructions(DayPieces(scenario, plan), self._day.earlier)
        taken_back = len(self.taken_back(day))
        said = ((order, said_of(order, day)) for order in self.dropped)
        repeated = sum(again.id == order.id and again.until >= self.now for order, again in said if again)
        whole = round(figures.whole_cost + self._price * taken_back, 2)
        return figures.replace(whole_cost=whole, countermands=taken_back, repeated_orders=repeated)
