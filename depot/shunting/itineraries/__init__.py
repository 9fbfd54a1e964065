"""Itineraries: all the moves, stays and tasks of some units, drafted to fit between those of the other units.

A pool cannot list every move from track to track in advance, so the last stage of the search drafts them on demand.
"""
