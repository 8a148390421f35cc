"""The errors that `vatican` raises on purpose."""


class VaticanError(Exception):
    """The base of every error here. The message names the cause and the way out.

    Attributes:
        argument: The name of the argument at fault, where it is one.
    """

    argument: str | None = None


class InputError(VaticanError, ValueError):
    """A request, file or option cannot be used. The command exits with status 2."""


class NoDesignError(VaticanError):
    """No design meets the request. The command exits with status 1."""


class VerificationError(VaticanError):
    """A design is not what it was claimed to be. The command exits with status 1."""


class PluginError(VaticanError):
    """A plugin broke its contract. The command exits with status 1."""
