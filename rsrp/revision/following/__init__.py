"""Carry the choices out with no search for compositions: put each train in order, find its tracks, and name its units.

Whatever the choices have not changed stays as the plan in force has it. docs/recovery.md says when this is enough.
"""
