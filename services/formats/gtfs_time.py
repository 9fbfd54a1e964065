"""Times as GTFS writes them, and the ids that feeds and realtime messages must agree on."""

import re
from functools import lru_cache

DAY = 24 * 3600
_TIME = re.compile(r"(\d{1,3})[:.]([0-5]?\d)(?:[:.]([0-5]?\d))?", re.ASCII)


@lru_cache(maxsize=2**17)
def seconds(text: str) -> int | None:
    """A GTFS time, or None if the text is not one."""
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def hms(time: int) -> str:
    """A time as GTFS writes it: HH:MM:SS."""
    return f"{time // 3600:02}:{time // 60 % 60:02}:{time % 60:02}"


def run_id(template: str, start: int) -> str:
    """The id of one run of a trip in frequencies.txt."""
    return f"{template}_{hms(start)}"
