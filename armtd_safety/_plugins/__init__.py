"""Finding plugins, and calling them so that their faults stay theirs. Nothing a plugin returns is trusted."""
