"""Why the store will not do what it was asked."""


class Refusal(Exception):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code, self.detail = code, detail


class NotFound(Refusal):
    pass


class StateConflict(Refusal):
    pass


class Overloaded(Refusal):
    pass


class Replaced(Exception):
    """A preview or a proposal got a new plan between two reads. The API then answers the request anew."""


def unknown_day(name: str) -> NotFound:
    return NotFound("unknown-day", f"there is no day {name!r}; PUT its scenario first")
