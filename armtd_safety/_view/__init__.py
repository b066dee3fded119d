"""Results made visible: the viewer and the HTML reports. Nothing here is part of the proof."""
