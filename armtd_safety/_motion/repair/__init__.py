"""Changing only what is blocked of a given motion. Nothing here is trusted; the certifier proves what it makes."""
