"""Synthetic nights for the shunting benchmark, and a reader for yards in the Robust-Rail location format."""

import json
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from depot.shunting import ShuntStation
from shared import parse, read
from shared.clock import clock

Json = dict[str, Any]

ENKHUIZEN = Path(__file__).parents[2] / "examples" / "enkhuizen.json"
THESIS_TYPES = {"LM": (79, 4), "LMY": (79, 3), "LB": (102, 3), "L": (178, 2), "LA": (124, 2), "RR": (52, 2)}
"""The length of each type, and its weight in the draw."""
YARD_TYPES = {"SLT4": (69, 4), "SLT6": (101, 3), "VIRM4": (109, 2), "VIRM6": (162, 1)}


def enkhuizen_night(seed: int, units: int = 16, fill: float = 0.6) -> ShuntStation:
    """A night on Enkhuizen's layout, with the tracks cut down until the units take the share `fill` of them."""
    chance = random.Random(seed)
    layout = read(ShuntStation, ENKHUIZEN).layout.model_dump(mode="json")
    fleet = _fleet(chance, THESIS_TYPES, units)
    scale = sum(THESIS_TYPES[kind][0] for kind in fleet) / fill / sum(t["length_m"] for t in layout["park_tracks"])
    for track in layout["park_tracks"]:
        track["length_m"] = round(track["length_m"] * scale)
    families = dict.fromkeys(THESIS_TYPES, "any")
    trains = _night(chance, fleet, THESIS_TYPES, families, ["p1", "p2"], 340, (15, 50))
    return _station(f"Enkhuizen, synthetic night {seed}, {fill:.0%} full", THESIS_TYPES, families, layout, trains)


def yard_night(path: Path, entrance: str, seed: int, units: int = 30) -> ShuntStation:
    """A night on a real yard, whose trains come and go by the track `entrance`."""
    chance, layout = random.Random(seed), read_yard(path, entrance)
    families = {kind: kind.rstrip("0123456789") for kind in YARD_TYPES}
    room = layout["platforms"][0]["length_m"]
    trains = _night(chance, _fleet(chance, YARD_TYPES, units), YARD_TYPES, families, [entrance], room, (12, 22))
    sides = {"enters_at": "a", "leaves_at": "a"}
    return _station(f"{path.stem}, synthetic night {seed}", YARD_TYPES, families, layout, [t | sides for t in trains])


def with_work(night: ShuntStation, facilities: dict[str, list[str]], seed: int) -> ShuntStation:
    """Half of the units are cleaned for 10 minutes, two at a time, and three are washed for 20, one at a time.

    `facilities` has the tracks for `cleaning` and for `washing`.
    """
    chance, document = random.Random(seed), night.model_dump(mode="json")
    units = [
        (train, place + 1) for train in document["trains"] for place in range(len(train["units"])) if "arrival" in train
    ]
    for task, count, minutes, at_once in (("cleaning", len(units) // 2, 10, 2), ("washing", 3, 20, 1)):
        document["layout"].setdefault("facilities", []).append(
            {"task": task, "tracks": facilities[task], "at_once": at_once}
        )
        for train, position in chance.sample(units, count):
            train.setdefault("tasks", []).append({"position": position, "task": task, "minutes": minutes})
    return parse(ShuntStation, document | {"name": f"{night.name}, with tasks"})


def read_yard(path: Path, entrance: str) -> Json:
    """The yard as a layout. `entrance` becomes its platform, and what lies on that track's side `a` its line."""
    parts = {int(part["id"]): part for part in json.loads(path.read_text())["trackParts"]}
    gate = next(part for part in parts.values() if part["name"] == entrance)
    line = parts[gate["aSide"][0]]

    def node(part: Json, neighbour: int) -> str:
        if part["type"] != "Intersection":
            return str(part["name"])
        # A diamond is two switches that foul each other: its first track on one side leads to the last on the other.
        half = part["aSide"].index(neighbour) if neighbour in part["aSide"] else 1 - part["bSide"].index(neighbour)
        return f"{part['name']}.{half}"

    def is_real(part: Json) -> bool:
        return part["type"] != "Bumper" or part is line

    links = [
        [node(part, other), node(parts[other], number)]
        for number, part in parts.items()
        for other in part["bSide"]
        if is_real(part) and is_real(parts[other])
    ]
    tracks = [part for part in parts.values() if part["length"] and part is not gate]
    crossings = [
        [f"{part['name']}.0", f"{part['name']}.1"] for part in parts.values() if part["type"] == "Intersection"
    ]
    named = {part["name"] for part in (*tracks, gate, line)}
    return {
        "lines": [{"id": line["name"]}],
        "platforms": _sections([gate]),
        "park_tracks": _sections([part for part in tracks if part["parkingAllowed"]]),
        "running_tracks": _sections([part for part in tracks if not part["parkingAllowed"]]),
        "reversals": [part["name"] for part in (*tracks, gate) if part["sawMovementAllowed"]],
        "switches": sorted({name for link in links for name in link} - named),
        "crossings": crossings,
        "links": links,
    }


def _sections(parts: Sequence[Json]) -> list[Json]:
    return [{"id": part["name"], "length_m": part["length"]} for part in parts]


def _fleet(chance: random.Random, types: dict[str, tuple[int, int]], units: int) -> list[str]:
    return chance.choices(list(types), [weight for _, weight in types.values()], k=units)


def _night(
    chance: random.Random,
    fleet: list[str],
    types: dict[str, tuple[int, int]],
    families: dict[str, str],
    platforms: list[str],
    longest: float,
    gaps: tuple[int, int],
) -> list[Json]:
    """The fleet arrives in the evening, and leaves in the morning in trains that are drawn anew."""
    trains, minute = list[Json](), 18 * 60
    for way in ("arrival", "departure"):
        waiting = chance.sample(fleet, len(fleet))
        while waiting:
            units, size = [waiting.pop()], chance.choices((1, 2, 3), (5, 4, 1))[0]
            for kind in list(waiting):
                fits = sum(types[unit][0] for unit in (*units, kind)) <= longest
                if len(units) < size and fits and families[kind] == families[units[0]]:
                    waiting.remove(kind)
                    units.append(kind)
            name = f"{way[0]}{len(trains) + 1}"
            trains.append({"id": name, "platform": chance.choice(platforms), way: clock(minute * 60), "units": units})
            minute += chance.randint(*gaps)
        minute = max(minute + 60, 28 * 60 + 30)
    return trains


def _station(
    name: str, types: dict[str, tuple[int, int]], families: dict[str, str], layout: Json, trains: list[Json]
) -> ShuntStation:
    kinds = [{"id": kind, "length_m": length, "family": families[kind]} for kind, (length, _) in types.items()]
    return parse(ShuntStation, {"format": 1, "name": name, "unit_types": kinds, "layout": layout, "trains": trains})
