"""Parking and shunting within one depot."""
