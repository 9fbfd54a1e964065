"""A live morning: a blockage, a noisy feed and a dispatcher, and how well the orders of its versions hold."""
