"""A JSON document as a list of lines, and one such list as its difference from another.

The lines, joined, are the document. A difference is text. Its first line is a JSON array: the number of the version
that it builds on, and then three numbers for each step: where to start in that version, how many lines to copy from
there, and how many new lines to add. The new lines follow. So `[7,0,120,1,121,900,0]` and one more line is version 7
with its line 120 replaced.
"""

import json

Lines = list[bytes]


def split(document: bytes) -> Lines:
    """Break after each object and list, but not between the stops of a trip, which change together or not at all.

    Stored differences count these lines, so this rule is part of the store's format.
    """
    broken = document.replace(b"],", b"],\n").replace(b"},", b"},\n").replace(b'\n{"station"', b'{"station"')
    return broken.split(b"\n")


def is_difference(stored: bytes) -> bool:
    return stored.startswith(b"[")


def base_of(difference: bytes) -> int:
    return int(difference[1 : difference.index(b",")])


def difference(base_version: int, base: Lines, lines: Lines) -> bytes:
    place_of = dict(zip(base, range(len(base)), strict=True))
    steps, added, at = [0, 0, 0], [], 0
    while at < len(lines):
        start = steps[-3] + steps[-2] + steps[-1]  # Where the base goes on, if lines were only replaced.
        if start >= len(base) or base[start] != lines[at]:
            start = place_of.get(lines[at], -1)
        if start < 0:
            added.append(lines[at])
            steps[-1] += 1
            at += 1
        else:
            count = _common_run(base, start, lines, at)
            steps += (start, count, 0)
            at += count
    return b"\n".join([json.dumps([base_version, *steps], separators=(",", ":")).encode(), *added])


def _common_run(base: Lines, start: int, lines: Lines, at: int) -> int:
    """How many lines are the same from there on. Comparing ever longer slices keeps the loop out of Python."""
    most, count, stride = min(len(base) - start, len(lines) - at), 1, 1
    while stride:
        end = count + stride
        if end <= most and base[start + count : start + end] == lines[at + count : at + end]:
            count, stride = end, stride * 2
        else:
            stride //= 2
    return count


def applied(base: Lines, difference: bytes, most_lines: float = float("inf")) -> Lines:
    """Raises `ValueError` if the difference is not one for this base."""
    header, *added = difference.split(b"\n")
    steps, lines, taken = json.loads(header)[1:], Lines(), 0
    if not all(type(number) is int and number >= 0 for number in steps):
        raise ValueError("its first line should hold only whole numbers")
    for start, count, new in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
        if start + count > len(base) or len(lines) + count > most_lines:
            raise ValueError("it copies more lines than there are")
        lines += base[start : start + count]
        lines += added[taken : taken + new]
        taken += new
    if taken != len(added):
        raise ValueError(f"it should add {taken} lines, and has {len(added)}")
    return lines
