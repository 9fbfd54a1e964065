"""Loading the loops that Numba compiles, and the command that compiles them beforehand."""
