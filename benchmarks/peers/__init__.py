"""The tools that people use today, each set up for speed. Only the obstacles come from our readers."""
