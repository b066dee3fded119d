"""Every exception that the package raises on purpose."""


class ArmtdError(Exception):
    """Base of our exceptions. The command line prints the message and exits with 2."""


class InputError(ArmtdError, ValueError):
    """A file, message or argument cannot be used. The message names the source, the field and the fix."""


class PluginError(ArmtdError):
    """A plugin is unknown, unavailable or registered twice."""


class BackendError(PluginError):
    """The back end that the user insisted on cannot work. Unlike a solver's fault, this ends the call."""
