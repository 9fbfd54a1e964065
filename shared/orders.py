"""An order: one thing that somebody must do otherwise than they were told. docs/orders.md is the reference."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from pydantic import Field

from shared.clock import Clock, clock
from shared.railway import Trip
from shared.record import Flag, Id, Record, absent, empty, unless_given
from shared.scenario import Scenario

OrderKind = Literal[
    "countermand",
    "cancel",
    "reinstate",
    "extra_trip",
    "run_empty",
    "turn",
    "run_through",
    "hold",
    "release",
    "divide",
    "join",
    "stable",
    "uncouple",
    "couple",
    "fetch",
    "keep_formation",
    "track",
    "move",
    "task",
]
OrderState = Literal["open", "sent", "confirmed", "refused"]


class Order(Record):
    id: Id
    """The same in every version for as long as the order's substance stands, even if its time shifts a little."""
    kind: OrderKind
    time: Clock
    """When it must be carried out."""
    station: Id
    text: str
    """What to do, without the order's own time and station."""
    state: OrderState = "open"
    reason: str | None = absent()
    """Why the order was refused."""
    overdue: Flag = unless_given(False)
    """The order fell due before anybody sent it, and the plan assumes that it was carried out."""
    until: Clock | None = absent()
    """The last moment at which the order can be carried out, if that is later than `time`."""
    leaves: Clock | None = absent()
    """When the train that the order holds, forms or sends out will really leave."""
    place: Literal["platform", "depot"] = unless_given("platform")
    """Whose work it is at the station: `depot` if units go to or come from a track."""
    trip: Id | None = absent()
    next: Id | None = absent()
    units: list[Id] = empty()
    track: Id | None = absent()
    task: Id | None = absent()
    """The name of the task, such as cleaning, that the order is about."""
    lines: list[Id] = empty()
    countermands: Id | None = absent()
    """The sent order that this countermand takes back."""
    replaced_by: Id | None = absent()
    """The order that takes the place of the one that this countermand takes back. A list shows both as one row."""

    @property
    def last_moment(self) -> int:
        return self.time if self.until is None else self.until

    def concerns(self, station: str | None = None, line: str | None = None, unit: str | None = None) -> bool:
        """Is it for all of those that are given?"""
        return station in (None, self.station) and line in (None, *self.lines) and unit in (None, *self.units)


class EarlierOrders(Record):
    """What a plan remembers of the day's orders, so that the next recovery does not give a dropped one again."""

    standing: dict[Id, Clock] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """The orders that this plan or an earlier one gave and that still stand, each with its last moment."""
    dropped: list[Order] = empty()
    """The orders that a plan gave and a later one did without. Their `text` is left empty."""
    refused: list[Order] = empty()
    """The orders that were marked as refused when this plan was made."""


def minute(time: int) -> str:
    """The time as `HH:MM`, without its seconds."""
    return clock(time - time % 60)


def train_name(scenario: Scenario, trip: Trip) -> str:
    """Such as `the 07:09 to Klampenborg (line C)`, `the 07:23 to Trenton (train 712)` or `the 07:00 empty to Køge`.

    Pass the trip as the timetable has it, so that the name stays the same when the train is late or cut short.
    """
    time, destination = minute(trip.departure), scenario.name_of(trip.destination)
    if trip.optional:
        return f"the {time} empty to {destination}"
    label = f"train {trip.number}" if trip.number else f"line {trip.line}" if trip.line else trip.id
    return f"the {time} to {destination} ({label})"


def fallen_due(listed: Iterable[Order], now: int) -> list[Order]:
    """Those orders of an earlier version's list that nobody has sent, and that are too late at `now`."""
    return [order.replace(overdue=True) for order in listed if order.state == "open" and order.last_moment < now]


def in_full(order: Order, scenario: Scenario) -> str:
    """Such as `07:35 København H: hold the 07:09 to Klampenborg (line C) until 07:41`."""
    return f"{minute(order.time)} {scenario.name_of(order.station)}: {order.text}"


class OrderRow(NamedTuple):
    """One row of a list: an order, with the countermands of the orders that it replaces."""

    order: Order
    countermands: Sequence[Order] = ()

    @property
    def text(self) -> str:
        return "; instead, ".join(filter(None, ["; ".join(each.text for each in self.countermands), self.order.text]))

    @property
    def time(self) -> int:
        return min(each.time for each in (self.order, *self.countermands))


def rows_of(orders: Sequence[Order]) -> list[OrderRow]:
    """The orders as rows, earliest first. A countermand whose replacement is not among them has a row of its own."""
    replaced: dict[str | None, list[Order]] = {order.id: [] for order in orders}
    for order in (order for order in orders if order.replaced_by in replaced):
        replaced[order.replaced_by].append(order)
    rows = (OrderRow(order, replaced[order.id]) for order in orders if order.replaced_by not in replaced)
    return sorted(rows, key=lambda row: row.time)


def by_place(rows: Iterable[OrderRow], scenario: Scenario) -> dict[str, list[OrderRow]]:
    """The rows under headings such as `Køge` and `Køge depot`, in the order of the stations' names."""
    groups: dict[str, list[OrderRow]] = {}
    for row in sorted(rows, key=lambda row: (scenario.name_of(row.order.station), row.order.place == "depot")):
        heading = scenario.name_of(row.order.station) + " depot" * (row.order.place == "depot")
        groups.setdefault(heading, []).append(row)
    return groups
