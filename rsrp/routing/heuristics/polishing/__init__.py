"""Polishing: improve the best plan by solving a small part of it again as a MIP."""
