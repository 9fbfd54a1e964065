"""A lower bound on the whole cost of a recovery, which holds over all the choices that are open."""
