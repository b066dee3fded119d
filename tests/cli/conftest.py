from support.command import armtd  # noqa: F401
