"""The text of an order. It names trains as staff do, and gives the units and the time at which they really leave."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import groupby

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.substance import Instruction
from rsrp.reporting.orders.workings import side
from rsrp.reporting.pieces import DayPiece
from shared.disruption import UnitFailure
from shared.orders import minute, train_name
from shared.railway import Stay
from shared.rules.event_log import events_in_force


class Wording:
    """Puts the instructions of the version `wanted` into words for people who were told the version `told`."""

    def __init__(self, told: Instructions, wanted: Instructions) -> None:
        self._told, self._wanted, self._scenario = told, wanted, wanted.scenario

    def text(self, instruction: Instruction) -> str:
        return self._what_to_do(instruction) + self._because_of_a_failure(instruction)

    def other_track(self, move: Instruction) -> str:
        """For a move that people know of already, of which only a track or its end changes."""
        assert move.piece
        if move.is_entering:
            return f"other track after {self._arriving(move.piece)}: {self._tracks(move)}"
        return f"other track for {self._leaving(move.piece)}: {self._tracks(move)}"

    def _what_to_do(self, instruction: Instruction) -> str:
        if (piece := instruction.piece) is None:
            return self._cancel(instruction)
        match instruction.subject.topic:
            case "arrival":
                return self._on_arrival(instruction, piece)
            case "departure":
                return self._start(instruction, piece)
            case "hold":
                return self._hold(instruction, piece)
        return self._shunt(instruction, piece) if instruction.stays else self._no_shunt(instruction, piece)

    def _cancel(self, instruction: Instruction) -> str:
        booked, call = instruction.booked, instruction.subject.call
        name, running = train_name(self._scenario, booked), self._wanted.pieces.running(booked.id)
        text = f"{name} is cancelled" + (" from here on" if running else "")
        if later := next((piece for piece in running if piece.start > call), None):
            text = f"{name} is cancelled from here to {self._scenario.name_of(later.start.station)}"
        elif booked.optional:
            text = f"do not run {name}"
        fetch = self._told.given(booked.id).get(instruction.subject._replace(topic="takes"))
        return text + (self._stay_in_the_depot(fetch) if fetch else "")

    def _stay_in_the_depot(self, fetch: Instruction) -> str:
        """What becomes of the units that were to be fetched for a trip which is now cancelled."""
        now, units = self._scenario.now or 0, [stay.unit for stay in fetch.stays]
        if fetch.time >= now:
            return f"; do not fetch {_listed(units)} for it"
        back = [s for s in self._wanted.pieces.stays if s.unit in units and s.from_trip is None and s.arrival == now]
        return f"; take {self._places(back, entering=True)} again" if back else ""

    def _on_arrival(self, instruction: Instruction, piece: DayPiece) -> str:
        if instruction.kind == "run_through":
            return f"{self._arriving(piece)} runs on from here with the same train"
        ends, units = self._ends(piece), _listed(piece.units)
        if instruction.kind == "stable":
            has_depot = piece.end.station in self._scenario.depot  # It has none only in a plan that needs attention.
            stays = f"stays, with no trip to form and no depot: {units}"
            return f"{ends} goes into the depot: {self._tracks(instruction)}" if has_depot else f"{ends} {stays}"
        if instruction.kind == "divide":
            portions = (
                f"{_listed(units)} at the {side(piece, units)} to form {self._due_out(other)}"
                for other, units in instruction.onward
            )
            return f"{ends} divides: {'; '.join(portions)}"
        following, kept = instruction.onward[0]
        if instruction.kind == "join":
            partner = next(other for other, _ in self._wanted.workings.incoming(following) if other is not piece)
            place = f"the {side(following, kept)} of {self._due_out(following)}"
            return f"{ends} joins {self._arriving(partner)}, with {_listed(kept)}, to form {place}"
        formed = f"runs {self._empty(following)}" if following.booked.optional else f"forms {self._due_out(following)}"
        return f"{ends} {formed} with {_listed(kept)}"

    def _ends(self, piece: DayPiece) -> str:
        """The start of a sentence on what an arriving train does."""
        if self._wanted.leaving(piece.booked, piece.end):
            return f"{self._arriving(piece)} changes trains here, and the one that arrives"
        return f"{self._arriving(piece)} ends here and" if piece.ends_short else self._arriving(piece)

    def _start(self, instruction: Instruction, piece: DayPiece) -> str:
        units = _listed(piece.units)
        if instruction.kind == "run_empty":
            return f"run {self._empty(piece)} with {units}"
        when = f"leaving at {minute(instruction.time)} with {units}"
        if instruction.kind == "extra_trip":
            return f"run {self._name(piece)} as an extra trip, {when}"
        return f"{self._name(piece)} runs from here after all, {when}"

    def _hold(self, instruction: Instruction, piece: DayPiece) -> str:
        name, until = self._name(piece), minute(instruction.until)
        if instruction.kind == "release":
            return f"do not hold {name}: it leaves at {until}"
        if instruction.gist:
            return f"hold {name} outside until {until}, when a platform is free"
        hold = self._wanted.waits.explained(piece, instruction.until) if instruction.time < instruction.until else None
        reason = hold.reason if hold and hold.cause not in ("report", "own_train", "notice") else None
        return f"hold {name} until {until}" + (f", {re.sub('^until ', 'since ', reason)}" if reason else "")

    def _shunt(self, move: Instruction, piece: DayPiece) -> str:
        end, tracks = side(piece, [stay.unit for stay in move.stays]), self._tracks(move)
        match move.kind:
            case "uncouple":
                return f"uncouple from the {end} of {self._arriving(piece)}: {tracks}"
            case "couple":
                return f"couple {tracks} to the {end} of {self._due_out(piece)}"
            case "run_empty":
                return f"fetch {tracks} and run {self._empty(piece)}"
        purpose = {"reinstate": ": it runs after all", "extra_trip": ": it is an extra trip"}.get(move.kind, "")
        return f"fetch {tracks} to form {self._due_out(piece)}{purpose}"

    def _no_shunt(self, instruction: Instruction, piece: DayPiece) -> str:
        """It names the move that is no longer made, and says what the train has instead."""
        move, units = self._told.given(piece.booked.id).get(instruction.subject), _listed(piece.units)
        if instruction.is_entering:
            return f"do not uncouple from {self._arriving(piece)}: it goes on with {units}"
        fetched = self._tracks(move) if move else "units"
        return (
            f"do not fetch {fetched} for {self._leaving(piece)}: it leaves at {minute(instruction.time)} with {units}"
        )

    def _because_of_a_failure(self, instruction: Instruction) -> str:
        """The failed units that the order moves, or that its trip or the trip that it forms was to have."""
        if not self._failed or instruction.subject.topic == "hold":
            return ""
        booked, call = instruction.booked, instruction.subject.call
        was = [(self._told.arriving if instruction.is_entering else self._told.leaving)(booked, call)]
        was += [self._told.leaving(other.booked, other.start) for other, _ in instruction.onward]
        units = (unit for piece in (instruction.piece, *was) if piece for unit in piece.units)
        failed = sorted(self._failed.intersection(units))
        return f", because {' and '.join(failed)} {'has' if len(failed) == 1 else 'have'} failed" if failed else ""

    @cached_property
    def _failed(self) -> set[str]:
        events = events_in_force(self._wanted.pieces.history.disruptions)
        return {event.unit for event in events if isinstance(event, UnitFailure)}

    def _name(self, piece: DayPiece) -> str:
        return train_name(self._scenario, piece.booked)

    def _arriving(self, piece: DayPiece) -> str:
        """Where an empty run ends, staff know it by where it comes from."""
        if piece.booked.optional and not piece.ends_short:
            return f"the {minute(piece.booked.departure)} empty from {self._scenario.name_of(piece.booked.origin)}"
        return self._name(piece)

    def _leaving(self, piece: DayPiece) -> str:
        return f"the rest of {self._name(piece)}" if piece.starts_short else self._name(piece)

    def _due_out(self, piece: DayPiece) -> str:
        return f"{self._leaving(piece)}, leaving at {minute(piece.trip.departure)}"

    def _empty(self, piece: DayPiece) -> str:
        return f"empty to {self._scenario.name_of(piece.end.station)}, leaving at {minute(piece.trip.departure)}"

    def _tracks(self, move: Instruction) -> str:
        return self._places(move.stays, move.is_entering)

    def _places(self, stays: Sequence[Stay], entering: bool) -> str:
        """For each group of units, front first, such as `SA-1 + SA-2 from track P1 and SE-3 from track P2`."""

        def place(stay: Stay) -> str:
            if stay.track is None:
                return "for which no track has room" if entering else "from outside the tracks"
            end = stay.enters_at if entering else stay.leaves_at
            track = self._scenario.track.get(stay.track)  # A unit may go straight to a wash, which is no depot track.
            by = f" by end {end}" if track and track.access == "free" else ""
            return f"{'to' if entering else 'from'} track {stay.track}{by}"

        return " and ".join(f"{_listed(stay.unit for stay in group)} {where}" for where, group in groupby(stays, place))


def _listed(units: Iterable[str]) -> str:
    return " + ".join(units)
