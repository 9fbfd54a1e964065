"""Plans that need no LP: the day is played through once, each train on its cheapest path against the real depots."""
