"""Flows of trains through time: one builder of their linear programs, and one rounder to whole trains."""
