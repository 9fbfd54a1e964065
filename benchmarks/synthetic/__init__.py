"""Seeded synthetic days of the size and shape of Copenhagen's S-tog."""

from benchmarks.synthetic.kinds import KINDS, generate

__all__ = ["KINDS", "generate"]
