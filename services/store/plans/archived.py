"""A day's versions as the files of an export, and back."""

import hashlib
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from services.resources import compact
from services.store.connection import Store
from services.store.plans import differences
from services.store.plans import stored as plans
from services.store.plans.differences import Lines
from services.store.plans.stored import PARTS, Packed, Part
from shared.errors import Flaw, InputError
from shared.files import decode, parse
from shared.plan import Plan
from shared.record import Record
from shared.scenario import Scenario
from shared.verification.plan import verify

R = TypeVar("R", bound=Record)

CHECKSUMS = "checksums.json"


class Checksums(Record):
    sha256: dict[str, str]
    """Of each version's files, by their names."""


def version_files(store: Store, day: str, count: int) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file, with the checksums last."""
    sums: dict[str, str] = {}
    for number in range(1, count + 1):
        stored = plans.version(store, day, number)
        for part in PARTS:
            text = plans.blob(store, stored, part)
            files = {_name(number, part, differences.is_difference(text)): text}
            if number == count:
                files[_name(number, part, False)] = plans.document(store, stored, part)
            sums |= {name: hashlib.sha256(each).hexdigest() for name, each in files.items()}
            yield from files.items()
    yield CHECKSUMS, Checksums(sha256=sums).model_dump_json(indent=1).encode()


def _name(number: int, part: Part, is_difference: bool) -> str:
    return f"versions/{number}/{part}.{'diff' if is_difference else 'json'}"


def member(archive: zipfile.ZipFile, kind: type[R], name: str) -> R:
    return parse(kind, decode(_read(archive, name), name), name)


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        return archive.read(name)
    except KeyError:
        raise InputError.at("", "is missing from the archive", name) from None


class ArchivedVersions:
    """Puts the versions together in order, and holds only those that a later one builds on."""

    def __init__(self, archive: zipfile.ZipFile, count: int, largest_document: int) -> None:
        self._archive, self._count, self._largest = archive, count, largest_document
        self._sums = member(archive, Checksums, CHECKSUMS).sha256 if CHECKSUMS in archive.NameToInfo else {}
        self._base = {(number, part): self._base_of(number, part) for number in range(1, count + 1) for part in PARTS}
        self._needed = Counter((base, part) for (_, part), base in self._base.items())
        self._lines: dict[tuple[int, Part], Lines] = {}
        self._edited: set[tuple[int, Part]] = set()

    def next(self, number: int) -> Packed:
        (plan, plan_lines), (scenario, scenario_lines) = (self._part(number, part) for part in PARTS)
        if number == self._count or any((number, part) in self._edited for part in PARTS):
            self._replay(number, b"".join(plan_lines), b"".join(scenario_lines))
        return Packed(plans.as_stored(plan), plans.as_stored(scenario), plans.new_tag())

    def _file(self, number: int, part: Part) -> str:
        """Of the newest version's two files, the difference is used."""
        name = _name(number, part, True)
        return name if name in self._archive.NameToInfo else _name(number, part, False)

    def _base_of(self, number: int, part: Part) -> int:
        if (name := self._file(number, part)).endswith(".json"):
            return plans.base_for(number)
        with self._archive.open(name) as file:
            start = re.match(rb"\[([0-9]+),", file.read(16))
        if not (start and 0 < int(start[1]) < number):
            raise InputError.at("line 1", "should begin with the number of an earlier version", name)
        return int(start[1])

    def _part(self, number: int, part: Part) -> tuple[bytes, Lines]:
        """The plan or the scenario as the store keeps it, and whole."""
        name, base = self._file(number, part), (self._base[number, part], part)
        text, before = _read(self._archive, name), self._lines.get(base, [])
        if hashlib.sha256(text).hexdigest() != self._sums.get(name) or (
            name.endswith(".diff") and base in self._edited
        ):
            self._edited.add((number, part))
        if name.endswith(".diff"):
            lines = self._applied(before, text, name)
        else:
            if (number, part) in self._edited:
                text = compact(parse(Plan if part == "plan" else Scenario, decode(text, name), name))
            lines = differences.split(text)
            text = differences.difference(base[0], before, lines) if base[0] else text
        self._needed[base] -= 1
        if not self._needed[base]:
            self._lines.pop(base, None)
        if self._needed[number, part]:
            self._lines[number, part] = lines
        return text, lines

    def _applied(self, before: Lines, text: bytes, name: str) -> Lines:
        try:
            lines = differences.applied(before, text, most_lines=self._largest // 16)
        except ValueError as error:
            raise InputError.at("", f"is no difference from the version that it names: {error}", name) from None
        if sum(map(len, lines)) > self._largest:
            raise InputError.at("", "unpacks to far more than an exported day does", name)
        return lines

    def _replay(self, number: int, plan_text: bytes, scenario_text: bytes) -> None:
        for part, text in zip(PARTS, (plan_text, scenario_text), strict=True):
            whole, used = _name(number, part, False), self._file(number, part)
            if whole != used and whole in self._archive.NameToInfo and self._archive.read(whole) != text:
                raise InputError.at("", f"is not what {used} gives; remove the one that is wrong", whole)
        name, scenario_name = (self._file(number, part) for part in PARTS)
        plan = parse(Plan, decode(plan_text, name), name)
        scenario = parse(Scenario, decode(scenario_text, scenario_name), scenario_name)
        if plan.version != number:
            raise InputError.at("version", f"should be {number}", name)
        faults = [
            each for each in verify(scenario, plan) if plan.status != "needs_attention" or each.kind == "mismatch"
        ]
        if faults:
            raise InputError((Flaw("", fault.message) for fault in faults), name)
