"""The errors that reach people. Each message names the cause and the remedy."""


class IsmscopeError(Exception):
    """A problem that is reported as a message, never as a traceback."""


class InputError(IsmscopeError, ValueError):
    """A value, file or plan cannot be used as given."""


class UnsupportedError(InputError):
    """The instrument cannot do what was asked."""


class InstrumentError(IsmscopeError):
    """The instrument cannot be reached, or answered wrongly."""


class StorageError(IsmscopeError):
    """A run cannot be written."""


class Aborted(IsmscopeError):
    """The operator stopped the measurement."""
