"""What a scenario keeps of its GTFS feed, so that realtime messages can be read and written without the feed."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from shared.record import Amount, Count, Flag, Id, Record, absent, empty, unless_given

Direction = Literal[0, 1]
_Offset = Annotated[int, Field(strict=True, ge=-24 * 3600, le=24 * 3600)]


def _by_id() -> Any:
    """The default of an optional mapping: empty in memory, and left out of files."""
    return Field(default_factory=dict, exclude_if=lambda value: not value)


class TripPattern(Record):
    """The calls and running times that some trips of other days share."""

    trip_ids: list[Id]
    line: Id
    direction: Direction | None = absent()
    stations: Annotated[list[Id], Field(min_length=2)]
    seconds: list[Count]
    """From the start to each call's departure, and to the arrival at the last."""
    km: list[Amount]
    dwells: list[Count] = empty()
    """The seconds that it stands at each call, unless all are 0."""
    stop_sequences: list[Count] = empty()
    """Unless they are 1, 2, 3 and so on."""

    @model_validator(mode="after")
    def _has_one_of_each_for_every_call(self) -> Self:
        lists = (self.seconds, self.km, self.dwells or self.km, self.stop_sequences or self.km)
        if any(len(values) != len(self.stations) for values in lists):
            raise ValueError("seconds, km, dwells and stop_sequences should each have one value for every station")
        return self


class StopPattern(Record):
    """The rows of stop_times.txt that some trips of the day share, without their times."""

    trip_ids: list[Id]
    route: Id
    direction: Direction | None = absent()
    frequency: Literal["exact", "inexact"] | None = absent()
    """Set for trips in frequencies.txt, by their `exact_times`."""
    stop_ids: Annotated[list[Id], Field(min_length=2)]
    """The stop of each row. Successive rows at one station are one call of the scenario's trip."""
    stop_sequences: list[Count] = empty()
    """The `stop_sequence` of each row, unless they are 1, 2, 3 and so on."""
    pickup_types: list[Literal[0, 1, 2, 3]] = empty()
    """The `pickup_type` of each row, unless all are 0."""
    drop_off_types: list[Literal[0, 1, 2, 3]] = empty()
    """The `drop_off_type` of each row, unless all are 0."""
    offsets: list[tuple[Count, _Offset, _Offset]] = empty()
    """For a row whose times are not its call's: its index, and the seconds by which it arrives and leaves later."""

    @model_validator(mode="after")
    def _has_one_of_each_for_every_row(self) -> Self:
        lists = (self.stop_sequences, self.pickup_types, self.drop_off_types)
        if any(len(values) not in (0, len(self.stop_ids)) for values in lists):
            raise ValueError("stop_sequences, pickup_types and drop_off_types should have one value for every stop")
        return self


class GtfsSource(Record):
    """The ids of a feed, and what else passengers' programs know of it that the units do not need."""

    routes: dict[Id, Id] = Field(default_factory=dict)
    """The line of each `route_id` that was imported."""
    route_types: dict[Id, Count] = _by_id()
    """The `route_type` of each of them."""
    agencies: dict[Id, Id] = _by_id()
    """The `agency_id` of each of them that has one."""
    colours: dict[Id, Annotated[str, Field(pattern="^#[0-9a-f]{6}$")]] = _by_id()
    """The `route_color` of each line that has one, such as `#0099cc`."""
    other_routes: list[Id] = empty()
    """The `route_id`s that were left out, such as buses."""
    stops: dict[Id, list[Id]] = _by_id()
    """By station, the `stop_id`s at which trains call, the busiest first, unless that is just the station's id."""
    stop_sequences: dict[Id, list[Count]] = _by_id()
    """By `trip_id`, the sequences of a trip that shares a trunk. Only scenarios without `patterns` have them."""
    patterns: list[StopPattern] = empty()
    """The route, stops, pickup and drop-off of each trip of the day."""
    own_targets: Flag = unless_given(False)
    """The depots' `end_of_day` were given. Otherwise the import proposed them, and `next-day` replaces them."""
    other_days: list[TripPattern] = empty()
    """The trips of those routes that do not run on this date, which a message may duplicate."""
