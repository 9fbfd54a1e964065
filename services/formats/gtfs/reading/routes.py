"""The routes and trips to import, the line that each route is called, and the time zone of their agency."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from services.formats.gtfs.reading.feed import Feed
from services.formats.text import counted, some, without_decimals
from shared.errors import InputError

RAIL = frozenset({1, 2, *range(100, 200), *range(400, 500)})
"""Metro and rail, and the extended types for railways and urban railways."""


class FeedRoute(NamedTuple):
    id: str
    kind: int
    agency: str
    short_name: str
    long_name: str
    colour: str


class Agency(NamedTuple):
    timezone: str
    id: str
    name: str


@dataclass(frozen=True)
class RouteChoice:
    routes: dict[str, FeedRoute]
    lines: dict[str, str]
    """By route id."""
    others: list[str]
    """The ids of the routes that were left out."""
    kinds: Collection[int]
    by_name: Collection[str]
    """The routes that were asked for by name, whatever their type."""
    timezone: str | None

    def takes(self, route: str, trip_kind: int | None) -> bool:
        """Is this trip a train? Its `trip_route_type` overrides its route's type, as for a replacement bus."""
        kind = self.routes[route].kind if trip_kind is None else trip_kind
        return kind in self.kinds or (route in self.by_name and kind == self.routes[route].kind)


def choose_routes(feed: Feed, names: Sequence[str], agency_names: Sequence[str], kinds: Collection[int]) -> RouteChoice:
    agencies = _read_agencies(feed)
    everything = _read_routes(feed, agencies)
    offered = _of_agencies(feed, everything, agencies, agency_names)
    routes = {route.id: route for route in _chosen(feed, offered, names, kinds)}
    if others := [route for route in everything if route.id not in routes]:
        counts = some([f"{n} of type {kind}" for kind, n in sorted(Counter(route.kind for route in others).items())])
        feed.notes.append(f"took {len(routes)} of {counted(len(everything), 'route')}, and left out {counts}")
    own = next(iter(routes.values())).agency
    zone = next((each.timezone for each in sorted(agencies, key=lambda each: each.id != own) if each.timezone), None)
    if not zone:
        feed.notes.append("the feed has no agency_timezone; set the scenario's timezone to use realtime messages")
    lines, left_out = _line_names(list(routes.values())), [route.id for route in others]
    return RouteChoice(routes, lines, left_out, kinds or RAIL, {*routes} if names else (), zone)


def _read_agencies(feed: Feed) -> list[Agency]:
    return [Agency(*row) for row in feed.rows("agency.txt", ["agency_timezone"], ["agency_id", "agency_name"])]


def _read_routes(feed: Feed, agencies: Sequence[Agency]) -> list[FeedRoute]:
    only_agency = agencies[0].id if len(agencies) == 1 else ""
    optional = ["agency_id", "route_short_name", "route_long_name", "route_color"]
    return [
        FeedRoute(
            feed.id("routes.txt", "route_id", route),
            feed.whole_number("routes.txt", "route_type", kind),
            (agency or only_agency) and feed.id("routes.txt", "agency_id", agency or only_agency),
            short,
            long,
            f"#{colour[-6:].lower()}" if re.fullmatch("#?[0-9a-fA-F]{6}", colour) else "",
        )
        for route, kind, agency, short, long, colour in feed.rows("routes.txt", ["route_id", "route_type"], optional)
    ]


def _of_agencies(
    feed: Feed, routes: list[FeedRoute], agencies: Sequence[Agency], wanted: Sequence[str]
) -> list[FeedRoute]:
    ids: set[str] = set()
    for name in wanted:
        found = {each.id for each in agencies if name.casefold() in (each.id.casefold(), each.name.casefold())}
        if not found:
            known = some([f"{agency.id} ({agency.name})" for agency in agencies], 20)
            raise InputError.at("--agency", f"there is no agency {name!r}; there are {known}", feed.name)
        ids |= found
    return [route for route in routes if route.agency in ids] if wanted else routes


def _chosen(feed: Feed, routes: list[FeedRoute], names: Sequence[str], kinds: Collection[int]) -> list[FeedRoute]:
    """The rail routes, or those of `kinds`. A route that is asked for by name may be of any type."""
    rows = feed.rows("trips.txt", ["route_id"], ["trip_route_type"])
    overrides = {(route, without_decimals(kind)) for route, kind in rows}
    with_trains = {route for route, kind in overrides if kind.isdecimal() and int(kind) in (kinds or RAIL)}
    fitting = [route for route in routes if route.kind in (kinds or RAIL) or route.id in with_trains]
    if not names and not fitting:
        what = f"route of type {', '.join(map(str, kinds))}" if kinds else "rail route"
        types = some([str(kind) for kind in sorted({route.kind for route in routes})], 20) or "none"
        raise InputError.at("", f"has no {what}; its route types are {types}, to choose with --route-type", feed.name)
    picked: list[FeedRoute] = []
    for name in names:
        found = _called(name, fitting) or ([] if kinds else _called(name, routes))
        if not found:
            known = some([f"{route.id} ({route.short_name or route.long_name})" for route in fitting or routes], 20)
            raise InputError.at("--route", f"there is no route {name!r}; there are {known}", feed.name)
        picked += found
    return list(dict.fromkeys(picked)) or fitting


def _called(name: str, routes: Sequence[FeedRoute]) -> list[FeedRoute]:
    by_name = [each for each in routes if name.casefold() in (each.short_name.casefold(), each.long_name.casefold())]
    return [route for route in routes if route.id == name] or by_name


def _line_names(routes: Sequence[FeedRoute]) -> dict[str, str]:
    """By route id, its short name, with the id where two routes share one."""
    names = {route.id: (route.short_name or route.long_name or route.id)[:100] for route in routes}
    uses = Counter(names.values())
    return {route: name if uses[name] == 1 else f"{name} ({route[:90]})" for route, name in names.items()}
