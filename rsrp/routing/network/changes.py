"""The legal changes of composition where a train starts, continues, divides, joins or ends."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from rsrp.routing.network.compositions import Composition

Item = TypeVar("Item")
Positions = tuple[tuple[int, int], ...]
"""For each unit that goes from one trip straight on to another, its position in the one and in the other."""

UNCOUPLED = -1
"""The `portion` of a change at a connection that is no coupling."""


class Portions(NamedTuple):
    """How a coupling's trips fit together. The trunk is the undivided trip, and the main portion is listed first."""

    divides: bool
    side_menu: int
    trunk_reversed: bool
    main_reversed: bool
    side_reversed: bool


class Joint(NamedTuple):
    """All that decides which changes are legal at a connection. Most connections share theirs."""

    before: int
    """The menu of the arriving trip; a train that starts here arrives as `Menus.NO_TRAIN`."""
    after: int
    reverses: bool
    shunt_side: str
    may_park: bool
    may_fetch: bool
    aboard: frozenset[int]
    """Positions in the departing train that units take without coming from a depot."""
    portions: Portions | None = None
    is_side: bool = False
    """The side portion of the coupling starts or ends here."""


class Change(NamedTuple):
    """One way through a joint. `old` and `new` are indices in the two menus, and the rest are positions in trains."""

    old: int
    new: int
    kept: Positions = ()
    parked: tuple[int, ...] = ()
    fetched: tuple[int, ...] = ()
    boarded: tuple[int, ...] = ()
    portion: int = UNCOUPLED
    """At a coupling, the side portion's index in its menu; one past the end if the trunk is cancelled."""
    handed: Positions = ()
    """The units that go to the side portion, or come from it."""


def legal_changes(joint: Joint, menus: Sequence[list[Composition]]) -> Iterator[Change]:
    olds, news = menus[joint.before], menus[joint.after]
    if joint.portions is None:
        changes = _at_a_link(olds, news, joint)
    elif joint.is_side:
        changes = _of_the_side_portion(olds, news, joint.portions)
    else:
        changes = _of_the_trunk(olds, news, joint.portions, menus[joint.portions.side_menu])
    for change in changes:
        if joint.aboard <= set(change.fetched):
            fetched = tuple(at for at in change.fetched if at not in joint.aboard)
            if (joint.may_park or not change.parked) and (joint.may_fetch or not fetched):
                yield change._replace(fetched=fetched, boarded=tuple(sorted(joint.aboard)))


def _at_a_link(olds: list[Composition], news: list[Composition], joint: Joint) -> Iterator[Change]:
    for old, new in _legal_pairs(olds, news, joint):
        kept = _kept_positions(len(olds[old]), len(news[new]), joint)
        parked = sorted(set(range(len(olds[old]))) - {position for position, _ in kept})
        fetched = sorted(set(range(len(news[new]))) - {position for _, position in kept})
        yield Change(old, new, kept, tuple(parked), tuple(fetched))


def _legal_pairs(olds: list[Composition], news: list[Composition], joint: Joint) -> list[tuple[int, int]]:
    turned = [new[::-1] if joint.reverses else new for new in news]
    old_index = {old: index for index, old in enumerate(olds)}
    new_index = {new: index for index, new in enumerate(turned)}
    pairs = {(o, new_index[rest]) for o, old in enumerate(olds) for rest in _rests(old, joint) if rest in new_index}
    pairs |= {(old_index[rest], n) for n, new in enumerate(turned) for rest in _rests(new, joint) if rest in old_index}
    return sorted(pairs)


def _rests(train: Composition, joint: Joint) -> list[Composition]:
    """What can be left of a train that loses none, some or all of its units."""
    if joint.shunt_side == "none":
        return [train, ()]
    return [train[:cut] if joint.shunt_side == "rear" else train[cut:] for cut in range(len(train) + 1)]


def _kept_positions(old: int, new: int, joint: Joint) -> Positions:
    kept = min(old, new)
    old_skip, new_skip = (old - kept, new - kept) if joint.shunt_side == "front" else (0, 0)
    return tuple((old_skip + at, new - 1 - new_skip - at if joint.reverses else new_skip + at) for at in range(kept))


def _of_the_trunk(
    olds: list[Composition], news: list[Composition], portions: Portions, sides: list[Composition]
) -> Iterator[Change]:
    """The changes between the trunk and the main portion. They are found for a division, and reversed for a join."""
    trunks, mains = (olds, news) if portions.divides else (news, olds)
    main_index, side_index = ({each: at for at, each in enumerate(menu)} for menu in (mains, sides))
    changes = []
    for at, trunk in enumerate(trunks):
        if not trunk:
            changes += [Change(at, to, fetched=_all(main), portion=len(sides)) for to, main in enumerate(mains)]
            continue
        if () in main_index and () in side_index:
            changes.append(Change(at, main_index[()], parked=_all(trunk), portion=side_index[()]))
        for to_main, to_side in _ways_to_divide(len(trunk), portions):
            main, side = (tuple(trunk[position] for position in each) for each in (to_main, to_side))
            if main in main_index and side in side_index:
                kept, handed = (tuple((old, new) for new, old in enumerate(each)) for each in (to_main, to_side))
                changes.append(Change(at, main_index[main], kept, portion=side_index[side], handed=handed))
    return iter(sorted(changes if portions.divides else map(_backwards, changes)))


def _ways_to_divide(units: int, portions: Portions) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    """The trunk's positions that make up the main and the side portion, each front first."""
    listed = _read(range(units), portions.trunk_reversed)
    for cut in range(units + 1):
        yield _read(listed[:cut], portions.main_reversed), _read(listed[cut:], portions.side_reversed)


def _of_the_side_portion(olds: list[Composition], news: list[Composition], portions: Portions) -> Iterator[Change]:
    """The side portion's changes: it takes its units from the trunk, or from the depot if the trunk is cancelled."""
    sides = news if portions.divides else olds
    for at, side in enumerate(sides):
        for change in (Change(0, at, portion=at), Change(0, at, fetched=_all(side), portion=len(sides))):
            yield change if portions.divides else _backwards(change)


def _backwards(change: Change) -> Change:
    kept, handed = (tuple((new, old) for old, new in each) for each in (change.kept, change.handed))
    return Change(change.new, change.old, kept, change.fetched, change.parked, (), change.portion, handed)


def _read(items: Sequence[Item], backwards: bool) -> Sequence[Item]:
    return items[::-1] if backwards else items


def _all(composition: Composition) -> tuple[int, ...]:
    return tuple(range(len(composition)))
