"""From the links that a feed states to couplings: one train into two or two into one, in the order on the track."""

from collections.abc import Callable, Collection, Mapping, Sequence

from rsrp.circulation.journey import Journey, in_time_order
from rsrp.circulation.links import TrainLinks, TripJoint
from rsrp.circulation.ways import Ways, flips
from services.formats.text import counted, some
from shared.railway import Coupling
from shared.rules.trains import coupled_order


def keep_to_two_portions(links: TrainLinks, notes: list[str]) -> None:
    """Drop the links beyond what one coupling holds. The trips that they name are turned like any other."""
    tangled = [(one, other) for one, other in links.means if not links.next(one)]
    tangled.sort(key=lambda pair: (not _is_one_trip(*pair), pair[1].departure, pair[0].arrival))
    means = {pair: links.unlink(*pair) for pair in tangled}
    for one, other in tangled:
        if not links.after[one] and not links.before[other]:
            links.link(one, other, means.pop((one, other)))
    for one, other in [*means]:
        divides = links.next(one) and not links.before[other]
        joins = not links.after[one] and any(links.next(each) for each in links.before[other])
        if divides or joins:
            links.link(one, other, means.pop((one, other)))
    if means:
        notes.append(
            f"ignored {counted(len(means), 'link')}, since at one station a train only divides into two "
            f"or two join into one: {some([f'{one.id} to {other.id}' for one, other in means], 3)}"
        )


def _is_one_trip(one: Journey, other: Journey) -> bool:
    return not set(one.part_of).isdisjoint(other.part_of)


def let_portions_onto_trunks(links: TrainLinks, types_on: Callable[[str], Collection[str]]) -> None:
    """Where no type may run both a portion's line and its trunk's, the portion keeps its own line on the trunk."""
    trains = {trip: train for train in links.trains() for trip in train}
    for arriving, leaving in links.couplings():
        [trunk], parts = (arriving, leaving) if leaving[1:] else (leaving, arriving)
        for trip in trains[trunk]:
            strangers = (part.line for part in parts if {*types_on(part.line)}.isdisjoint(types_on(trip.line)))
            trip.other_lines = tuple(dict.fromkeys((*trip.other_lines, *strangers)))


def couplings_of(links: TrainLinks, ways: Ways, types: Mapping[Journey, Sequence[str]]) -> list[Coupling]:
    """`types` are those planned for each trip, in any order.

    The times only suggest which portion is in front. Where the types of a joined train say otherwise, they decide.
    """
    couplings = {joint.leaving[0]: _as_the_times_suggest(joint, ways) for joint in links.couplings()}
    by_id, known = {trip.id: trip for trip in links.journeys}, dict[str, Sequence[str]]()
    for trip in sorted(links.journeys, key=in_time_order) if couplings else ():
        own, before = sorted(types.get(trip, ())), links.before[trip]
        if len(set(own)) == 1:
            known[trip.id] = own
        if not all(other.id in known for other in before):
            continue
        first = links.after[before[0]][0] if before else trip
        if coupling := couplings.get(first):
            row = coupled_order(coupling, coupling.arriving, known)
            for order in (coupling.leaving, coupling.leaving[::-1]):
                front = sorted(types.get(by_id[order[0]], ()))
                if sorted(row[: len(front)]) == front:
                    couplings[first] = coupling.replace(leaving=order)
                    part = row[: len(front)] if trip.id == order[0] else row[len(front) :]
                    known[trip.id] = part[:: -1 if trip.id in coupling.reversed else 1]
                    break
        elif before and (trip.is_empty_run or sorted(known[before[0].id]) == own):
            known[trip.id] = known[before[0].id][:: -1 if flips(before[0], trip, ways) else 1]
    return list(couplings.values())


def _as_the_times_suggest(joint: TripJoint, ways: Ways) -> Coupling:
    """Portions are listed from the trunk's front, in the one order in which none is in another's way."""
    if len(joint.leaving) > 1:
        turning = {each: ways.reverses(joint.arriving[0], each) for each in joint.leaving}
        order = sorted(turning, key=lambda each: (1, -each.departure) if turning[each] else (0, each.departure))
        arriving, leaving = joint.arriving, order
    else:
        turning = {each: ways.reverses(each, joint.leaving[0]) for each in joint.arriving}
        order = sorted(turning, key=lambda each: (0, -each.arrival) if turning[each] else (1, each.arrival))
        arriving, leaving = order, joint.leaving
    backwards = [each for each in arriving if each.flips != turning.get(each, False)]
    backwards += [each for each in leaving if turning.get(each)]
    ids = {"from": arriving, "to": leaving, "reversed": backwards}
    return Coupling.model_validate({name: [each.id for each in trips] for name, trips in ids.items()})
