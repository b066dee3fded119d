"""Ways to make a curve. Nothing here is trusted: the certifier proves what it makes."""
