"""Changes that would park more. Each is proven by finding the parking that it allows."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from depot.planner.findings import Remedy
from depot.planner.heuristics.tabu import park_more
from depot.planner.problem.geometry import Geometry
from depot.planner.problem.itineraries import (
    gaps,
    is_open_to_offers,
    move_offers,
    nights_at_platforms,
    offering,
    park_in_parts,
    usual_clearance,
)
from depot.planner.problem.model import AFTER, Parking, ParkingPlace, ParkingProblem, ParkingStay
from depot.planner.problem.occupancy import Occupancy
from depot.planner.swaps.heuristic import Swapped, may_exchange
from shared.clock import clock
from shared.deadline import Deadline

STEPS = 60
"""The steps of the tabu search that tries whether a change parks more."""
MOST_TRIED = 12
"""The most changes of one kind that are tried."""
SHORTEST_CLEARANCE = 60
CENTIMETRE = 0.01


class RemedyLimits:
    """What the world outside the depot allows. A depot file knows nothing of it, and so allows everything."""

    def allows_swaps(self, matching: Sequence[int]) -> bool:
        """May each stay `n` take the departure of stay `matching[n]`?"""
        return True

    def allows_a_platform(self, stay: int) -> bool:
        return True

    def allows_another_track(self, stay: int) -> bool:
        return True


@dataclass(frozen=True)
class Remedies:
    """For a problem without offers. `suspects` are the stays to try first."""

    problem: ParkingProblem
    parking: Parking
    suspects: Sequence[int]
    deadline: Deadline
    limits: RemedyLimits

    def __iter__(self) -> Iterator[Remedy]:
        """The remedies that work, at most one of each kind."""
        kinds: list[Callable[[], Remedy | None]] = [self._swap, self._platform, self._move, self._metres, self._track]
        return (remedy for kind in kinds if not self.deadline.passed and (remedy := kind()))

    def _swap(self) -> Remedy | None:
        stays, unswapped = self.problem.stays, Swapped.none(self.problem, self.parking)
        unparked = self.problem.unparked(self.parking)
        pairs = [
            (one, other) for one in unparked for other in range(len(stays)) if may_exchange(stays[one], stays[other])
        ]
        pairs.sort(key=lambda pair: sum(stay not in self.suspects for stay in pair))
        trials = ((one, other, unswapped.after(one, other)) for one, other in pairs)
        allowed = (t for t in trials if self.limits.allows_swaps(t[2].matching))
        for one, other, swapped in islice(allowed, 2 * MOST_TRIED):
            if (parking := self._parks_more(swapped.problem)) is not None:
                first, second = stays[one], stays[other]
                text = f"swap the departures of {first.id} ({_leaves(first)}) and {second.id} ({_leaves(second)})"
                time = int(min(first.departure.at, second.departure.at)[0])
                return _remedy("swap", text, swapped.problem, parking, stays=[first.id, second.id], time=time)
        return None

    def _platform(self) -> Remedy | None:
        """Of the stays that could stand at a platform throughout, the shortest."""
        candidates = {*self.suspects, *self.problem.unparked(self.parking)}
        stays = [(at, self.problem.stays[at]) for at in sorted(candidates) if self.problem.stays[at].arrival.at[0] >= 0]
        stays.sort(key=lambda item: item[1].departure.at[0] - item[1].arrival.at[0])
        free = (index for index, stay in stays if is_open_to_offers(stay) and self.limits.allows_a_platform(index))
        changes = map(self._at_a_platform, free)
        for changed, stay, name in islice(filter(None, changes), MOST_TRIED):
            if (parking := self._parks_more(changed)) is not None:
                where, time = f"platform {name}" if name else "a platform", int(stay.arrival.at[0])
                text = f"leave {stay.id} at {where} from {clock(time)} to {_leaves(stay)}"
                return _remedy("platform", text, changed, parking, stays=[stay.id], time=time, place=name)
        return None

    def _at_a_platform(self, index: int) -> tuple[ParkingProblem, ParkingStay, str | None] | None:
        problem, stay = self.problem, self.problem.stays[index]
        stays = list(problem.stays)
        if not problem.platforms:  # Then nothing is known of them, and the stay just takes no track.
            anywhere = frozenset([len(problem.places)])
            calls = {name: replace(getattr(stay, name), reach=anywhere) for name in ("arrival", "departure")}
            stays[index] = replace(stay, allowed=anywhere, **calls)
            return ParkingProblem((*problem.places, ParkingPlace("", stay.length)), tuple(stays)), stay, None
        if (platform := stay.departure.platform) is None:
            return None
        stays[index] = replace(stay, platform_from=int(stay.arrival.at[0]))
        places = list(problem.places)
        places[platform] = replace(places[platform], length=places[platform].length or stay.length)
        changed = ParkingProblem(tuple(places), tuple(stays))
        if any(len({at for _, at in night}) == len(problem.platforms) for night in nights_at_platforms(changed)):
            return None
        return changed, stay, places[platform].id

    def _move(self) -> Remedy | None:
        for clearance in (usual_clearance(self.problem), SHORTEST_CLEARANCE):
            times = gaps(self.problem, clearance)
            for index in list(dict.fromkeys([*self.suspects, *self.problem.unparked(self.parking)]))[: 2 * MOST_TRIED]:
                stay = self.problem.stays[index]
                if self.deadline.passed or not (is_open_to_offers(stay) and self.limits.allows_another_track(index)):
                    continue
                offered = offering(self.problem, list(move_offers(self.problem, index, times, MOST_TRIED)))
                if offered.offers and (parking := self._with_moves(offered, index)):
                    moves = [int(offered.pieces[piece].enter[0]) for piece in offered.itinerary(index, parking)[1:]]
                    text = f"move {stay.id} to another track at {' and '.join(map(clock, moves))}"
                    return _remedy("move", text, offered, parking, stays=[stay.id], time=moves[0], moves=moves)
        return None

    def _with_moves(self, offered: ParkingProblem, index: int) -> Parking | None:
        """A parking of one more stay, in which stay `index` takes offered moves and the others stay put."""
        occupancy, own = Occupancy(Geometry(offered), self.parking), offered.pieces_of[index][0]
        offers = offered.pieces_of[index][1:]
        if own not in self.parking:
            return occupancy.parking if park_in_parts(occupancy, offers) else None
        occupancy.take(own)
        for waiting in (offered.pieces_of[stay] for stay in offered.unparked(self.parking)):
            for spot in occupancy.spots[waiting[0]] if len(waiting) == 1 else ():
                if occupancy.fits(waiting[0], spot):
                    occupancy.put(waiting[0], spot)
                    if park_in_parts(occupancy, offers):
                        return occupancy.parking
                    occupancy.take(waiting[0])
        return None

    def _metres(self) -> Remedy | None:
        """The least lengthening of one track that the search finds."""
        best, most = None, max(stay.length for stay in self.problem.stays) * 2
        for track in self.problem.tracks[:MOST_TRIED]:
            place, places = self.problem.places[track], list(self.problem.places)
            while most > 0:
                places[track] = replace(place, length=place.length + most)
                changed = replace(self.problem, places=tuple(places))
                if (parking := self._parks_more(changed)) is None:
                    break
                occupancy = Occupancy(Geometry(changed), parking)
                metres = math.ceil(round((most - min(occupancy.room[track])) / CENTIMETRE, 1)) * CENTIMETRE
                if (metres := round(metres, 2)) <= 0:
                    break
                text = f"lengthen track {place.id} by {metres:g} m"
                best, most = (
                    _remedy("metres", text, changed, parking, place=place.id, metres=metres),
                    metres - CENTIMETRE,
                )
        return best

    def _track(self) -> Remedy | None:
        """A new track that every stay can reach, as long as the shortest unparked one."""
        unparked = self.problem.unparked(self.parking)
        stays = [self.problem.stays[index] for index in unparked if self.limits.allows_another_track(index)]
        stay = min(filter(is_open_to_offers, stays), key=lambda stay: stay.length, default=None)
        if stay is None or stay.arrival.at[0] < 0:
            return None
        left = len(unparked) - 1
        message = f"add a track of {stay.length:g} m for {stay.id}: {_outcome(left)}"
        return Remedy(kind="track", message=message, unparked=left, stays=[stay.id], metres=stay.length)

    def _parks_more(self, changed: ParkingProblem) -> Parking | None:
        """`changed` must number its pieces as the problem does."""
        if self.deadline.passed:
            return None
        parking = park_more(Geometry(changed), self.parking, STEPS, self.deadline)
        before, after = set(self.problem.unparked(self.parking)), set(changed.unparked(parking))
        displaced = any(changed.stays[stay].arrival.at[0] < 0 for stay in after - before)
        return parking if len(after) < len(before) and not displaced else None


def _remedy(kind: Any, text: str, problem: ParkingProblem, parking: Parking, **details: Any) -> Remedy:
    left = len(problem.unparked(parking))
    return Remedy(kind=kind, message=f"{text}: {_outcome(left)}", unparked=left, **details)


def _outcome(left: int) -> str:
    return f"{left} left unparked" if left else "everything parks"


def _leaves(stay: ParkingStay) -> str:
    return "the end" if stay.departure.at == AFTER else clock(int(stay.departure.at[0]))
