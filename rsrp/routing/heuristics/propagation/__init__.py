"""Belief propagation between the trains and the depots: a bound above the LP's, and plans near it."""
