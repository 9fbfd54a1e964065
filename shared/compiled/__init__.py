"""How Numba compiles a loop and caches the result, as `shared/lp` is how a linear program is solved."""
