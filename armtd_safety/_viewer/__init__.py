"""Results in 3D, in a browser. Nothing here is part of the proof."""
