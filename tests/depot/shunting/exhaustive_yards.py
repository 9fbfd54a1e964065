"""Small random yards with hours between their trains, and an exhaustive search of them that knows no times.

                    ┌─ east
    west ── p ── w1 ┼─ neck
    S1 ─┬─ w2 ───┘  └─ D
    S2 ─┘

Moves reverse on the neck alone. A train runs through between any two that shunt, so nothing can wait at the platform.
"""

import heapq
import random
from itertools import count

from tests.depot.shunting.stations import comes, goes, sections, station

LENGTHS = {"X": 60, "Y": 90, "Z": 110}
OPEN_AT = {"p": "b", "S1": "b", "S2": "b", "D": "a"}


def random_yard(seed):
    chance = random.Random(seed)
    lengths = {name: chance.choice((110, 180, 270)) for name in ("S1", "S2", "D")}
    layout = {
        "lines": [{"id": "west"}, {"id": "east"}],
        "platforms": sections(p=400),
        "park_tracks": sections(**lengths),
        "running_tracks": sections(neck=chance.choice((120, 270))),
        "reversals": ["neck"],
        "switches": ["w1", "w2"],
        "links": [["west", "p", "w1", "east"], ["S1", "w2", "w1", "neck"], ["S2", "w2"], ["w1", "D"]],
        "facilities": [{"task": "cleaning", "tracks": [chance.choice(list(lengths))], "at_once": 1}],
        "drivers": 1,
    }

    def tasks(units):
        wanted = [position for position in range(len(units)) if chance.random() < 0.25]
        return [{"position": position + 1, "task": "cleaning", "minutes": 10} for position in wanted]

    track, stock = chance.choice(list(lengths)), chance.choices("XYZ", k=chance.randint(1, 3))
    while sum(map(LENGTHS.get, stock)) > lengths[track]:
        stock.pop()
    standing, trains, total = [{"track": track, "units": list(stock), "tasks": tasks(stock)}], [], len(stock)
    for hour in range(12, 12 + 4 * chance.randint(2, 4), 4):
        if total < 4 and (not stock or chance.random() < 0.5):
            units = chance.choices("XYZ", k=chance.randint(1, min(2, 4 - total)))
            trains.append(comes(f"in{hour}", "p", f"{hour}:00", " ".join(units), tasks=tasks(units)))
            stock, total = stock + units, total + len(units)
        elif stock:
            chance.shuffle(stock)
            units = [stock.pop() for _ in range(chance.randint(1, min(2, len(stock))))]
            trains.append(goes(f"out{hour}", "p", f"{hour}:00", " ".join(units)))
        time = f"{hour + 2}:00"
        trains.append(comes(f"through{hour}", "p", time, "", departure=time, leaves_at="b"))
    return station(layout, trains, LENGTHS, standing=standing, now="10:00")


def least_cost(yard):
    """The cost of the cheapest plan that does every task, or None. A unit is its type and whether it is still dirty."""
    trains = [train for train in yard.trains if train.units]
    (cleaning,) = yard.layout.facilities[0].tracks

    def units_of(listed, track):
        dirty = {task.position - 1 for task in listed.tasks if track != cleaning}
        return tuple((kind, position in dirty) for position, kind in enumerate(listed.units))

    def steps(done, rows, is_clearing):
        """`is_clearing` while the platform holds units that have arrived."""
        train = trains[done] if done < len(trains) else None
        if train and train.arrival and not rows["p"]:
            yield 0, done + 1, rows | {"p": units_of(train, "p")}, True
        if train and train.departure and not is_clearing and rows["p"] == tuple((kind, False) for kind in train.units):
            yield 0, done + 1, rows | {"p": ()}, False
        ends = [name for name in rows if name != "p" or (train and train.departure and not is_clearing)]
        for origin in (name for name in rows if name != "p" or is_clearing):
            for destination in (name for name in ends if name != origin):
                for cost, after in moves(yard, rows, origin, destination):
                    yield cost, done, after, is_clearing and bool(after["p"])

    start = dict.fromkeys(OPEN_AT, ()) | {row.track: units_of(row, row.track) for row in yard.standing}
    queue, seen, order = [(0, 0, 0, start, False)], set(), count(1)
    while queue:
        cost, _, done, rows, is_clearing = heapq.heappop(queue)
        if done == len(trains) and not rows["p"] and not any(dirty for row in rows.values() for _, dirty in row):
            return cost
        if (state := (done, *rows.values(), is_clearing)) not in seen:
            seen.add(state)
            for price, *after in steps(done, rows, is_clearing):
                heapq.heappush(queue, (cost + price, next(order), *after))
    return None


def moves(yard, rows, origin, destination):
    """The cost and the result of moving each number of units from the open end of `origin`."""
    room = {name: part.length_m for name, part in yard.section.items()}
    (cleaning,) = yard.layout.facilities[0].tracks
    row, reverses = rows[origin], OPEN_AT[origin] == OPEN_AT[destination]
    for size in range(1, len(row) + 1):
        moved, left = (row[:size], row[size:]) if OPEN_AT[origin] == "a" else (row[-size:], row[:-size])
        moved = tuple((kind, dirty and destination != cleaning) for kind, dirty in moved)
        there = moved + rows[destination] if OPEN_AT[destination] == "a" else rows[destination] + moved
        if metres(there) <= room[destination] and (not reverses or metres(moved) <= room["neck"]):
            yield 108 if reverses else 102, rows | {origin: left, destination: there}


def metres(units):
    return sum(LENGTHS[kind] for kind, _ in units)
