"""How a plan differs from the one before it."""

from shared.figures import Figures
from shared.record import Record


class Changes(Record):
    before: Figures
    after: Figures
