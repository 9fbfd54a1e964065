"""The encoding of a text file, and the words of a header, whatever program saved them."""

import codecs
import re
import unicodedata
from collections.abc import Container, Sequence

from shared.errors import InputError

WINDOWS = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows-1252 makes of other code pages: a sign in a word, a run of accents, a capital among small letters,
# or UTF-8 taken a byte at a time.
_SIGN = r"[¡-¬®-±³µ¶¸¹»-¿×÷‚ƒ„†‡ˆ‰‹›˜\ufffd]"
_GARBLED = re.compile(rf"[a-zA-Z]{_SIGN}[a-zA-Z]|[¡-ÿ]{{4}}|[a-z][À-ÞŠŒŽŸ][a-z]|[ÂÃ][\xa0-¿]|\ufffd")
_WORD = re.compile(r"[^\s+,;/|>→–—-]+")
_MOST_WORDS = 12
"""An id in a list may hold this many separators."""
_WHOLE_NUMBER = re.compile(r"(0|[1-9][0-9]*)[.,]00?")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes of a file show, by a byte-order mark or the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    return None if max(even, odd) < 2 else "utf-16-le" if odd > even else "utf-16-be"


def decode(raw: bytes, source: str, encoding: str | None, notes: list[str]) -> str:
    """Unicode if the file is that. Otherwise `encoding`, or Windows-1252 as long as the result looks like words."""
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if marked:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError.at(f"row {line}", f"is not the {marked} text that the file starts as", source) from None
    try:
        text = raw.decode(encoding or WINDOWS, errors="replace")
    except (LookupError, UnicodeError):
        raise InputError.at("--encoding", f"{encoding!r} is not an encoding such as cp1250 or cp850") from None
    if garbled := re.search("\ufffd", text) if encoding else _GARBLED.search(text):
        seen = text[max(0, garbled.start() - 8) : garbled.end() + 8]
        cause = f"is not UTF-8, and as {encoding or WINDOWS} reads {seen!r}; save it as UTF-8, or give --encoding"
        raise InputError.at(f"row {text.count(chr(10), 0, garbled.start()) + 1}", cause, source)
    if not encoding:
        word = re.search(r"\w*[^\x00-\x7f]\w*", text)
        notes.append(f"{source} is not UTF-8 and was read as Windows-1252 ({word and word[0]}); see --encoding")
    return text


def folded(text: str) -> str:
    """Only the letters and digits, in lower case, so that `Length (m)` is `length_m`."""
    return "".join(letter for letter in unicodedata.normalize("NFKC", text).casefold() if letter.isalnum())


def without_decimals(text: str) -> str:
    """`101` for the `101.0` that a spreadsheet makes of it; any other text as it is."""
    return match[1] if (match := _WHOLE_NUMBER.fullmatch(text)) else text


def known_id(text: str, known: Container[str]) -> str:
    """The id that a reference means, if a spreadsheet has added decimals to it."""
    return text if text in known or (whole := without_decimals(text)) not in known else whole


def known_ids(text: str, known: Container[str]) -> list[str] | None:
    """The known ids that a text lists, such as `101-102` or `A+B`, or None if some of it is no known id.

    An id may itself hold a separator. Raises `ValueError` if that leaves more than one way to read the text.
    """
    if (whole := known_id(text, known)) in known:
        return [whole]
    words = [word.span() for word in _WORD.finditer(text)]
    readings: list[list[list[str]]] = [[[]]]
    """For each number of words from the start, up to two ways to read them."""
    for last, (_, end) in enumerate(words):
        names = (
            (first, known_id(text[words[first][0] : end], known))
            for first in range(max(0, last - _MOST_WORDS), last + 1)
        )
        readings.append([[*before, name] for first, name in names if name in known for before in readings[first]][:2])
    if len(readings[-1]) > 1:
        one, other = next((a, b) for a, b in zip(*readings[-1], strict=False) if a != b)
        raise ValueError(f"{text[:40]!r} is ambiguous, since both {one!r} and {other!r} are ids")
    return readings[-1][0] if readings[-1] else None


def words_of(text: str) -> list[str]:
    """What stands between the separators that `known_ids` allows."""
    return _WORD.findall(text)


def some(names: Sequence[str], shown: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
