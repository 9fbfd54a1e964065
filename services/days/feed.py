"""The feed's files: taking them in with their tables, and importing a date from what is stored."""

import datetime
import hashlib
import io
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from services.days.dates import FeedTerms, feed_terms
from services.days.resources import FeedOptions
from services.formats.archives import DAMAGE, open_zip
from services.formats.gtfs import GtfsImport, GtfsOptions, import_gtfs
from services.formats.gtfs.reading.calendar import LONGEST_SEARCH, read_calendar
from services.formats.gtfs.reading.feed import open_feed
from services.formats.gtfs.reading.routes import choose_routes
from services.store import layout, replication
from services.store.connection import Store
from services.store.editing import RECEIPT_SECONDS
from shared.errors import Flaw, InputError

TABLES = ("fleet", "depots", "stations", "stretches", "demand")
ZIP = "feed.zip"
UNPACKED_MB = GtfsOptions().max_unpacked_mb


class FeedFiles:
    """A feed and its tables in a folder, for as long as `unpacked` keeps it."""

    def __init__(self, folder: Path, tables: Mapping[str, bytes], options: FeedOptions) -> None:
        self._path, self._options = folder / ZIP, options
        paths = {PurePosixPath(name).stem: folder / name for name in tables}
        self.has_fleet = "fleet" in paths
        self._flags = GtfsOptions(
            routes=options.route,
            agencies=options.agency,
            route_types=options.route_type,
            min_turn_minutes=options.min_turn,
            encoding=options.encoding,
            fleet=paths.get("fleet"),
            depots=paths.get("depots"),
            stations=paths.get("stations"),
            stretches=paths.get("stretches"),
            demand=paths.get("demand"),
        )
        self._imports: dict[datetime.date, GtfsImport] = {}

    def imported(self, date: datetime.date) -> GtfsImport:
        if date not in self._imports:
            self._imports[date] = import_gtfs(self._path, date, self._flags)
        return self._imports[date]

    def calendar(self, first: datetime.date) -> tuple[str, str]:
        """The feed's time zone, and from `first` on, a 1 for each date that has trains and a 0 for each between."""
        options = self._options
        with open_feed(self._path, UNPACKED_MB, options.encoding, []) as feed:
            routes, calendar = (
                choose_routes(feed, options.route, options.agency, options.route_type),
                read_calendar(feed),
            )
            rows = feed.rows("trips.txt", ["route_id", "service_id"], ["trip_route_type"], only=routes.routes)
            trains = {
                each for route, each, kind in rows if routes.takes(route, int(kind) if kind.isdecimal() else None)
            }
        if not routes.timezone:
            raise InputError.at("agency_timezone", "is needed, to tell when each day begins", f"{ZIP}/agency.txt")
        dates = (first + datetime.timedelta(days=number) for number in range(LONGEST_SEARCH))
        runs = "".join("1" if trains & calendar.services_on(date) else "0" for date in dates).rstrip("0")
        return routes.timezone, runs


@contextmanager
def unpacked(content: bytes, tables: Mapping[str, bytes], options: FeedOptions) -> Iterator[FeedFiles]:
    """An `InputError` from within names the files without the folder that they were put in."""
    with tempfile.TemporaryDirectory(prefix="rerail-feed-") as name:
        for file, data in ({ZIP: content} | dict(tables)).items():
            (Path(name) / file).write_bytes(data)
        try:
            yield FeedFiles(Path(name), tables, options)
        except InputError as error:
            flaws = (
                Flaw(flaw.field.removeprefix("--date"), flaw.cause.replace(f"{name}/", "")) for flaw in error.flaws
            )
            raise InputError(flaws, error.source.replace(f"{name}/", "")) from None


def stored_files(store: Store) -> tuple[FeedTerms, bytes, dict[str, bytes]] | None:
    """The terms, the zip and the tables, read at once so that they belong together."""
    fields = {name.decode(): value for name, value in store.hgetall(layout.FEED).items()}
    if "terms" not in fields:
        return None
    terms = FeedTerms.model_validate_json(fields["terms"])
    return terms, fields["zip"], {name: fields[f"table:{name}"] for name in terms.tables}


def put_feed(
    store: Store, content: bytes, options: FeedOptions, keep_tables: bool, by: str | None, now: float, replicas: int
) -> list[str]:
    """Check the feed by importing its next date, and store it. Returns that import's notes. Raises `InputError`."""
    tables, earlier = _tables_in(content), feed_terms(store)
    for name in earlier.tables if earlier and keep_tables else ():
        if all(PurePosixPath(name).stem != PurePosixPath(other).stem for other in tables):
            tables[name] = store.hget(layout.FEED, f"table:{name}")
    digest = hashlib.sha256(repr((options, sorted(tables.items()))).encode() + content).hexdigest()
    first = datetime.datetime.fromtimestamp(now, datetime.UTC).date() - datetime.timedelta(days=1)
    with unpacked(content, tables, options) as files:
        zone, runs = files.calendar(first)
        facts = {"options": options, "tables": sorted(tables), "timezone": zone, "first_date": first, "runs": runs}
        terms = FeedTerms.model_validate({"digest": digest, "given_at": now, "given_by": by, **facts})
        today = terms.today(now)
        # With no date to come, the import of today says which dates the feed does have.
        notes = files.imported(next(terms.dates_from(today), today)).notes
    fields = {"terms": terms.model_dump_json(), "zip": content} | {f"table:{name}": tables[name] for name in tables}
    replication.require(store, replicas)
    receipt = layout.receipt(uuid.uuid4().hex)
    with store.pipeline() as writes:
        writes.delete(layout.FEED).hset(layout.FEED, mapping=fields)
        if replicas:
            writes.set(receipt, 1, ex=RECEIPT_SECONDS)
        writes.execute()
    if replicas:
        replication.confirm(store, receipt, replicas)
    return notes


def _tables_in(content: bytes) -> dict[str, bytes]:
    """By file name, the zip's CSV and xlsx files that are named after a table, in whichever folder they are."""
    found: dict[str, bytes] = {}
    with open_zip(io.BytesIO(content), ZIP, UNPACKED_MB) as archive:
        for member in archive.infolist():
            path = PurePosixPath(member.filename.replace("\\", "/").lower())
            if path.stem in TABLES and path.suffix in (".csv", ".xlsx"):
                if any(PurePosixPath(name).stem == path.stem for name in found):
                    raise InputError.at(member.filename, f"is a second {path.stem} table; leave one out", ZIP)
                try:
                    found[path.name] = archive.read(member)
                except DAMAGE as error:
                    raise InputError.at(member.filename, f"cannot be read: {error}", ZIP) from None
    return found
