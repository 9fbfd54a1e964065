"""The heuristics, which give the exact search good plans early but prove none of them optimal."""
