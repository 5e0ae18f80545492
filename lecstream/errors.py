"""The errors that bad input raises. Each message names its cause."""


class LecError(Exception):
    """The root of every error that bad input raises."""


class SettingsError(LecError):
    """The caller asked for something impossible, or used an object out of order."""


class InputError(LecError):
    """Samples or a file are not what they were said to be."""


class LimitError(InputError):
    """A header is valid, but asks for more than the decoder's limits allow."""


class TruncatedError(InputError):
    """A stream is sound, but has been cut too short for what was asked of it."""


class DamageError(LecError):
    """A stream holds bytes that its encoder did not write."""
