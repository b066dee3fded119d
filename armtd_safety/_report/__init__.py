"""Results in words and as HTML pages. Nothing here is part of the proof."""
