"""Speed and memory, as ratios to a peer or a baseline in one run. See README.md in this folder."""
