"""The things that a scenario is made of: stations, units, depots, trips and prices."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.gtfs import Direction
from shared.layout import Layout
from shared.maintenance import DeferredOrder, ServiceOrder, Visit
from shared.record import Amount, Count, Flag, Id, Length, Record, Window, absent, empty, unless_given

End = Literal["a", "b"]
Minutes = Annotated[Amount, Field(le=24 * 60)]

TURN_MINUTES = 5
"""A station's least turning time, unless it gives its own."""


class Station(Record):
    id: Id
    name: str | None = absent()
    can_turn: Flag | None = absent()
    """Whether trains may be turned here at a blockage; they may unless this is false."""
    min_turn_minutes: Minutes | None = absent()
    """The least time from a train's arrival to its next departure, for links that a recovery makes."""
    platforms: Count | None = absent()
    """The most trains that may wait here at once."""
    stop_ids: list[Id] = empty()
    """The GTFS stops, such as platforms, that realtime messages may name for it, besides its own id."""


class LineStretch(Record):
    """What is known of the line between two stations. It holds for every leg between them, in both directions."""

    between: Annotated[list[Id], Field(min_length=2, max_length=2)]
    tracks: Annotated[Count, Field(ge=1)] | None = absent()
    """The running tracks, counting both directions. With 1, opposing trains are never on the stretch together."""
    headway_minutes: Minutes | None = absent()
    """The least time between two trains on one track, in place of the scenario's."""


class UnitType(Record):
    id: Id
    length_m: Length
    seats: Amount
    cost_per_km: Amount
    family: Id | None = absent()
    """Only types of one family couple."""
    powered: Flag = unless_given(True)
    """Every train needs a powered unit. A rake of coaches has `false`."""


class Unit(Record):
    """A unit starts on a `track`, without room at a `station`, or with neither, aboard a fixed trip."""

    id: Id
    type: Id
    km_left: Amount | None = absent()
    track: Id | None = absent()
    position: Count | None = absent()
    """0 is farthest from end `a`."""
    station: Id | None = absent()
    odometers: dict[Id, Amount] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """By service, the km run since the unit last had it."""
    km_today: Amount | None = absent()
    """How many of those it has run since the day began."""
    service: ServiceOrder | None = absent()
    deferred: list[DeferredOrder] = empty()
    visit: Visit | None = absent()
    """Set by a recovery once the unit has reached its workshop, where it then stays."""


class Track(Record):
    id: Id
    length_m: Amount
    access: Literal["lifo", "free"] = "lifo"
    """`lifo` is open at end `a`, `free` at `a` and `b`."""
    closed: list[Window] = empty()

    @property
    def ends(self) -> tuple[End, ...]:
        return ("a", "b") if self.access == "free" else ("a",)

    def is_closed(self, time: int) -> bool:
        return any(window.covers(time) for window in self.closed)


class Depot(Record):
    station: Id
    shunt_minutes: Minutes = 0
    """The time between platform and track."""
    tracks: list[Track]
    end_of_day: dict[Id, Count] = Field(default_factory=dict)
    """Units wanted here when the day ends, by type."""
    workshop_capacity: Count | None = absent()
    """How many service orders can be met here in what is left of the day."""
    layout: Layout | None = absent()
    """With it, the depot's shunt moves are routed and timed."""

    @property
    def shunt_seconds(self) -> int:
        return round(self.shunt_minutes * 60)


class Stop(Record):
    station: Id
    time: Clock
    """The departure, and the arrival too unless that is given."""
    km: Amount
    """From the trip's origin."""
    arrival: Clock | None = absent()
    reverses: Flag = unless_given(False)
    """The train leaves this stop the way it came, so its order flips."""
    passes: Flag = unless_given(False)
    """The train runs through without calling; the time is an estimate."""

    @property
    def arrives(self) -> int:
        return self.time if self.arrival is None else self.arrival


class Trip(Record):
    """A run during which the composition cannot change."""

    id: Id
    line: Id | None = absent()
    number: Id | None = absent()
    """The train number by which staff and passengers know it: the GTFS `trip_short_name`."""
    headsign: Id | None = absent()
    """The destination that the train shows when it runs the whole trip: the GTFS `trip_headsign`."""
    origin: Id
    destination: Id
    departure: Clock
    arrival: Clock
    km: Amount
    stops: list[Stop] = empty()
    """The stations between origin and destination."""
    stop_sequences: list[Count] = empty()
    """The GTFS `stop_sequence` of the ends and of each stop that is not passed, unless they are 1, 2, 3 and so on."""
    direction: Direction | None = absent()
    """The GTFS `direction_id`."""
    part_of: list[Id] = empty()
    """The GTFS trip that was split to make this one, or the two that run it as one train."""
    carried_from: Id | None = absent()
    """For the rest of a train that is still under way when the day begins, its trip's id in the day before."""
    demand: Amount = 0
    """Seats wanted."""
    max_units: Count = 3
    max_length_m: Length | None = absent()
    allowed_types: list[Id] | None = absent()
    next: Id | None = absent()
    """The trip that this train runs next, from the same station."""
    reverses: Flag = False
    """The train leaves for `next` the way it came, so its order flips."""
    shunt_side: Literal["front", "rear", "none"] = "rear"
    """The end of the arriving train at which units may be added or removed."""
    optional: Flag = False
    """An empty run, which may be left out at no cancellation cost."""
    fixed: list[Id] | None = absent()
    """The units, front first, that must run it."""
    planned: list[Id] | None = absent()
    """The units, front first, in the plan now in force."""


class Coupling(Record):
    """One train divides into two, or two join into one, at one station."""

    arriving: Annotated[list[Id], Field(alias="from", min_length=1, max_length=2)]
    leaving: Annotated[list[Id], Field(alias="to", min_length=1, max_length=2)]
    """The units of the `from` trips are those of the `to` trips, in the order listed."""
    reversed: list[Id] = empty()
    """The trips whose units are read backwards, rear first."""

    @property
    def trips(self) -> list[str]:
        return [*self.arriving, *self.leaving]


class PlannedMove(Record):
    """The types, front first, that a trip gives to a depot (`in`) or takes from one (`out`) in the plan in force."""

    trip: Id
    way: Literal["in", "out"]
    types: list[Id]
    surcharge: Amount = unless_given(0)
    """What any other move there costs on top of `changed_order`, because an order was sent or refused."""
    refused_tracks: list[Id] = empty()
    """The tracks that the move may not use, because an order to use them was refused."""


class Costs(Record):
    cancelled_trip: Amount
    missing_seat_km: Amount
    shunt: Amount
    end_of_day: Amount
    changed_composition: Amount
    missed_service: Amount = unless_given(10_000)
    """For a service order that is not met."""
    wasted_km: Amount = unless_given(0)
    """For each km that a unit could still have run when it is serviced."""
    missed_request: Amount = unless_given(1_000)
    """For a unit that does not run on a line for which it was asked."""
    delay_minute: Amount | None = absent()
    changed_order: Amount | None = absent()
    changed_turn: Amount | None = absent()
    empty_run: Amount | None = absent()
    countermand: Amount | None = absent()

    @property
    def per_delay_minute(self) -> float:
        """For each minute of a trip's greatest delay, in a recovery's whole cost."""
        return self.cancelled_trip / 500 if self.delay_minute is None else self.delay_minute

    @property
    def per_changed_order(self) -> float:
        """For each place where a trip gives or takes other types than in the plan in force."""
        return self.shunt if self.changed_order is None else self.changed_order

    @property
    def per_changed_turn(self) -> float:
        """The price of each train that forms a trip which it does not form there in the plan in force."""
        return self.per_changed_order if self.changed_turn is None else self.changed_turn

    @property
    def per_empty_run(self) -> float:
        """The price of each empty run that the plan in force does not make, on top of its km."""
        return self.cancelled_trip / 50 if self.empty_run is None else self.empty_run

    @property
    def per_countermand(self) -> float:
        """The price of taking back an order that has been sent or confirmed."""
        return self.cancelled_trip if self.countermand is None else self.countermand


class Stay(Record):
    """One unit on one track, from one trip to another."""

    unit: Id
    track: Id | None = None
    """Null where the unit found no room."""
    from_trip: Id | None = None
    """Null for the stay that the unit starts in."""
    to_trip: Id | None = None
    """Null for the stay that the unit ends in."""
    enters_at: End = "a"
    leaves_at: End = "a"
    station: Id | None = absent()
    """With `arrival` and `departure`, written for the reader: the rules derive all three from the trips."""
    arrival: Clock | None = absent()
    departure: Clock | None = absent()
