"""The types, files and rules that every part of Rerail shares. docs/python.md lists what is public."""

from shared.errors import InputError
from shared.files import parse, read, write
from shared.plan import Plan
from shared.scenario import Scenario
from shared.verification.plan import verify
from shared.verification.recovery import verify_recovery

__all__ = ["InputError", "Plan", "Scenario", "parse", "read", "verify", "verify_recovery", "write"]
