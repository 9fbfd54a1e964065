"""Branch-and-price-and-cut over unit routes, after Haahr, Lusby, Larsen and Pisinger; docs/method.md explains it."""
