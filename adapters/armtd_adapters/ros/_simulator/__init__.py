"""A simulated trajectory controller. It shares no interpolation code with the certifier, so that it can judge it."""
