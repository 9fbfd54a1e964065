"""A depot with a layout through the day: its tasks, where its moves have left the units, and units that are shut in."""
