"""The files of a feed, in a zip or a folder, read a row at a time."""

import codecs
import csv
import io
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from services.formats.archives import DAMAGE, MEGABYTE, open_zip
from services.formats.text import decode, folded, marked_encoding, some
from shared.errors import InputError
from shared.record import LARGEST
from shared.validation.other_formats import HEAD, MOST_MEMBERS, refuse_other_formats

Opener = Callable[[], IO[bytes]]
DEEPEST_FOLDER = 4
TITLE_ROWS = 10
LONGEST_ID = 200
_ADVICE = "; raise --max-unpacked-mb if you trust it"


@dataclass
class Feed:
    name: str
    files: dict[str, Opener]
    encoding: str | None
    notes: list[str]
    lines: dict[str, Callable[[], int]] = field(default_factory=dict)
    """The line that was last read from each file, for errors."""

    def rows(
        self, file: str, required: Sequence[str], optional: Sequence[str] = (), only: Container[str] | None = None
    ) -> Iterator[list[str]]:
        """The trimmed values of these columns; with `only`, just of the rows whose first one is in it."""
        for cells in self.cells(file, required, optional):
            if only is None or cells[0].strip() in only:
                self.check_width(file, cells)
                if "".join(cells).strip(" \t\x1a"):
                    yield [cell.strip() for cell in cells[:-1]]

    def cells(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[tuple[str, ...]]:
        """For a large file: these columns of every row, untrimmed, and last whatever stands beyond the header."""
        if file not in self.files:
            return
        try:
            with self._text(file) as text:
                header, delimiter, skipped = self._header(file, text, required)
                names, width = map(folded, (*required, *optional)), len(header)
                pick = itemgetter(*(header.index(name) if name in header else width for name in names), width + 1)
                reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=False)
                self.lines[file] = lambda: reader.line_num + skipped
                for cells in reader:
                    if len(cells) == width:
                        cells += ("", "")
                    else:
                        cells[width:] = [*[""] * (width - len(cells)), "", "".join(cells[width:]).strip()]
                    yield pick(cells)
        except (csv.Error, UnicodeError, *DAMAGE) as error:
            raise InputError.at("", f"cannot be read: {error}", f"{self.name}/{file}") from None

    def check_width(self, file: str, cells: Sequence[str]) -> None:
        if cells[-1].strip("\x1a"):
            raise self.error(file, "", "has more values than the header; quote those with a comma")

    def error(self, file: str, column: str, cause: str) -> InputError:
        """An error in the row that was just read."""
        place = f"row {self.lines[file]()}" + (f", {column}" if column else "")
        return InputError.at(place, cause, f"{self.name}/{file}")

    def number(self, file: str, column: str, text: str) -> float:
        try:
            if abs(number := float(text.replace(",", "."))) < 1e15:
                return number
        except ValueError:
            pass
        raise self.error(file, column, f"{text[:40]!r} is not a number")

    def whole_number(self, file: str, column: str, text: str) -> int:
        if not 0 <= (number := self.number(file, column, text)) <= LARGEST or number % 1:
            raise self.error(file, column, f"should be a whole number from 0 to {LARGEST:,.0f}, not {text[:40]}")
        return int(number)

    def id(self, file: str, column: str, text: str) -> str:
        if not 0 < len(text) <= LONGEST_ID:
            raise self.error(file, column, f"is longer than {LONGEST_ID} characters" if text else "is empty")
        return text

    def _text(self, file: str) -> IO[str]:
        with self.files[file]() as stream:
            encoding = marked_encoding(stream.read(200))
        with self.files[file]() as stream:
            encoding = encoding or _utf8(stream)
        if encoding:
            return io.TextIOWrapper(self.files[file](), encoding=encoding, newline="")
        with self.files[file]() as stream:
            return io.StringIO(decode(stream.read(), f"{self.name}/{file}", self.encoding, self.notes), newline="")

    def _header(self, file: str, text: IO[str], required: Sequence[str]) -> tuple[list[str], str, int]:
        missing: Sequence[str] = ()
        for number, line in enumerate(islice(iter(partial(text.readline, 10**5), ""), TITLE_ROWS), 1):
            delimiter = max(",;\t|", key=line.count)
            header = [folded(name) for name in line.split(delimiter)]
            lacks = [name for name in required if folded(name) not in header]
            if not lacks:
                return header, delimiter, number
            if line.strip() and (not missing or len(lacks) < len(missing)):
                missing = lacks
        if missing:
            raise InputError.at("header", f"has no column {', '.join(missing)}", f"{self.name}/{file}")
        return [folded(name) for name in required], ",", 0


def _utf8(stream: IO[bytes]) -> str | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := stream.read(MEGABYTE):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return None
    return "utf-8"


@contextmanager
def open_feed(path: Path, limit_mb: float, encoding: str | None, notes: list[str]) -> Iterator[Feed]:
    """The one feed in a folder or zip, which may lie in a subfolder or in a zip within."""
    with ExitStack() as stack:
        try:
            if path.is_dir():
                files = _in_folder(path)
            else:
                file = stack.enter_context(path.open("rb"))
                refuse_other_formats(file.read(HEAD), str(path))
                files = _in_zip(file, str(path), limit_mb)
            if not (feeds := _feeds(files)):
                files |= _in_inner_zips(files, str(path), limit_mb, stack)
                feeds = _feeds(files)
            for name in () if feeds else islice(files, MOST_MEMBERS):
                with files[name]() as member:
                    refuse_other_formats(member.read(HEAD), f"{path}/{name}")
        except DAMAGE as error:
            raise InputError.at("", f"cannot be read: {getattr(error, 'strerror', None) or error}", str(path)) from None
        if not feeds:
            raise InputError.at("", "is not a GTFS feed: it has no trips.txt or stop_times.txt", str(path))
        if len(feeds) > 1:
            raise InputError.at("", f"holds several feeds ({some(sorted(feeds))}); give one of them", str(path))
        [(folder, members)] = feeds.items()
        for name in ("routes.txt", "trips.txt", "stop_times.txt", "stops.txt"):
            if name not in members:
                raise InputError.at("", f"is not a whole GTFS feed: it has no {name}", str(path / folder))
        yield Feed(str(path / folder), members, encoding, notes)


def _in_folder(folder: Path) -> dict[str, Opener]:
    found = (path for depth in range(DEEPEST_FOLDER) for path in folder.glob("*/" * depth + "*") if path.is_file())
    return {path.relative_to(folder).as_posix(): partial(_open, path) for path in found}


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _in_zip(file: IO[bytes], source: str, limit_mb: float) -> dict[str, Opener]:
    archive = open_zip(file, source, limit_mb, _ADVICE)
    return {member.filename.replace("\\", "/"): partial(archive.open, member) for member in archive.infolist()}


def _in_inner_zips(files: dict[str, Opener], source: str, limit_mb: float, stack: ExitStack) -> dict[str, Opener]:
    inner: dict[str, Opener] = {}
    for name, opener in files.items():
        if name.lower().endswith(".zip") and not _is_litter(name):
            members = _in_zip(stack.enter_context(opener()), f"{source}/{name}", limit_mb)
            inner |= {f"{name}/{member}": opens for member, opens in members.items()}
    return inner


def _feeds(files: dict[str, Opener]) -> dict[str, dict[str, Opener]]:
    folders = defaultdict[str, dict[str, Opener]](dict)
    for name, opener in files.items():
        if not _is_litter(name):
            path = PurePosixPath(name.lstrip("/"))
            folders[str(path.parent)][path.name.lower()] = opener
    feeds = {folder: found for folder, found in folders.items() if {"trips.txt", "stop_times.txt"} & found.keys()}
    return {".": feeds["."]} if "." in feeds else feeds


def _is_litter(name: str) -> bool:
    return any(part == "__MACOSX" or part.startswith("._") for part in name.split("/"))
