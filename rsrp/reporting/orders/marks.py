"""Whether a version of the day does what a marked order says. The order may come from any version."""

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.substance import REISSUED, Instruction, has_an_old_id, is_same_hold, named_minute
from rsrp.reporting.orders.yard import YARD_KINDS, yard_order_stands
from shared.orders import Order
from shared.rules.event_log import EMPTY_RUN_ID, is_same_empty_run

LONG_PAST = 3 * 3600
"""Seconds after its last moment by which an order is over, however late its train has become since it was marked."""


def said_of(order: Order, day: Instructions) -> Instruction | None:
    """The version's instruction on the order's subject, whether or not it is the same."""
    found = day.subject_of(order)
    return day.at(*found) if found else None


def stands(order: Order, said: Instruction | None, day: Instructions) -> bool:
    """Do people who carry out the order still do what the version wants? `said` is what it says on that subject."""
    if order.kind in YARD_KINDS:
        return yard_order_stands(order, day.pieces.plan)
    if said is None:
        # An empty run that is dropped is forgotten, and a train that does not run needs neither a hold nor units.
        return order.kind in ("cancel", "release", "keep_formation")
    if order.kind == "hold":
        named, is_held = named_minute(order), said.kind == "hold" and said.time < said.until
        return is_same_hold(named, said.until) if is_held else said.until >= named
    if order.kind == "release":
        return said.kind == "release"
    if not has_an_old_id(order):
        return order.id.rstrip(REISSUED) == said.id
    types = [
        [day.scenario.unit[unit].type for unit in units if unit in day.scenario.unit] for units in _units(order, said)
    ]
    return (
        _is_of_its_kind(order, said, day) and order.track == _track(said) and (not said.stays or types[0] == types[1])
    )


def doing_the_refused(order: Order, day: Instructions) -> Instruction | None:
    """The version's instruction to do the same thing as a refused order, under any id.

    The same thing is the same turn, a hold at the same call, the same move on any track, or an empty run between the
    same stations at about that time. Where only a track was refused, it is the move on that track.
    """
    if refused := empty_run_of(order):
        runs = (piece for piece in day.pieces.by_id.values() if piece.units and piece.booked.optional)
        starts = (day.given(run.booked.id) for run in runs if is_same_empty_run(refused, run.booked.id))
        found = (each for given in starts for each in given.values() if each.subject.topic == "departure")
        return max(found, key=lambda each: each.until, default=None)
    if (said := said_of(order, day)) is None:
        return None
    if order.kind == "track":
        return said if order.track in (stay.track for stay in said.stays) else None
    is_void = said.kind == "hold" and said.time == said.until
    return said if _is_of_its_kind(order, said, day) and not is_void else None


def empty_run_of(order: Order) -> str | None:
    """The id of the empty run that the order sends out, if a recovery chose that run."""
    name = order.trip if order.kind == "run_empty" else order.next if order.kind == "turn" else None
    return name if name and EMPTY_RUN_ID.fullmatch(name) else None


def _is_of_its_kind(order: Order, said: Instruction, day: Instructions) -> bool:
    if said.stays:  # An order to fetch units may be listed as one that runs a trip after all, or changes the track.
        return order.kind in (said.kind, "track", "fetch", "reinstate", "extra_trip")
    formed = [portion.piece.booked for portion in said.onward]
    return order.kind == said.kind and (not formed or day.pieces.booked(order.next or "") in formed)


def _units(order: Order, said: Instruction) -> tuple[list[str], list[str]]:
    return order.units, [stay.unit for stay in said.stays]


def _track(said: Instruction) -> str | None:
    return next((stay.track for stay in said.stays if stay.track), None)
