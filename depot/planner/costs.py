"""What a parking costs, by the terms of Føns (2006)."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple
from itertools import combinations
from typing import NamedTuple

from depot.planner.yard import Kind, Parking, Yard


class Pair(NamedTuple):
    """Two blocks that share one train but not the other, and are best kept on one track."""

    kind: str
    blocks: tuple[int, int]
    price: float

    def pieces(self, yard: Yard, block: int) -> list[int]:
        """The pieces of a block that may meet the shared train."""
        if self.kind == "broken_arrival":
            return [piece for piece in yard.pieces_of[block] if yard.pieces[piece].first]
        return [piece for piece in yard.pieces_of[block] if yard.pieces[piece].serves is not None]


def pairs(yard: Yard) -> Iterator[Pair]:
    legs = [(block.arrival.leg, block.departure.leg) for block in yard.blocks]
    # A train number comes round again the next day, so a train is a leg at a time.
    times = [(block.arrival.at[0], block.departure.at[0]) for block in yard.blocks]
    prices = (("broken_arrival", yard.prices.broken_arrival), ("broken_departure", yard.prices.broken_departure))
    for side, (kind, price) in enumerate(prices):
        trains = defaultdict(list)
        for block, (leg, time) in enumerate(zip(legs, times, strict=True)):
            if price and leg[side] is not None:
                trains[leg[side], time[side]].append(block)
        for train in trains.values():
            for one, other in combinations(train, 2):
                if legs[one][1 - side] is None or (legs[one], times[one]) != (legs[other], times[other]):
                    yield Pair(kind, (one, other), price)


def price_of_using(yard: Yard, place: int) -> float:
    prices = {Kind.PLATFORM: yard.prices.platform_used, Kind.NOWHERE: 0.0}
    return prices.get(yard.places[place].kind, yard.prices.track_used)


def price_of_mixing(yard: Yard, place: int) -> float:
    return yard.prices.mixed_types if place in yard.tracks else 0.0


def price_of_standing(yard: Yard, piece: int, place: int) -> float:
    if yard.places[place].kind is Kind.NOWHERE:
        return yard.pieces[piece].cost + yard.blocks[yard.pieces[piece].block].unparked_cost
    return yard.pieces[piece].cost + yard.places[place].cost_per_stay


def itemised(yard: Yard, parking: Parking) -> dict[str, float]:
    """The terms of the cost that are not zero."""
    terms: dict[str, float] = defaultdict(float)
    types = defaultdict(set)
    for piece, (place, _) in parking.items():
        types[place].add(yard.blocks[yard.pieces[piece].block].type)
        terms["move"] += yard.pieces[piece].cost
        terms["disfavoured"] += price_of_standing(yard, piece, place) - yard.pieces[piece].cost
    for place, kinds in types.items():
        terms["platform_used" if place in yard.platforms else "track_used"] += price_of_using(yard, place)
        terms["mixed_types"] += price_of_mixing(yard, place) * (len(kinds) > 1)
    for pair in pairs(yard):
        used = {parking[piece].place for block in pair.blocks for piece in pair.pieces(yard, block) if piece in parking}
        terms[pair.kind] += pair.price * (len(used) > 1)
    terms["unparked"] = sum(yard.blocks[block].unparked_cost for block in yard.unparked(parking))
    return {name: round(cost, 6) for name, cost in sorted(terms.items()) if cost}


def cost_of(yard: Yard, parking: Parking) -> float:
    return round(sum(itemised(yard, parking).values()), 6)


def cost_step(yard: Yard) -> float:
    """An amount of which every parking's cost is a whole multiple, so that a bound may be rounded up to one."""
    track_used, platform_used, *others, _move = astuple(yard.prices)
    prices = {track_used, platform_used * bool(yard.platforms), *others}
    prices |= {block.unparked_cost for block in yard.blocks} | {piece.cost for piece in yard.pieces}
    prices |= {place.cost_per_stay for place in yard.places}
    return (math.gcd(*(round(price * 1e6) for price in prices)) or 1) / 1e6
