"""The error that users see as a plain message."""


class InputError(ValueError):
    """Bad configuration or input. The message names the file or key, the place, the cause and the remedy."""
