"""Better plans by taking a few units out and giving them new routes, each a shortest path among all the others."""
