"""The mixed-integer program that chooses among the offered sections, turns and empty runs, and its answer."""
