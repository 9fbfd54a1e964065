"""Random small stations with two-ended and passed tracks, reversals, closures and every kind of train."""

import random

from shared.clock import clock
from tests.depot.shunting.stations import comes, goes, sections, station

LENGTHS = {"X": 60, "Y": 90, "Z": 110}


def random_layout(chance):
    lengths = {name: chance.choice((120, 200, 330)) for name in ("near", "far", "loop", "back")}
    tracks = sections(**lengths)
    if chance.random() < 0.3:
        start = chance.randrange(600, 760)
        chance.choice(tracks)["closed"] = [{"from": clock(start * 60), "until": clock((start + 25) * 60)}]
    norms = {
        "driving": chance.choice((1, 2, 2, 3.5)),
        "coupling": chance.choice((3, 5)),
        "walking": chance.choice((0, 4)),
    }
    return {
        "lines": [{"id": "west"}, {"id": "east"}],
        "platforms": sections(p1=340, p2=chance.choice((340, 450))),
        "park_tracks": tracks,
        "running_tracks": sections(neck=250),
        "reversals": ["neck", *chance.sample(["near", "loop", "p2"], chance.randrange(3))],
        "switches": ["w", "e", "y", "n", "v"],
        "crossings": [["w", "v"]] if chance.random() < 0.3 else [],
        "links": [
            ["west", "w", "p1", "e", "east"],
            ["w", "p2", "e", "y", "near", "far"],
            ["neck", "n", "w"],
            ["n", "v", "loop", "y"],
            ["v", "back"],
        ],
        "norms": norms,
    }


def random_station(seed):
    chance = random.Random(seed)
    stock, trains, minute = chance.choices("XYZ", k=chance.randrange(2)), [], 600
    standing = [{"track": chance.choice(("far", "loop", "back")), "units": list(stock)}]
    for number in range(chance.randint(3, 8)):
        name, platform = f"n{number}", chance.choice(("p1", "p2"))
        time, later = clock(minute * 60), clock((minute + chance.choice((0, 6, 12))) * 60)
        enters, leaves, side = chance.choices("ab", k=3)
        calls = {"departure": later, "leaves_at": leaves, "shunt_side": side}
        kind = chance.choice(
            ("ends", "ends", "detaches", "passes", *(("starts", "starts", "attaches") if stock else ()))
        )
        units = chance.choices("XYZ", k=chance.randint(1, 2))
        if kind == "ends":
            trains.append(comes(name, platform, time, " ".join(units), enters))
            stock += units
        elif kind == "detaches":
            trains.append(comes(name, platform, time, f"{units[0]} {units[0]}", enters, detaches=1, **calls))
            stock.append(units[0])
        elif kind == "passes":
            trains.append(comes(name, platform, time, "X", enters, extra_headway=chance.choice((0, 2)), **calls))
        else:
            chance.shuffle(stock)
            units = [stock.pop() for _ in range(min(len(stock), len(units)))]
            starts = goes(name, platform, time, " ".join(units), leaves)
            trains.append(
                starts if kind == "starts" else comes(name, platform, time, "X", enters, attaches=units, **calls)
            )
        minute += chance.choice((13, 16, 25, 40))
    return station(random_layout(chance), trains, LENGTHS, standing=standing)
